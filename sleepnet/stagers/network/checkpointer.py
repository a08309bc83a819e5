"""Checkpoints and early stopping, such that a killed run goes on exactly where it was."""

import io
import math
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

import torch
from pytorch_lightning import LightningModule, Trainer
from pytorch_lightning.callbacks import Checkpoint, Timer
from pytorch_lightning.plugins.io import TorchCheckpointIO

from sleepnet.core import SleepnetError, warn
from sleepnet.io.output import atomic
from sleepnet.io.progress import say
from sleepnet.stagers.network.checkpoints import PROGRESS_KEY, load_checkpoint

BEST, LAST = "best.ckpt", "last.ckpt"
_SHOWN = ("train_loss", "val_loss", "val_accuracy", "val_kappa")
_PROGRESS_SECONDS = 30.0
_STEPS_BETWEEN_VOTES = 20  # several processes must agree that a checkpoint is due, at a cost


class AtomicCheckpointIO(TorchCheckpointIO):
    def save_checkpoint(
        self, checkpoint: dict[str, Any], path: Any, storage_options: Any = None
    ) -> None:
        # Lightning writes this on a requeue, in the middle of a step, and would later resume it
        # whatever the settings. last.ckpt serves instead.
        if Path(path).name.startswith("hpc_ckpt_"):
            return
        buffer = io.BytesIO()
        torch.save(checkpoint, buffer)
        buffer.seek(0)
        if foreign := torch.serialization.get_unsafe_globals_in_checkpoint(buffer):
            raise SleepnetError(
                f"{path}: would hold a {foreign[0]}, which cannot be read back safely. Keep the "
                "state of your callback, optimiser or scheduler in tensors and plain values."
            )
        with atomic(path) as draft:
            draft.write_bytes(buffer.getbuffer())


