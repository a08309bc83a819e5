"""Fitting a network's temperature on its validation epochs."""

from collections.abc import Sequence

import torch
from torch.nn import functional

from sleepnet.core import SleepnetError
from sleepnet.data.batches.windows import Source
from sleepnet.nn.network import Network
from sleepnet.stagers.network.inference import night_scores

_LOG_RANGE = 1.5
_PULL_TO_ONE = 10.0  # matters only when there are few epochs


def calibrate(network: Network, validation: Sequence[Source]) -> None:
    """Set the temperature under which the validation labels are likeliest; stages stay."""
    shifts = torch.linspace(-_LOG_RANGE, _LOG_RANGE, 121)
    losses = _PULL_TO_ONE * shifts**2
    for source in validation:
        classes = torch.from_numpy(source.classes)
        scores = night_scores(network, source.night).cpu()[classes >= 0]
        tempered = scores.T / shifts.exp()[:, None, None]
        targets = classes[classes >= 0].expand(len(shifts), -1)
        losses += functional.cross_entropy(tempered, targets, reduction="none").sum(1)
    if losses.isnan().any():
        raise SleepnetError("Training diverged: its output is not finite. Lower trainer.lr.")
    network.temperature.fill_(shifts[losses.argmin()].exp())
