"""The clinical summary of one night's hypnogram."""

import math

import numpy as np
from numpy.typing import NDArray

from sleepnet.core import Hypnogram, Stage, stage_set
from sleepnet.metrics.agreement import ratio

_TITLES = {
    "time_in_bed_min": "Time in bed, or scored period (min)",
    "tst_min": "Total sleep time (min)",
    "efficiency_percent": "Sleep efficiency (%)",
    "sleep_latency_min": "Sleep latency (min)",
    "rem_latency_from_sleep_onset_min": "REM latency from sleep onset (min)",
    "rem_latency_from_start_min": "REM latency from start (min)",
    "waso_min": "Wake after sleep onset (min)",
    "waso_within_sleep_min": "Wake between first and last sleep (min)",
    "unscored_min": "Unscored within the period (min)",
}


def measure_title(key: str) -> str:
    return _TITLES.get(key) or f"{key.removesuffix('_percent')} (% of sleep)"


def in_bed(hypnogram: Hypnogram) -> Hypnogram:
    """The epochs that lie mostly between lights-off and lights-on.

    Where those are not known, the first and the last scored epoch stand for them.
    """
    scored = np.flatnonzero(hypnogram.scored)
    first, stop = (int(scored[0]), int(scored[-1]) + 1) if len(scored) else (0, 0)
    if hypnogram.lights_off is not None:
        first = math.ceil(hypnogram.lights_off / hypnogram.epoch_seconds - 0.5)
    if hypnogram.lights_on is not None:
        stop = math.floor(hypnogram.lights_on / hypnogram.epoch_seconds + 0.5)
    return hypnogram.placed(-first, max(0, stop - first))


def sleep_measures(hypnogram: Hypnogram) -> dict[str, float]:
    """The clinical measures of one night, from lights-off to lights-on.

    Parameters
    ----------
    hypnogram : Hypnogram
        Without `lights_off` and `lights_on`, its first and last scored epoch stand for them.
        Unscored epochs between them count as neither sleep nor wake.

    Returns
    -------
    dict
        Minutes and percentages; NaN where undefined, as a REM latency is without REM.
        `waso_min` includes the final awakening, and `waso_within_sleep_min` does not.

    Examples
    --------
    >>> measures = sleep_measures(Hypnogram([0, 0, 2, 0, 4, 0, 0], lights_off=30))
    >>> [measures[key] for key in ("sleep_latency_min", "waso_min", "waso_within_sleep_min")]
    [0.5, 1.5, 0.5]
    """
    night = in_bed(hypnogram)
    stages, classes = night.stages, night.classes
    minutes = hypnogram.epoch_seconds / 60
    asleep = stages > Stage.W
    onset, first_rem = _first(asleep), _first(stages == Stage.REM)
    awake_later = (stages == Stage.W) & (np.arange(len(stages)) > onset)
    sleep_follows = np.cumsum(asleep[::-1])[::-1] > 0
    measures = {
        "time_in_bed_min": len(stages) * minutes,
        "tst_min": asleep.sum() * minutes,
        "efficiency_percent": 100 * ratio(asleep.sum(), len(stages)),
        "sleep_latency_min": onset * minutes,
        "rem_latency_from_sleep_onset_min": (first_rem - onset) * minutes,
        "rem_latency_from_start_min": first_rem * minutes,
        "waso_min": awake_later.sum() * minutes if asleep.any() else np.nan,
        "waso_within_sleep_min": (awake_later & sleep_follows).sum() * minutes
        if asleep.any()
        else np.nan,
        "unscored_min": (stages == Stage.UNSCORED).sum() * minutes,
    }
    if hypnogram.n_stages > 2:
        for index, name in enumerate(stage_set(hypnogram.n_stages).names[1:], start=1):
            measures[f"{name}_percent"] = 100 * ratio((classes == index).sum(), asleep.sum())
    return {key: float(value) for key, value in measures.items()}


def _first(mask: NDArray[np.bool_]) -> float:
    return float(mask.argmax()) if mask.any() else np.nan
