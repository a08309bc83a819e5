"""The preprocessing settings that travel with a model. No torch."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Real

from sleepnet.core import SleepnetError, did_you_mean


@dataclass(frozen=True)
class Preprocessing:
    """How a recording is filtered, resampled and scaled. None switches a step off.

    Parameters
    ----------
    sfreq : float
        The rate in Hz that every channel is resampled to.
    epoch_seconds : float
        The length of an epoch, which must be a whole number of samples.
    highpass, lowpass : float, optional
        The edges of the pass band in Hz; the defaults are the AASM's for EEG. A lowpass at or past
        `sfreq / 2` does nothing.
    notch : float, optional
        The mains frequency in Hz; its harmonics go too.
    reference : str, optional
        "average", "bipolar", or electrodes such as "M2" or "M1+M2" (their mean).
    scaling : {"robust", "none"}
        Divide each channel by its typical amplitude, or keep µV.
    artefacts : {"luster", "gangstad"}, optional
        Whose rule rejects epochs. Both need true µV.
    ica : bool
        Remove muscle, eye and heart components.
    muscle : bool
        Reject windows with muscle bursts.

    Examples
    --------
    >>> Preprocessing(sfreq=128, notch=50).window_samples(30)
    3840
    """

    sfreq: float = 100.0
    epoch_seconds: float = 30.0
    highpass: float | None = 0.3
    lowpass: float | None = 35.0
    notch: float | None = None
    reference: str | None = None
    scaling: str = "robust"
    artefacts: str | None = None
    ica: bool = False
    muscle: bool = False

    def __post_init__(self) -> None:
        self._check_number("sfreq", 1, 100_000)
        self._check_number("epoch_seconds", 0.1, 3600)
        for name, lowest in (("highpass", 0.01), ("lowpass", 0.1), ("notch", 10)):
            if getattr(self, name) is not None:
                self._check_number(name, lowest, 100_000)
        self._check_choice("scaling", ("robust", "none"))
        if self.artefacts is not None:
            self._check_choice("artefacts", ("luster", "gangstad"))
        for name in ("ica", "muscle"):
            if not isinstance(getattr(self, name), bool):
                raise self._error(name, "Use true or false.")
        if self.reference is not None and not (
            isinstance(self.reference, str) and self.reference.strip()
        ):
            raise self._error("reference", "Use average, bipolar, or names such as M1+M2.")
        top = min(self.lowpass or math.inf, self.sfreq / 2)
        if self.highpass is not None and self.highpass >= top:
            raise self._error("highpass", f"Keep it below lowpass and sfreq / 2 ({top:g} Hz).")
        self.window_samples(self.epoch_seconds)

    def window_samples(self, seconds: float) -> int:
        """Samples in a window of this length, which must be a whole number."""
        samples = seconds * self.sfreq
        if not (math.isfinite(samples) and samples >= 1) or abs(samples - round(samples)) > 1e-6:
            raise SleepnetError(
                f"A window of {seconds:g} s is not a whole number of samples at "
                f"{self.sfreq:g} Hz. Use a multiple of {1 / self.sfreq:g} s, or another rate."
            )
        return round(samples)

    def _check_number(self, name: str, lowest: float, highest: float) -> None:
        value = getattr(self, name)
        number = float(value) if isinstance(value, Real) and value is not True else math.nan
        if not lowest <= number <= highest:
            off = "" if name in ("sfreq", "epoch_seconds") else ", or null to switch it off"
            raise self._error(name, f"Use a number from {lowest:g} to {highest:g}{off}.")
        object.__setattr__(self, name, number)

    def _check_choice(self, name: str, choices: Sequence[str]) -> None:
        if getattr(self, name) not in choices:
            raise self._error(name, did_you_mean(str(getattr(self, name)), choices))

    def _error(self, name: str, cure: str) -> SleepnetError:
        return SleepnetError(f"preprocessing.{name}={getattr(self, name)!r} is not usable. {cure}")
