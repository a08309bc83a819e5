"""The LightningModule: loss, validation and optimiser for a `Network`."""

import json
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import torch
from pytorch_lightning import LightningModule
from torch import Tensor, nn
from torch.nn import functional

from sleepnet.core import SleepnetError
from sleepnet.data.batches.windows import Batch
from sleepnet.io.output import plain
from sleepnet.nn.augment import Augmentation
from sleepnet.nn.network import Network
from sleepnet.nn.reference import compare
from sleepnet.stagers.network.checkpoints import DESCRIPTION_KEY, HISTORY_KEY
from sleepnet.stagers.network.schedule import Schedule

# Each epoch must also be staged on its own, or the head would learn the few training nights.
_ALONE_WEIGHT = 0.5
_WARM_UP_SHARE = 0.15
_SGD_MOMENTUM = 0.9


class Staging(LightningModule):
    """description: the stager's, which makes each checkpoint a whole model."""

    class_weights: Tensor

    def __init__(
        self,
        network: Network,
        schedule: Schedule,
        augmentation: Augmentation,
        class_weights: Tensor,
        total_steps: int,
        description: Mapping[str, Any],
    ) -> None:
        super().__init__()
        self.network, self.schedule, self.augmentation = network, schedule, augmentation
        self.total_steps, self.description = total_steps, description
        self.register_buffer("class_weights", class_weights, persistent=False)
        self.history: list[dict[str, float]] = []
        self._validation = torch.zeros(7)
        for part in self._frozen():
            part.requires_grad_(False)

    def _frozen(self) -> Sequence[nn.Module]:
        parts = (getattr(self.network, name) for name in self.description["options"]["freeze"])
        return [part for part in parts if part is not None]

    def setup(self, stage: str) -> None:
        if self.schedule.compile:
            self.network.encoder.encoder.compile()

    def on_train_epoch_start(self) -> None:
        # Seeding each pass makes a resumed run equal to one that never stopped.
        key = (self.description["seed"], self.current_epoch, self.global_rank)
        torch.manual_seed(int(np.random.SeedSequence(key).generate_state(1)[0]))
        self.network.train()
        for part in self._frozen():
            for layer in part.modules():
                if isinstance(layer, nn.modules.batchnorm._BatchNorm):
                    layer.eval()

    def embeddings(self, batch: Batch, augment: Augmentation | None) -> tuple[Tensor, Tensor]:
        """(batch, epochs, D) and where a channel is present."""
        network, signal, mask, scores = self.network, batch.signal, batch.mask, None
        if augment:
            signal, mask = augment.signal(signal), augment.channels(mask)
        features = network.features(signal)
        if network.reference is not None:
            features, scores = compare(features, batch.reference)
        if augment and network.encoder.spectral:
            frequencies: Any = network.frontend.frequencies
            features, scores = augment.spectrogram(features, scores, frequencies.detach())
        if augment:
            features = augment.shift(features)
        partly_usable = 1 < len(batch.usable) < mask.numel()
        encoded = network.encoder(features, scores, batch.usable if partly_usable else None)
        return network.montage(encoded, mask, batch.roles), mask.any(1)

    def training_step(self, batch: Batch, index: int) -> Tensor:
        logits, alone = self.network.logits(*self.embeddings(batch, self.augmentation))
        loss = self._cross_entropy(logits, batch.classes)
        if self.network.crf is not None:
            likelihood = self.network.crf.log_likelihood(logits.float(), batch.classes).sum()
            loss = (loss - likelihood / (batch.classes >= 0).sum().clamp(min=1)) / 2
        if self.network.head is not None:
            loss = loss + _ALONE_WEIGHT * self._cross_entropy(alone, batch.classes)
        self.log("train_loss", loss, on_step=False, on_epoch=True, batch_size=1, sync_dist=True)
        return loss

    def _cross_entropy(self, logits: Tensor, classes: Tensor) -> Tensor:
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
        self._validation = torch.zeros(7, device=self.device)

    def validation_step(self, batch: Batch, index: int) -> None:
        scores = self.network.window_scores(*self.embeddings(batch, None)).flatten(0, 1)
        classes = batch.classes.flatten()
        scored = classes >= 0
        weights = self.class_weights[classes] * scored
        losses = functional.nll_loss(scores, classes, ignore_index=-1, reduction="none")
        terms = (
            losses * weights,
            losses**2 * weights,
            weights,
            scores.argmax(-1) == classes,
            scored,
            losses,
            losses**2,
        )
        self._validation += torch.stack([term.float().sum() for term in terms])

    def on_validation_epoch_end(self) -> None:
        totals = self.trainer.strategy.reduce(self._validation, reduce_op="sum")
        loss, squares, weight, right, count, *unweighted = totals
        if not weight:  # training has seen none of the validation epochs' classes
            (loss, squares), weight = unweighted, count
        mean = loss / weight
        figures = {
            "val_loss": mean,
            "val_loss_error": ((squares / weight - mean**2).relu() / count).sqrt(),
            "val_accuracy": right / count,
            "val_epochs": count,
        }
        self.log_dict(figures, reduce_fx="max", sync_dist=True)

    def on_train_epoch_end(self) -> None:
        figures = {name: float(value) for name, value in self.trainer.callback_metrics.items()}
        if not np.isfinite(figures["train_loss"]):
            raise SleepnetError("Training diverged: its loss is not finite. Lower trainer.lr.")
        self.history.append({"pass": self.current_epoch + 1, **figures})

    def configure_optimizers(self) -> Any:
        schedule, schedulers = self.schedule, torch.optim.lr_scheduler
        weights = [weight for weight in self.network.parameters() if weight.requires_grad]
        if schedule.optimizer == "sgd":
            sgd = torch.optim.SGD(
                weights, schedule.lr, _SGD_MOMENTUM, weight_decay=schedule.weight_decay
            )
            return [sgd], [schedulers.LambdaLR(sgd, lambda done: 1 / (1 + schedule.decay * done))]
        adamw = torch.optim.AdamW(
            weights, schedule.lr, weight_decay=schedule.weight_decay, foreach=True
        )
        cycle = schedulers.OneCycleLR(
            adamw, schedule.lr, max(self.total_steps, 10), pct_start=_WARM_UP_SHARE
        )
        return [adamw], [{"scheduler": cycle, "interval": "step"}]

    def on_save_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        checkpoint[DESCRIPTION_KEY] = json.dumps(plain(self.description))
        checkpoint[HISTORY_KEY] = self.history

    def on_load_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        self.history = checkpoint[HISTORY_KEY]
