"""Sleep stages, and the coarser sets that they merge into."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sleepnet.core.errors import SleepnetError


class Stage(IntEnum):
    """The code of a sleep stage. S3 and S4 of older scorings are both N3.

    Examples
    --------
    >>> from sleepnet import Stage
    >>> {stage.name: int(stage) for stage in Stage}
    {'UNSCORED': -1, 'W': 0, 'N1': 1, 'N2': 2, 'N3': 3, 'REM': 4}
    """

    UNSCORED = -1
    W = 0
    N1 = 1
    N2 = 2
    N3 = 3
    REM = 4


STAGE_NAMES = ("W", "N1", "N2", "N3", "REM")


@dataclass(frozen=True)
class StageSet:
    """A way to merge the five stages into classes 0 … len(names) - 1.

    A merged class (LIGHT, NREM, SLEEP) is stored in a hypnogram under the code of N2.
    """

    names: tuple[str, ...]
    class_of_stage: tuple[int, ...]
    stage_of_class: tuple[int, ...]

    def classes(self, stages: ArrayLike) -> NDArray[np.int64]:
        """Class indices for stage codes of any shape; unscored stays -1."""
        return np.array([*self.class_of_stage, -1])[np.asarray(stages, dtype=np.int64)]

    def stages(self, classes: ArrayLike) -> NDArray[np.int8]:
        """Stage codes for class indices of any shape; -1 stays unscored."""
        return np.array([*self.stage_of_class, -1], np.int8)[np.asarray(classes, dtype=np.int64)]


_SETS = {
    5: StageSet(STAGE_NAMES, (0, 1, 2, 3, 4), (0, 1, 2, 3, 4)),
    4: StageSet(("W", "LIGHT", "N3", "REM"), (0, 1, 1, 2, 3), (0, 2, 3, 4)),
    3: StageSet(("W", "NREM", "REM"), (0, 1, 1, 1, 2), (0, 2, 4)),
    2: StageSet(("W", "SLEEP"), (0, 1, 1, 1, 1), (0, 2)),
}


def stage_set(n_stages: int) -> StageSet:
    if n_stages not in _SETS:
        raise SleepnetError(f"There is no set of {n_stages!r} stages. Use 5, 4, 3 or 2.")
    return _SETS[n_stages]