class Checkpointer(Checkpoint):
    """Writes best.ckpt and last.ckpt, and stops `patience` passes after the best.

    The best pass is the latest whose validation loss is within a standard error of the lowest:
    a small validation set would otherwise pick a lucky pass, before the rate has annealed.
    One callback does both so that last.ckpt, written last, records the decision to stop.
    digest: of the settings and data; only a checkpoint with the same one is resumed.
    minutes: between the checkpoints inside a pass.
    fine_tuning: the starting weights are the best until a pass does as well on validation,
        in both loss and kappa.
    """

    def __init__(
        self, folder: Path, digest: str, patience: int, minutes: float, fine_tuning: bool = False
    ) -> None:
        self.fine_tuning = fine_tuning
        self.folder, self.patience, self.seconds = folder, patience, 60 * minutes
        self.progress: dict[str, Any] = {
            "recipe": digest,
            "good_enough": math.inf,
            "best_pass": 0,
            "finished": False,
        }
        self._stopped_inside_pass = False

    def resume(self) -> Path | None:
        """The checkpoint to go on from, if this very run left one."""
        last = self.folder / LAST
        if not last.exists():
            return None
        try:
            found = [load_checkpoint(last)[PROGRESS_KEY]]
            if _has_best(found[0]):
                found.append(load_checkpoint(self.folder / BEST)[PROGRESS_KEY])
        except Exception:  # whatever is wrong with them, training anew is the cure
            warn(f"{self.folder}: the checkpoints cannot be read, so training starts over.")
            return None
        if any(progress["recipe"] != self.progress["recipe"] for progress in found):
            say(f"{last} is from other settings or data; training starts over.")
            return None
        self.progress = found[0]
        say(f"Resuming from {last}")
        return last

    def written(self) -> tuple[dict[str, Any], dict[str, Any]]:
        """The best and the last checkpoint of this run."""
        with suppress(FileNotFoundError):
            best, last = (load_checkpoint(self.folder / name) for name in (BEST, LAST))
            if all(x[PROGRESS_KEY]["recipe"] == self.progress["recipe"] for x in (best, last)):
                return best, last
        raise SleepnetError(
            f"{self.folder}: training left no checkpoint. Check that trainer.lightning allows a "
            "step, and that no other run writes to this folder."
        )

    def on_train_start(self, trainer: Trainer, pl_module: Any) -> None:
        self._saved_at = self._shown_at = time.monotonic()
        if self.fine_tuning and pl_module.start_figures and not _has_best(self.progress):
            loss, kappa = (pl_module.start_figures[name] for name in ("loss", "kappa"))
            # Smoothed labels cost a pass up to this much, which calibration later takes back.
            smoothing = -math.log1p(-pl_module.schedule.label_smoothing)
            self.progress.update(good_enough=loss + smoothing, start_loss=loss, start_kappa=kappa)
            self._save(trainer, BEST)
            if trainer.is_global_zero:
                say(f"Starting weights: val_loss {loss:.3f}, val_kappa {kappa:.3f}")

    def on_train_batch_start(self, trainer: Trainer, *_: Any) -> None:
        if states := self.progress.pop("random", None):
            torch.set_rng_state(states[trainer.global_rank % len(states)])

    def on_train_batch_end(
        self, trainer: Trainer, pl_module: LightningModule, outputs: Any, batch: Any, index: int
    ) -> None:
        done, steps, now = index + 1, trainer.num_training_batches, time.monotonic()
        if done == steps or trainer.global_step == trainer.max_steps:
            self._stopped_inside_pass = False
            return
        if now - self._shown_at > _PROGRESS_SECONDS and trainer.is_global_zero:
            self._shown_at = now
            say(
                f"Pass {trainer.current_epoch + 1} of {trainer.max_epochs}: step {done:,} of "
                f"{steps:,}, loss {float(trainer.callback_metrics['step_loss']):.3f}"
            )
        stopping = _out_of_time(trainer) and not self._stopped_inside_pass
        if done % trainer.accumulate_grad_batches:  # gathered gradients are in no checkpoint
            trainer.should_stop &= not stopping  # the timer asks again at the next step
            return
        due = now - self._saved_at >= self.seconds or trainer.received_sigterm
        if trainer.world_size > 1:
            votes = trainer.global_step % _STEPS_BETWEEN_VOTES == 0
            due = votes and trainer.strategy.broadcast(due)
        if due or stopping:
            mine = torch.get_rng_state().to(pl_module.device)
            states = trainer.strategy.all_gather(mine).cpu().view(trainer.world_size, -1)
            self.progress["random"] = [state.clone() for state in states]
            self._save(trainer, LAST)
            del self.progress["random"]
        self._stopped_inside_pass |= stopping

    def on_train_epoch_end(self, trainer: Trainer, pl_module: Any) -> None:
        figures, progress = pl_module.history[-1], self.progress
        if self._stopped_inside_pass:  # last.ckpt goes on from the step, so this pass is no pass
            if not _has_best(progress):
                self._save(trainer, BEST)
            return
        done, loss = figures["pass"], figures.get("val_loss", math.inf)
        # A start that is only too sure of itself has a high loss, which worse stages could beat.
        worse = figures.get("val_kappa", math.nan) < progress.get("start_kappa", math.nan)
        if (loss <= progress["good_enough"] and not worse) or not _has_best(progress):
            bound = min(progress["good_enough"], loss + figures.get("val_loss_error", 0.0))
            progress.update(good_enough=bound, best_pass=done)
            self._save(trainer, BEST)
        out_of_patience = done - progress["best_pass"] >= self.patience
        stopped = out_of_patience or (trainer.should_stop and not _out_of_time(trainer))
        complete = done == trainer.max_epochs or trainer.global_step == trainer.max_steps
        may_stop = done >= (trainer.min_epochs or 0)
        progress["finished"] = complete or (stopped and may_stop)
        self._save(trainer, LAST)
        trainer.should_stop |= out_of_patience
        if trainer.is_global_zero:
            shown = (f"{name} {figures[name]:.3f}" for name in _SHOWN if name in figures)
            say(f"Pass {done} of {trainer.max_epochs}: {', '.join(shown)}")

    def _save(self, trainer: Trainer, name: str) -> None:
        trainer.save_checkpoint(self.folder / name, weights_only=False)
        self._saved_at = time.monotonic()

    def on_save_checkpoint(
        self, trainer: Trainer, pl_module: LightningModule, checkpoint: dict[str, Any]
    ) -> None:
        checkpoint[PROGRESS_KEY] = dict(self.progress)
        for timer in _timers(trainer):  # each start has the whole of max_time
            checkpoint.get("callbacks", {}).pop(timer.state_key, None)

    def on_load_checkpoint(
        self, trainer: Trainer, pl_module: LightningModule, checkpoint: dict[str, Any]
    ) -> None:
        if checkpoint.get(PROGRESS_KEY, {}).get("recipe") != self.progress["recipe"]:
            raise SleepnetError(
                f"{trainer.ckpt_path}: is from another run, and Lightning would resume it. Move it."
            )


def _has_best(progress: dict[str, Any]) -> bool:
    return bool(progress["best_pass"]) or "start_loss" in progress


def _timers(trainer: Any) -> list[Timer]:
    return [callback for callback in trainer.callbacks if isinstance(callback, Timer)]


def _out_of_time(trainer: Trainer) -> bool:
    if not trainer.should_stop:
        return False
    left = [timer.time_remaining() for timer in _timers(trainer)]
    return trainer.strategy.broadcast(any(x is not None and x <= 0 for x in left))
