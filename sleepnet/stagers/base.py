"""The interface that every stager has, and the saved-model folder that they share."""

import hashlib
import json
import shutil
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from sleepnet import __version__
from sleepnet.core import Hypnogram, SleepnetError, Stage, stage_set
from sleepnet.data.batches.identity import recording_digests
from sleepnet.data.night import Night
from sleepnet.data.settings import Preprocessing
from sleepnet.io.output import atomic, write_json
from sleepnet.stagers import builtin

if TYPE_CHECKING:
    import torch

FORMAT_VERSION = 1
DESCRIPTION_FILE = "model.json"
BUILTIN = builtin.NAME
ONLY_NETWORKS_FINE_TUNE = (
    "only a network can be fine-tuned, as model=network. `adapt` starts from any model."
)


def file_digests(folder: Path) -> dict[str, str]:
    """SHA-256 of a model's files, so that damaged weights are never taken for real ones."""
    files = (path for path in sorted(folder.rglob("*")) if path.is_file())
    return {
        path.relative_to(folder).as_posix(): hashlib.sha256(path.read_bytes()).hexdigest()
        for path in files
    }


def _carry_over(old: Path, new: Path) -> None:
    """What a user put beside an earlier model, such as notes, outlives it."""
    try:
        ours = {DESCRIPTION_FILE, *json.loads((old / DESCRIPTION_FILE).read_bytes())["files"]}
    except (OSError, ValueError, KeyError, TypeError):
        ours = {DESCRIPTION_FILE}
    for path in old.rglob("*"):
        name = path.relative_to(old)
        if path.is_file() and name.as_posix() not in ours and not (new / name).exists():
            (new / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy2(path, new / name)


class Stager(ABC):
    """Learns from the scored epochs of some nights, then stages others.

    Parameters
    ----------
    preprocessing : Preprocessing, optional
        How recordings become nights. It is saved with the model.
    n_stages : {5, 4, 3, 2}
        How many stages to tell apart.
    seed : int
        Decides everything random in `fit`.
    **options
        A subclass's own constructor arguments, as JSON values. They are saved with the model
        and given back to the constructor on loading.

    Attributes
    ----------
    trained_on : dict
        Counts and digests of the training data; empty until the model is trained.
    history : list of dict
        Figures of each pass of the last `fit`, for a model that learns in passes.
    cut_short : bool
        Whether a time limit stopped the last `fit`. Another in the same `workdir` goes on.
    loaded_from : str or None
        The name or path that `load_model` opened it by.

    Examples
    --------
    >>> from sleepnet.stagers.classical.rules import RuleStager
    >>> RuleStager(n_stages=3).stage_set.names
    ('W', 'NREM', 'REM')
    """

    runs_on_gpu = False
    takes_partial_montage = False  # whether some of `preferred_channels` are enough
    start: "Stager | None" = None  # the trained model that `fit` builds on
    loaded_from: str | None = None
    history: Sequence[Mapping[str, float]] = ()
    cut_short = False

    def __init__(
        self,
        preprocessing: Preprocessing | None = None,
        n_stages: int = 5,
        seed: int = 0,
        **options: Any,
    ) -> None:
        self.preprocessing = preprocessing or Preprocessing()
        self.stage_set = stage_set(n_stages)
        self.n_stages = n_stages
        self.seed = seed
        self.options = options
        self.trained_on: dict[str, Any] = {}
        self.trust = False  # whether a model stored inside this one may use foreign classes

    def fit(
        self,
        nights: Sequence[Night],
        workdir: Path | None = None,
        validation: Sequence[Night] | None = None,
    ) -> "Stager":
        """Train, and return this model.

        Parameters
        ----------
        nights : sequence of Night
            Prepared with this model's `preprocessing`. Only scored epochs are learned from.
        workdir : Path, optional
            Takes checkpoints and logs, from which a stopped fit goes on.
        validation : sequence of Night, optional
            For early stopping and calibration; by default a part of `nights`. A model that
            needs none leaves them alone.
        """
        labelled = self.record_training(nights)
        try:
            if validation:
                self._fit_validated(labelled, validation, workdir)
            else:
                self._fit(labelled, workdir)
        except BaseException:
            self.trained_on = {}  # half-trained weights must not pass for a model
            raise
        return self

    def record_training(self, nights: Sequence[Night]) -> list[Night]:
        """Fill `trained_on` from the nights that have a scored epoch, and return those."""
        labelled = [night for night in nights if night.hypnogram.scored.any()]
        if not labelled:
            raise SleepnetError("No training epoch is scored. Check with `sleepnet inspect`.")
        for night in labelled:
            if night.hypnogram.n_stages < self.n_stages:
                raise SleepnetError(
                    f"{night.id}: its hypnogram tells only {night.hypnogram.n_stages} stages "
                    f"apart. Train with n_stages={night.hypnogram.n_stages}."
                )
        self.trained_on = {
            "nights": len(labelled),
            "epochs": sum(int(night.hypnogram.scored.sum()) for night in labelled),
            "simulated": all(night.simulated for night in labelled),
            "channel_types": sorted({kind for night in labelled for kind in night.channel_types}),
            "recordings": sorted({name for night in labelled for name in recording_digests(night)}),
            "pretrained": self.pretrained if self.start else None,
        }
        return labelled

    def split(self, nights: Sequence[Night]) -> tuple[list[Night], list[Night]]:
        """The training and validation parts that `fit` makes of these labelled nights."""
        return list(nights), []

    def start_from(self, start: "Stager") -> None:
        """Make `fit` fine-tune the trained model `start`."""
        raise SleepnetError(f"{start.loaded_from}: {ONLY_NETWORKS_FINE_TUNE}")

    def can_start_from(self, description: Mapping[str, Any]) -> bool:
        """Whether the weights of the model so described suit this one with no setting changed."""
        return False

    def as_network(self, refusal: str) -> Any:
        """This model as a `NetworkStager`. Any other raises an error with the text `refusal`."""
        raise SleepnetError(refusal)

    def to(self, device: "torch.device | str") -> "Stager":
        """Move what can run on `device` there, and return this model."""
        if self.start is not None:
            self.start.to(device)
        return self

    def predict(self, night: Night) -> Hypnogram:
        """A stage and probabilities for every epoch; epochs without signal are unscored."""
        if not self.trained_on:
            raise SleepnetError("This model is not trained. Call fit, or load a saved one.")
        predicted = self._predict(night.without_labels())
        present = night.has_signal
        stages = np.where(present, predicted.stages, Stage.UNSCORED).astype(np.int8)
        probabilities = predicted.probabilities
        if probabilities is not None:
            probabilities = np.where(present[:, None], probabilities, np.nan)
        return replace(predicted, stages=stages, probabilities=probabilities)

    def save(self, folder: str | Path) -> Path:
        """Write the model folder, whole or not at all. `sleepnet.load_model` reads it."""
        folder = Path(folder)
        if folder.is_dir() and any(folder.iterdir()) and not (folder / DESCRIPTION_FILE).exists():
            raise SleepnetError(f"{folder}: holds other files. Save the model to a new folder.")
        with atomic(folder) as draft:
            draft.mkdir()
            state = self._save(draft)
            contents = {"state": state, "files": file_digests(draft)}
            write_json(draft / DESCRIPTION_FILE, {**self.description(), **contents})
            _carry_over(folder, draft)
        return folder

    def description(self) -> dict[str, Any]:
        """Everything but the learned state, as JSON values."""
        return {
            "format_version": FORMAT_VERSION,
            "sleepnet_version": __version__,
            "class": f"{type(self).__module__}.{type(self).__qualname__}",
            "preprocessing": asdict(self.preprocessing),
            "n_stages": self.n_stages,
            "stages": self.stage_set.names,
            "seed": self.seed,
            "options": self.options,
            "trained_on": self.trained_on,
        }

    @property
    def pretrained(self) -> str | None:
        """The trained model that this one starts from, or "builtin" for that model itself."""
        if self.start is not None:
            return self.trained_on.get("pretrained") or self.start.loaded_from or "a trained model"
        return self.trained_on.get("pretrained")

    @property
    def is_builtin(self) -> bool:
        """Whether this is the built-in model or a copy of it, and not one trained on from it."""
        return self.pretrained == BUILTIN and self.trained_on.get("recordings") == []

    @property
    def preferred_channels(self) -> Sequence[str]:
        """The channels to stage from when a recording has them and the user names none."""
        return ()

    @property
    def n_parameters(self) -> int | None:
        """How many numbers were learned, where that has a meaning."""
        return None

    @abstractmethod
    def _fit(self, nights: Sequence[Night], workdir: Path | None) -> None:
        """Learn from nights that each have a scored epoch."""

    def _fit_validated(
        self, nights: Sequence[Night], validation: Sequence[Night], workdir: Path | None
    ) -> None:
        self._fit(nights, workdir)

    @abstractmethod
    def _predict(self, night: Night) -> Hypnogram:
        """Stage all epochs of a night whose labels were removed."""

    @abstractmethod
    def _save(self, folder: Path) -> Mapping[str, Any]:
        """Write weights (never a pickle) into `folder`; return the small state as JSON values."""

    @abstractmethod
    def _load(self, folder: Path, state: Mapping[str, Any]) -> None:
        """Undo `_save`."""
