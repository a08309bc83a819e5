"""The model behind the page. It reads the night and refits in a thread, so no key waits for it."""

import io
import threading
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import copy_context
from dataclasses import dataclass

import numpy as np
from matplotlib.image import imsave
from numpy.typing import NDArray

from sleepnet.api.adapt_learner import Learner
from sleepnet.core import Hypnogram, SleepnetError
from sleepnet.data.night import Night
from sleepnet.report.night_figure import mean_spectra

# Enough to go on with while the next refit runs, and after passing some over.
_SUGGESTED = 200
# An epoch a column for 68 h, and within what every browser takes as an image.
_COLUMNS = 8192
_BANDS_TO_30_HZ = 60


@dataclass(frozen=True, eq=False)
class Opinion:
    """What the model makes of `labels`. suggested: epochs most worth scoring, the best first."""

    labels: Hypnogram
    predicted: Hypnogram
    suggested: NDArray[np.int64]


class Learning:
    """Follows the newest labels. Those that are outdated during a refit are never fitted.

    make_learner: does the slow reading of the night.
    """

    def __init__(self, make_learner: Callable[[], Learner], labels: Hypnogram) -> None:
        self.learner: Learner | None = None
        self.opinion: Opinion | None = None
        self.spectrogram: bytes | None = None
        self.problem: str | None = None
        self.rounds = 0
        self._wanted: Hypnogram | None = labels
        self._tried: Hypnogram | None = None
        self._changed, self._fitting = threading.Condition(), threading.Lock()
        # The context tells messages whether to name flags or keywords.
        self._thread = threading.Thread(
            target=copy_context().run, args=(self._run, make_learner), daemon=True
        )
        self._thread.start()

    @property
    def busy(self) -> bool:
        return self._wanted is not None and self._wanted is not self._tried

    def follow(self, labels: Hypnogram) -> None:
        with self._changed:
            if self._wanted is not None:
                self._wanted = labels
                self._changed.notify_all()

    @contextmanager
    def borrowed(self) -> Iterator[Learner]:
        """The learner, once the night is read. Refits wait meanwhile, as they change its model."""
        with self._changed:
            self._changed.wait_for(lambda: self.rounds or not self.busy)
        if self.learner is None:
            raise SleepnetError(self.problem or "The review was closed before the night was read.")
        with self._fitting:
            yield self.learner

    def close(self) -> None:
        """Wait for the thread: Python aborts if it exits while one is inside torch."""
        self._give_up()
        self._thread.join()

    def _give_up(self) -> None:
        with self._changed:
            self._wanted = None
            self._changed.notify_all()

    def _run(self, make_learner: Callable[[], Learner]) -> None:
        try:
            self.learner = make_learner()
            self.spectrogram = _spectrogram_png(self.learner.night)
        except Exception as error:
            self.problem = _explained(error)
            self.rounds += 1
            self._give_up()
            return
        while (labels := self._next_labels()) is not None:
            try:
                with self._fitting:
                    predicted = self.learner.predict(labels).merged(labels.n_stages)
                    suggested = self.learner.suggest(labels, predicted, _SUGGESTED)
                self.opinion, self.problem = Opinion(labels, predicted, suggested), None
            except Exception as error:  # scoring goes on without the model
                self.problem = _explained(error)
            with self._changed:
                self._tried = labels
                self.rounds += 1
                self._changed.notify_all()

    def _next_labels(self) -> Hypnogram | None:
        with self._changed:
            self._changed.wait_for(lambda: self.busy or self._wanted is None)
            return self._wanted


def _explained(error: Exception) -> str:
    if isinstance(error, SleepnetError):
        return str(error)
    traceback.print_exception(error)
    return f"{type(error).__name__}: {error}"


def _spectrogram_png(night: Night) -> bytes:
    """0.5 to 30 Hz from the bottom up; transparent where there is no signal."""
    image = mean_spectra(night, 0, night.n_epochs, _COLUMNS)[:, :_BANDS_TO_30_HZ]
    low, high = np.nanquantile(image, [0.01, 0.99]) if np.isfinite(image).any() else (0, 1)
    file = io.BytesIO()
    imsave(file, image.T, vmin=low, vmax=high, cmap="magma", format="png", origin="lower")
    return file.getvalue()
