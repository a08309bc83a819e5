"""Things that happen in a recording: spindles, marks, artefacts."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sleepnet.core.errors import SleepnetError


@dataclass(frozen=True, eq=False)
class Events:
    """Things that happen in a recording, such as spindles or a scorer's marks.

    Parameters
    ----------
    onset : array (events,)
        Seconds from the recording's start.
    duration : array (events,)
        Seconds.
    columns : dict of arrays, optional
        Further values by name, each (events,).

    Examples
    --------
    >>> import sleepnet
    >>> events = sleepnet.Events([10.0, 42.5], [1.0, 0.5], {"frequency": [12.0, 14.0]})
    >>> events.select(events.columns["frequency"] > 13).end
    array([43.])
    """

    onset: NDArray[np.float64]
    duration: NDArray[np.float64]
    columns: Mapping[str, NDArray[Any]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        object.__setattr__(self, "onset", np.asarray(self.onset, dtype=np.float64))
        object.__setattr__(self, "duration", np.asarray(self.duration, dtype=np.float64))
        object.__setattr__(self, "columns", {k: np.asarray(v) for k, v in self.columns.items()})
        if any(len(values) != len(self) for values in (self.duration, *self.columns.values())):
            raise SleepnetError("Events need one duration and one value per column for each onset.")

    def __len__(self) -> int:
        return len(self.onset)

    @property
    def end(self) -> NDArray[np.float64]:
        return self.onset + self.duration

    def select(self, which: NDArray[Any]) -> "Events":
        """The events picked by a boolean mask or by indices."""
        columns = {name: values[which] for name, values in self.columns.items()}
        return Events(self.onset[which], self.duration[which], columns)
