"""Models that are tested as they are: a saved one, the built-in one, and YASA's."""

import warnings
from collections.abc import Mapping, Sequence
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import Any, NoReturn

import numpy as np

from sleepnet.core import BRAIN_TYPES, Hypnogram, SleepnetError, stage_set
from sleepnet.data.night import Night
from sleepnet.data.settings import Preprocessing
from sleepnet.evaluation.plan import some_of
from sleepnet.io.channels.names import modern
from sleepnet.stagers import fewshot
from sleepnet.stagers.base import BUILTIN, Stager
from sleepnet.stagers.loading import load_for_run
from sleepnet.stagers.targets import check_switch

_LONGEST_NIGHT_HOURS = 14
_SCALP_MICROVOLTS = (2, 200)  # a typical epoch's standard deviation, with a wide margin


class Pretrained(Stager):
    """Stages each fold's test nights with its own preprocessing, and learns nothing.

    name: what reports call it. notice: what they say of its training.
    """

    name: str
    notice: str

    @property
    def pretrained(self) -> str:
        return self.name

    def notices_on(self, nights: Sequence[Night]) -> list[str]:
        """What a reader must know of its figures on these nights."""
        return [f"{self.notice} Nothing is trained for it, whatever the protocol."]

    def _fit(self, nights: Sequence[Night], workdir: Path | None) -> None:
        self._refuse()

    def _save(self, folder: Path) -> Mapping[str, Any]:
        self._refuse()

    def _load(self, folder: Path, state: Mapping[str, Any]) -> None:
        self._refuse()

    def _refuse(self) -> NoReturn:
        raise SleepnetError(
            f"{self.name} is trained already; `evaluate` and `benchmark` test it as it is. To "
            "fine-tune a network, leave out model= and give init=MODEL."
        )


class SavedModel(Pretrained):
    """A trained model as an entry of a benchmark: `model=saved` and `model=builtin`.

    Parameters
    ----------
    preprocessing, seed
        Not used: the model has its own.
    n_stages : {5, 4, 3, 2}, optional
        Merge its stages into so many; by default it keeps its own.
    path : str
        What `sleepnet.load_model` takes.
    refit : bool
        Fit its probabilities to each recording, without labels, as `sleepnet stage` does.
    trust : bool
        Allow the model to import classes from outside sleepnet.
    trainer : dict, optional
        The trainer's settings, which choose the device.

    Examples
    --------
    >>> SavedModel(path="builtin", n_stages=3).stage_set.names
    ('W', 'NREM', 'REM')
    """

    runs_on_gpu = True  # or `load_for_run` says that it does not

    def __init__(
        self,
        preprocessing: Preprocessing | None = None,
        n_stages: int | None = None,
        seed: int = 0,
        *,
        path: str | None,
        refit: bool = False,
        trust: bool = False,
        trainer: Mapping[str, Any] | None = None,
    ) -> None:
        if not path:
            raise SleepnetError("model=saved needs its folder. Add model.path=DIR.")
        check_switch("model.refit", refit)
        self.model = load_for_run(str(path), {"trust": trust, "trainer": trainer})
        super().__init__(self.model.preprocessing, n_stages or self.model.n_stages, seed)
        if self.model.n_stages < self.n_stages:
            raise SleepnetError(
                f"{path}: tells only {self.model.n_stages} stages apart. Compare on those, with "
                f"n_stages={self.model.n_stages}."
            )
        self.name, self.refit, self.trained_on = str(path), refit, self.model.trained_on
        fitted = ", fitted to each recording without labels" if refit else ""
        if path == BUILTIN:
            self.notice = (
                f"builtin is the built-in model{fitted}. It learned from simulation alone."
            )
        else:
            origin = self.model.trained_on.get("pretrained")
            tuned = f" It was fine-tuned from {origin}." if origin else ""
            self.notice = (
                f"{path} is a saved model{fitted}.{tuned} Its figures are subject-wise only if "
                "none of these people was in its training."
            )

    @property
    def n_parameters(self) -> int | None:
        return self.model.n_parameters

    def _predict(self, night: Night) -> Hypnogram:
        predicted = self.model.predict(night)
        if self.refit:
            predicted = fewshot.refit(night, predicted, self.preprocessing.lowpass)
        return predicted.merged(self.n_stages)


