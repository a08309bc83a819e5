"""The settings of conf/trainer."""

import math
import os
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any

import torch

from sleepnet.core import SleepnetError, did_you_mean
from sleepnet.data.batches.validation import SUBJECTS_FOR_HOLDOUT
from sleepnet.stagers.objects import describe
from sleepnet.stagers.targets import check_switch

# Set on the development nights. In fine-tuning on so few people that none is held out, validation
# cannot see what is lost on new ones: the run is shorter, and the start counts as some people.
_FEW_PEOPLE_PASSES = 10
_START_PEOPLE = 2

_CHOICES = {
    "optimizer": ("adamw", "sgd"),
    "scheduler": ("auto", "none"),
    "scheduler_interval": ("auto", "step", "epoch"),
}
# These say where a run goes on, for how long at a time and what it shows; never what it learns.
_PLACEMENT = ("accelerator", "strategy", "workers", "threads", "compile", "checkpoint_minutes")
_LIGHTNING_PLACEMENT = (
    *("max_time", "profiler", "logger", "log_every_n_steps", "default_root_dir"),
    *("enable_progress_bar", "enable_model_summary", "num_sanity_val_steps", "detect_anomaly"),
)
_BELOW_ONE = ("label_smoothing", "validation_share", "start_share")
_MAY_BE_ZERO = ("weight_decay", "decay", "class_weighting", *_BELOW_ONE)
_FEWEST_STEPS = 25  # set by hand, so that a few short nights still get 500 steps in all
_OTHER_WEIGHT_TYPES = ("64", "64-true", "16-true", "bf16-true")


@dataclass(frozen=True)
class Schedule:
    """conf/trainer/default.yaml explains each setting."""

    max_epochs: int = 20
    steps_per_epoch: int | None = None
    batch_epochs: int = 128
    max_channels: int = 1
    optimizer: Any = "adamw"
    lr: float = 3e-3
    weight_decay: float = 0.05
    decay: float = 0.0
    class_weighting: float = 0.5
    label_smoothing: float = 0.05
    validation_share: float = 0.1
    patience: int = 10
    accelerator: Any = "auto"
    devices: Any = 1
    num_nodes: int = 1
    strategy: Any = "auto"
    precision: Any = "32-true"
    workers: int = 0
    compile: bool = False
    lightning: dict[str, Any] = field(default_factory=dict)
    scheduler: Any = "auto"
    scheduler_interval: str = "auto"
    loss: Any = None
    callbacks: Any = None
    checkpoint_minutes: float = 5.0
    threads: int | None = None
    start_share: float = 0.0

    @classmethod
    def of(cls, settings: Mapping[str, Any] | None, tuned_on: int | None = None) -> "Schedule":
        """From the trainer's config. A Trainer argument with a setting of its own sets that.

        tuned_on: in fine-tuning, the number of people. It decides the settings that are None.
        """
        settings, names = dict(settings or {}), [setting.name for setting in fields(cls)]
        for key in settings.keys() - names:
            raise SleepnetError(
                f"There is no setting trainer.{key}. Lightning's own go under trainer.lightning. "
                + did_you_mean(key, names)
            )
        further = settings.pop("lightning", None) or {}
        if not isinstance(further, Mapping):
            raise SleepnetError("trainer.lightning holds keys: +trainer.lightning.max_steps=100.")
        callbacks = [*listed(settings.get("callbacks")), *listed(further.get("callbacks"))]
        own = {key: value for key, value in further.items() if key in names}
        rest = {key: value for key, value in further.items() if key not in names}
        settings |= own | {"callbacks": callbacks or None, "lightning": rest}
        left_open = {"max_epochs": cls.max_epochs, "start_share": cls.start_share}
        if tuned_on and tuned_on < SUBJECTS_FOR_HOLDOUT:
            share = _START_PEOPLE / (_START_PEOPLE + max(tuned_on, _START_PEOPLE))
            left_open = {"max_epochs": _FEW_PEOPLE_PASSES, "start_share": share}
        settings |= {key: value for key, value in left_open.items() if settings.get(key) is None}
        return cls(**settings)

    def __post_init__(self) -> None:
        for key, choices in _CHOICES.items():
            if isinstance(value := getattr(self, key), str) and value not in choices:
                raise SleepnetError(
                    f"There is no trainer.{key}={value}. {did_you_mean(value, choices)}"
                )
        if isinstance(self.scheduler, torch.optim.lr_scheduler.LRScheduler):
            raise SleepnetError(
                "trainer.scheduler is bound to another optimiser. Give its class, or a function "
                "that makes it from an optimiser, such as functools.partial(StepLR, step_size=5)."
            )
        for setting in fields(self):
            value = getattr(self, setting.name)
            if setting.type in (int, float) or (setting.type == int | None and value is not None):
                _check_number(setting.name, value, whole=setting.type is not float)
        check_switch("trainer.compile", self.compile)
        if str(self.precision) in _OTHER_WEIGHT_TYPES:
            raise SleepnetError(
                f"trainer.precision={self.precision} is not usable: weights and spectra stay in "
                "float32. Use 32-true, bf16-mixed or 16-mixed."
            )
        if self.batch_epochs < 2:
            raise SleepnetError("Batch norm needs trainer.batch_epochs=2 or more.")

    def steps(self, scored_epochs: int, processes: int) -> int:
        """Steps in one pass: enough to see as many epochs as are scored."""
        enough = math.ceil(scored_epochs / (self.batch_epochs * processes))
        return self.steps_per_epoch or max(_FEWEST_STEPS, enough)

    @property
    def device_numbers(self) -> list[int] | None:
        """The devices of each machine that `devices` names; None for all that there are."""
        text = str(self.devices).strip("[]() ")
        if text in ("auto", "-1"):
            return None
        words = text.replace(",", " ").split()
        if not (words and all(map(str.isdecimal, words))) or self.devices in (0, "0"):
            raise SleepnetError(
                f"trainer.devices={self.devices} is not usable. Give a count, -1 for all, or a "
                "list such as [0,2]."
            )
        is_list = isinstance(self.devices, list | tuple) or "," in text
        return [int(word) for word in words] if is_list else list(range(int(text)))

    @property
    def spans_processes(self) -> bool:
        """Whether several processes train one network together."""
        numbers = self.device_numbers
        return self.num_nodes > 1 or numbers is None or len(numbers) > 1

    def device(self) -> torch.device:
        """Where this process trains, and so where it predicts."""
        present = {"cuda": torch.cuda.is_available(), "mps": torch.backends.mps.is_available()}
        wanted = {"auto": present, "gpu": present}.get(self.accelerator, [self.accelerator])
        kind = next((kind for kind in wanted if present.get(kind)), "cpu")
        if kind == "cpu" and self.wants_gpu:
            raise SleepnetError(
                f"trainer.accelerator={self.accelerator}, but torch finds no such device here. "
                "Use trainer=default, or install a torch that is built for your GPU."
            )
        if kind != "cuda":
            return torch.device(kind)
        rank = os.environ.get("LOCAL_RANK") or os.environ.get("SLURM_LOCALID") or 0
        numbers = self.device_numbers or range(max(1, torch.cuda.device_count()))
        return torch.device("cuda", numbers[int(rank) % len(numbers)])

    @property
    def wants_gpu(self) -> bool:
        return self.accelerator in ("gpu", "cuda", "mps")

    def deciding(self) -> dict[str, Any]:
        """The settings that decide the weights, as JSON values."""
        kept = {key: value for key, value in vars(self).items() if key not in _PLACEMENT}
        further = {k: v for k, v in self.lightning.items() if k not in _LIGHTNING_PLACEMENT}
        count = self.device_numbers and len(self.device_numbers)  # which GPU changes nothing
        return describe(kept | {"lightning": further, "devices": count}, digests=True)


