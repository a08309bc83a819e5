"""Drawing fine-tuned weights back towards their start, so that a few people do not undo it.

The mean of the two sets of weights does better on new people than the tuned set: Wortsman et al.
(2022), Robust fine-tuning of zero-shot models, CVPR.
"""

from collections.abc import Mapping, Sequence
from copy import deepcopy

from torch import Tensor

from sleepnet.data.batches.windows import Source
from sleepnet.nn.network import Network
from sleepnet.stagers.network.calibration import validation_scores

# Set by hand. Some accuracy on the training people is given up; more means a start that suits none.
_MOST_LOSS = 0.1
_TRIES = 3


def blend_with_start(
    network: Network, start: Mapping[str, Tensor], share: float, validation: Sequence[Source]
) -> float:
    """Give `start` its `share` of each weight, halved while validation objects; return that."""
    if not validation or not share:
        return 0.0
    tuned = deepcopy(network.state_dict())
    bound = _accuracy(network, validation) - _MOST_LOSS
    for _ in range(_TRIES):
        network.load_state_dict(
            {
                name: x.lerp(start[name].to(x), share) if x.is_floating_point() else x
                for name, x in tuned.items()
            }
        )
        if _accuracy(network, validation) >= bound:
            return share
        share /= 2
    network.load_state_dict(tuned)
    return 0.0


def _accuracy(network: Network, validation: Sequence[Source]) -> float:
    scores, classes = validation_scores(network, validation)
    return float((scores.argmax(axis=1) == classes).mean())
