"""Where training curves go."""

import hashlib
import os
import uuid
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from sleepnet.core import SleepnetError, did_you_mean
from sleepnet.io.output import write_text

_LOGGERS = ("csv", "tensorboard", "wandb")
# Only what is logged leaves the machine: no paths, code, console text or host details.
_PRIVATE: dict[str, Any] = {
    "console": "off",
    "disable_code": True,
    "disable_git": True,
    "host": "",
    "program": "sleepnet",
    "save_code": False,
    "x_disable_machine_info": True,
    "x_disable_meta": True,
    "x_disable_stats": True,
    "x_save_requirements": False,
}


def check_logger(settings: Mapping[str, Any]) -> None:
    if settings["name"] not in _LOGGERS:
        choices = did_you_mean(str(settings["name"]), _LOGGERS)
        raise SleepnetError(f"There is no logger '{settings['name']}'. {choices}")
    if settings["name"] == "tensorboard" and not find_spec("tensorboard"):
        raise SleepnetError("logger=tensorboard needs its package: pip install tensorboard.")


@contextmanager
def wandb_run(
    settings: Mapping[str, Any], folder: Path | None, digest: str, **details: Any
) -> Iterator[Any]:
    """The Weights & Biases run to log into; None for another logger.

    A run that is open already is used, and left open. Otherwise one `folder` and `digest` always
    give one id, so that a resumed training goes on in its run. `details` go to `wandb.init`.
    """
    if settings["name"] != "wandb":
        yield None
        return
    os.environ.setdefault("WANDB_ERROR_REPORTING", "false")  # crash reports name the host
    import wandb

    if wandb.run is not None:
        yield wandb.run
        return
    tags = settings.get("tags") or []
    named = {"name": settings.get("run_name"), "group": settings.get("group")}
    details |= {key: str(value) for key, value in named.items() if value}
    try:
        run = wandb.init(
            project=settings["project"],
            entity=settings["entity"],
            mode="offline" if settings["offline"] else None,
            id=hashlib.sha256((_salt(folder) + digest).encode()).hexdigest()[:16],
            resume=None if settings["offline"] else "allow",
            dir=str(folder or "."),
            tags=[tags] if isinstance(tags, str) else [str(tag) for tag in tags],
            settings=wandb.Settings(**_PRIVATE),
            **details,
        )
    except (wandb.Error, ValueError) as error:
        raise SleepnetError(
            f"Weights & Biases cannot start: {error} Run `wandb login`, or add logger.offline=true."
        ) from error
    status = 1
    try:
        yield run
        status = 0
    finally:
        run.finish(exit_code=status)


def _salt(folder: Path | None) -> str:
    """Keeps apart the runs of equal settings in other folders, and tells nothing of this one."""
    if folder is None:
        return uuid.uuid4().hex
    path = folder / "wandb" / "id-salt.txt"
    if not path.exists():
        write_text(path, uuid.uuid4().hex)
    return path.read_text(encoding="utf-8")


def make_loggers(settings: Mapping[str, Any], folder: Path, run: Any) -> list[Any]:
    """CSV always; TensorBoard, or the Weights & Biases `run`, when asked for."""
    from pytorch_lightning.loggers import CSVLogger, TensorBoardLogger, WandbLogger

    loggers: list[Any] = [CSVLogger(folder, name="logs")]
    if settings["name"] == "tensorboard":
        loggers.append(TensorBoardLogger(folder, name="tensorboard", default_hp_metric=False))
    if run is not None:
        # The folds of an evaluation share its run, each under its own name.
        prefix = folder.name if run.job_type == "evaluate" else ""
        run.define_metric("trainer/global_step")
        run.define_metric("*", step_metric="trainer/global_step")
        loggers.append(WandbLogger(experiment=run, prefix=prefix))
    return loggers