class Yasa(Pretrained):
    """The classifier of Vallat and Walker (2021), eLife 10, e70092, given unfiltered µV.

    It takes one EEG channel, a central one if there is any, and the first EOG and EMG.

    Parameters
    ----------
    preprocessing : Preprocessing, optional
        Only its `reference` is used. Epochs must last 30 s.
    n_stages, seed
        As for `Stager`.

    Examples
    --------
    >>> from importlib.util import find_spec
    >>> if find_spec("yasa"):  # the bench extra
    ...     assert Yasa().preprocessing.scaling == "none"
    """

    def __init__(
        self, preprocessing: Preprocessing | None = None, n_stages: int = 5, seed: int = 0
    ) -> None:
        try:
            self.name = f"YASA {version('yasa')}"
        except PackageNotFoundError:
            raise SleepnetError(
                "yasa is not installed. In the checkout: pip install '.[bench]'"
            ) from None
        given = preprocessing or Preprocessing()
        if given.epoch_seconds != 30:
            raise SleepnetError("YASA stages epochs of 30 s. Use preprocessing.epoch_seconds=30.")
        untouched = Preprocessing(
            highpass=None, lowpass=None, reference=given.reference, scaling="none"
        )
        super().__init__(untouched, n_stages, seed)
        self.trained_on = {"simulated": False}
        self.notice = (
            f"{self.name} was trained on NSRR cohorts, so its figures on those may overstate its "
            "accuracy."
        )

    def notices_on(self, nights: Sequence[Night]) -> list[str]:
        notices = super().notices_on(nights)
        hours = {night.id: night.n_epochs * night.epoch_seconds / 3600 for night in nights}
        if long := [name for name in hours if hours[name] > _LONGEST_NIGHT_HOURS]:
            notices.append(
                f"{self.name} is at a disadvantage on {some_of(long)}: it scales its features over "
                f"the whole recording, here over {_LONGEST_NIGHT_HOURS} h. Cut the files to the "
                "night for a fair comparison."
            )
        if odd := [night.id for night in nights if not _seems_in_microvolts(night)]:
            notices.append(
                f"{self.name} is at a disadvantage on {some_of(odd)}: the amplitude is not that of "
                "scalp EEG in µV. Correct the unit for a fair comparison."
            )
        return notices

    def _predict(self, night: Night) -> Hypnogram:
        import mne
        import yasa

        rows = _yasa_rows(night)
        volts = np.stack([night.signal[row].ravel() for row in rows.values()]) * np.float64(1e-6)
        info = mne.create_info(list(rows), night.sfreq, list(rows))
        raw = mne.io.RawArray(volts, info, verbose="error")
        with warnings.catch_warnings(action="ignore"):  # of flat epochs, and of its pickle's age
            staging = yasa.SleepStaging(raw, **{f"{kind}_name": kind for kind in rows})
            staged = staging.predict()
            table = staged.proba if hasattr(staged, "proba") else staging.predict_proba()
        table = table.rename(columns={"WAKE": "W", "R": "REM"})[list(stage_set(5).names)]
        probabilities = table.to_numpy(np.float32)
        return Hypnogram.from_probabilities(probabilities, 30.0).merged(self.n_stages)


def _seems_in_microvolts(night: Night) -> bool:
    row = _yasa_rows(night)["eeg"]
    epochs = np.flatnonzero(night.usable[row])
    spread = np.median(night.signal[row, epochs[:: -(-len(epochs) // 16)]].std(axis=-1))
    return bool(_SCALP_MICROVOLTS[0] < spread < _SCALP_MICROVOLTS[1])


def _yasa_rows(night: Night) -> dict[str, int]:
    """The row for "eeg", and for "eog" and "emg" where the night has them."""
    alive = np.flatnonzero(night.usable.any(axis=1)).tolist()
    brain = [row for row in alive if night.channel_types[row] in BRAIN_TYPES]
    if not brain:
        raise SleepnetError(f"{night.id}: YASA needs an EEG channel. Name one in data.channels.")
    names = {row: modern(night.channel_names[row]).lower() for row in brain}
    central = [row for row in brain if names[row].startswith(("c3", "c4", "cz"))]
    rows = {"eeg": (central or brain)[0]}
    for row in alive:
        if night.channel_types[row] in ("eog", "emg"):
            rows.setdefault(night.channel_types[row], row)
    return rows
