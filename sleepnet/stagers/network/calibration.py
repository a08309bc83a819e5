"""Fitting a network's temperature on its validation epochs."""

from collections.abc import Sequence

import numpy as np

from sleepnet.core import SleepnetError
from sleepnet.data.batches.windows import Source
from sleepnet.nn.network import Network
from sleepnet.stagers.network.inference import night_scores
from sleepnet.stagers.temperature import likeliest_temperature

# Set by hand, tighter than for the classical models: a network starts near calibration.
_LOG_RANGE = 1.5
_PULL_TO_ONE = 10.0


def calibrate(network: Network, validation: Sequence[Source]) -> None:
    """Set the temperature under which the validation labels are likeliest; stages stay."""
    temperature = 1.0
    if validation:
        temperature = likeliest_temperature(
            *validation_scores(network, validation), pull=_PULL_TO_ONE, log_range=_LOG_RANGE
        )
    network.temperature.fill_(temperature)


def validation_scores(
    network: Network, validation: Sequence[Source]
) -> tuple[np.ndarray, np.ndarray]:
    """The (epochs, classes) uncalibrated log scores of the scored epochs, and their classes."""
    classes = np.concatenate([source.classes for source in validation])
    parts = [night_scores(network, source.night).cpu().numpy() for source in validation]
    scores = np.concatenate(parts)[classes >= 0]
    if not np.isfinite(scores).all():
        raise SleepnetError("Training diverged: its output is not finite. Lower trainer.lr.")
    return scores, classes[classes >= 0]
