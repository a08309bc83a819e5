"""Setting aside part of the training side for early stopping and calibration."""

from collections.abc import Sequence

import numpy as np

from sleepnet.data.night import Night

SUBJECTS_FOR_HOLDOUT = 10
_BLOCK_EPOCHS = 20
_GAP_EPOCHS = 2


def split_validation(
    nights: Sequence[Night], share: float, seed: int
) -> tuple[list[Night], list[Night]]:
    """Training and validation nights, which share no scored epoch.

    From ten subjects on, whole subjects are set aside. With fewer, contiguous blocks spread over
    every night are, and the epochs next to them go to neither side. Validation is empty when
    the share is 0 or too little is scored.
    """
    random = np.random.default_rng(seed)
    subjects = sorted({night.subject for night in nights})
    if share and len(subjects) >= SUBJECTS_FOR_HOLDOUT:
        held = set(random.permutation(subjects)[: max(1, round(share * len(subjects)))])
        return (
            [night for night in nights if night.subject not in held],
            [night for night in nights if night.subject in held],
        )
    training, validation = [], []
    for night in nights:
        held_out, gapped = _blocks(night, share, random)
        training.append(night.keep_labels(~gapped))
        if held_out.any():
            validation.append(night.keep_labels(held_out))
    return training, validation


def _blocks(
    night: Night, share: float, random: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    scored = np.flatnonzero(night.hypnogram.scored)
    held_out, gapped = np.zeros((2, night.n_epochs), bool)
    wanted = int(share * len(scored))
    if wanted < _GAP_EPOCHS:
        return held_out, gapped
    count = -(-wanted // _BLOCK_EPOCHS)
    size = wanted // count
    for stretch in np.array_split(scored, count):
        block = stretch[random.integers(len(stretch) - size + 1) :][:size]
        held_out[block] = True
        gapped[max(0, block[0] - _GAP_EPOCHS) : block[-1] + 1 + _GAP_EPOCHS] = True
    return held_out, gapped