def result_settings(config: Mapping[str, Any]) -> dict[str, Any]:
    """A composed config as JSON values, without what only says where and how it runs."""
    # The model holds its own copies of the groups that it uses.
    unused = ("out", "trust", "logger", "trainer", "frontend", "encoder", "head")
    model = {key: value for key, value in config["model"].items() if key != "logger"}
    if "trainer" in model:
        # Both ways, since the settings that are left open depend on the start.
        model["trainer"] = [Schedule.of(model["trainer"], x).deciding() for x in (None, 1)]
    kept = {key: value for key, value in config.items() if key not in unused}
    return describe(kept | {"model": model}, digests=True)


def listed(value: Any) -> list[Any]:
    """Nothing, one item, a list, or items by name, as a list."""
    if isinstance(value, Mapping) and "_target_" not in value:
        value = list(value.values())
    items = value if isinstance(value, list | tuple) else [value]
    return [item for item in items if item is not None]


def _check_number(name: str, value: Any, whole: bool) -> None:
    zero_allowed = name in (*_MAY_BE_ZERO, "workers", "checkpoint_minutes")
    limit = 1 if name in _BELOW_ONE else math.inf
    is_number = isinstance(value, int if whole else int | float) and not isinstance(value, bool)
    if not (is_number and 0 <= value < limit and (value or zero_allowed)):
        kind = "a whole number" if whole else "a number"
        bounds = ("from 0" if zero_allowed else "above 0") + (" to below 1" if limit == 1 else "")
        raise SleepnetError(f"trainer.{name}={value} is not usable. Give {kind} {bounds}.")
