"""The LightningModule: loss, validation and optimiser for a `Network`."""

import json
import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import torch
from pytorch_lightning import LightningModule
from torch import Tensor
from torch.nn import functional

from sleepnet.core import SleepnetError, plain
from sleepnet.data.batches.windows import Batch
from sleepnet.metrics.agreement import OVERALL
from sleepnet.nn.augment import Augmentation
from sleepnet.nn.network import Network
from sleepnet.stagers.network.batches import embed_batch, hold_frozen
from sleepnet.stagers.network.checkpoints import DESCRIPTION_KEY, HISTORY_KEY
from sleepnet.stagers.network.optimizing import make_optimizer, make_scheduler, own_loss
from sleepnet.stagers.network.schedule import Schedule

# Each epoch must also be staged on its own, or the head would learn the few training nights.
# Set by hand, below the weight of the loss that counts.
_ALONE_WEIGHT = 0.5
_PER_STEP = ("step_loss", "lr")


class Staging(LightningModule):
    """Trains a network on `Batch`es.

    total_steps: of the rate schedule; None for as many as the Trainer's optimiser takes.
    description: the stager's, which makes each checkpoint a whole model.
    """

    class_weights: Tensor

    def __init__(
        self,
        network: Network,
        schedule: Schedule,
        augmentation: Augmentation,
        class_weights: Tensor,
        total_steps: int | None,
        description: Mapping[str, Any],
    ) -> None:
        super().__init__()
        self.network, self.schedule, self.augmentation = network, schedule, augmentation
        self.total_steps, self.description = total_steps, description
        self.register_buffer("class_weights", class_weights, persistent=False)
        self.loss = own_loss(schedule, self.class_weights)
        self.history: list[dict[str, float]] = []
        self.start_figures: dict[str, float] = {}  # on validation, before the first step
        self._validated = False

    def setup(self, stage: str) -> None:
        if self.schedule.compile:
            self.network.encoder.encoder.compile()

    def on_train_start(self) -> None:
        self._get_ready(self.global_step)  # a pass that is resumed half-way has no start

    def on_train_epoch_start(self) -> None:
        self._get_ready()

    def _get_ready(self, *more_seeds: int) -> None:
        self._seed(*more_seeds)
        hold_frozen(self.network.train(), self.description["options"]["freeze"])
        self._validated = False

    def _seed(self, *more_seeds: int) -> None:
        # Seeding each pass makes a resumed run equal to one that never stopped.
        key = (self.description["seed"], self.current_epoch, self.global_rank, *more_seeds)
        torch.manual_seed(int(np.random.SeedSequence(key).generate_state(1)[0]))

    def embeddings(self, batch: Batch, augment: Augmentation | None) -> tuple[Tensor, Tensor]:
        """(batch, epochs, D) and where a channel is present."""
        return embed_batch(self.network, batch, augment)

    def training_step(self, batch: Batch, index: int) -> Tensor:
        logits, alone = self.network.logits(*self.embeddings(batch, self.augmentation))
        loss = self._loss(logits, batch.classes)
        if self.network.crf is not None:
            likelihood = self.network.crf.log_likelihood(logits.float(), batch.classes).sum()
            loss = (loss - likelihood / (batch.classes >= 0).sum().clamp(min=1)) / 2
        if self.network.head is not None:
            loss = loss + _ALONE_WEIGHT * self._loss(alone, batch.classes)
        self.log("train_loss", loss, on_step=False, on_epoch=True, batch_size=1, sync_dist=True)
        self.log("step_loss", loss, prog_bar=True)
        self.log("lr", self.trainer.optimizers[0].param_groups[0]["lr"])
        return loss

    def _loss(self, logits: Tensor, classes: Tensor) -> Tensor:
        if self.loss is not None:
            scored = classes >= 0
            if not scored.any():
                return 0 * logits.sum()
            return self.loss(logits[scored].float(), classes[scored]).mean()
        total = functional.cross_entropy(
            logits.flatten(0, 1).float(),
            classes.flatten(),
            self.class_weights,
            ignore_index=-1,
            reduction="sum",
            label_smoothing=self.schedule.label_smoothing,
        )
        return total / (self.class_weights[classes] * (classes >= 0)).sum().clamp(min=1e-6)

    def on_validation_epoch_start(self) -> None:
        self._sums = torch.zeros(5, device=self.device)
        self._confusion = torch.zeros(len(self.class_weights) ** 2, device=self.device)

    def validation_step(self, batch: Batch, index: int) -> None:
        scores = self.network.window_scores(*self.embeddings(batch, None))
        self._count(scores.flatten(0, 1), batch.classes.flatten())

    def _count(self, scores: Tensor, classes: Tensor) -> None:
        """Add (epochs, classes) log probabilities to the figures; class -1 is unscored."""
        scored = classes >= 0
        weights = self.class_weights[classes] * scored
        losses = functional.nll_loss(scores, classes, ignore_index=-1, reduction="none")
        terms = (losses * weights, losses**2 * weights, weights, losses, losses**2)
        self._sums += torch.stack([term.float().sum() for term in terms])
        cells = classes.clamp(min=0) * scores.shape[1] + scores.argmax(-1)
        self._confusion.index_add_(0, cells, scored.float())

    def on_validation_epoch_end(self) -> None:
        self._log_figures("val")
        self._validated = True

    def _log_figures(self, side: str) -> None:
        sums, confusion = (
            self.trainer.strategy.reduce(x, reduce_op="sum") for x in (self._sums, self._confusion)
        )
        (loss, squares, weight, *unweighted), count = sums, confusion.sum()
        if not weight:  # training has seen none of these epochs' classes
            (loss, squares), weight = unweighted, count
        mean, counts = loss / weight, confusion.view(len(self.class_weights), -1).cpu().numpy()
        figures = {
            "loss": mean,
            "loss_error": ((squares / weight - mean**2).relu() / count).sqrt(),
            **{name: float(OVERALL[name](counts)) for name in ("accuracy", "kappa", "macro_f1")},
            "epochs": count,
        }
        if self.trainer.sanity_checking:
            # In float32, as those of a pass are logged, so that equal figures compare as equal.
            self.start_figures = {k: float(np.float32(float(x))) for k, x in figures.items()}
        named = {f"{side}_{name}": value for name, value in figures.items()}
        self.log_dict(named, reduce_fx="max", sync_dist=True)

    def on_train_epoch_end(self) -> None:
        figures = {
            name: float(value)
            for name, value in self.trainer.callback_metrics.items()
            if name not in _PER_STEP and (self._validated or not name.startswith("val_"))
        }
        if math.isnan(figures.get("val_kappa", 0.0)):  # only one stage was scored, and predicted
            del figures["val_kappa"]
        if not np.isfinite(figures.get("train_loss", 0.0)):
            raise SleepnetError("Training diverged: its loss is not finite. Lower trainer.lr.")
        self.history.append({"pass": self.current_epoch + 1, **figures})

    def configure_optimizers(self) -> Any:
        weights = [weight for weight in self.parameters() if weight.requires_grad]
        if not weights:
            raise SleepnetError("Every weight is frozen. Name fewer parts in model.freeze.")
        optimizer = make_optimizer(self.schedule, weights)
        steps = self.total_steps or self.trainer.estimated_stepping_batches
        if not 0 <= steps < math.inf and self.schedule.scheduler not in (None, "none"):
            raise SleepnetError("The rate schedule needs an end. Set max_epochs or max_steps.")
        scheduler = make_scheduler(self.schedule, optimizer, steps, self.trainer.max_epochs or 1)
        return {"optimizer": optimizer} | ({"lr_scheduler": scheduler} if scheduler else {})

    def on_save_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        checkpoint[DESCRIPTION_KEY] = json.dumps(plain(self.description))
        checkpoint[HISTORY_KEY] = self.history

    def on_load_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        self.history = checkpoint[HISTORY_KEY]
