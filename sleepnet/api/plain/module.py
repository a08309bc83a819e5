"""The LightningModule of sleepnet's own training, for one's own Trainer."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, Self

import torch
from torch import Tensor

from sleepnet.api.plain.datamodule import SleepDataModule
from sleepnet.api.plain.dataset import WindowDataset
from sleepnet.api.plain.network import StagingNetwork
from sleepnet.core import SleepnetError
from sleepnet.data.batches.windows import Batch
from sleepnet.data.night import Night
from sleepnet.nn.augment import Augmentation
from sleepnet.stagers.base import Stager
from sleepnet.stagers.loading import load_model
from sleepnet.stagers.network.batches import class_counts, class_weights
from sleepnet.stagers.network.channels import use_channel_types
from sleepnet.stagers.network.checkpoints import load_checkpoint
from sleepnet.stagers.network.module import Staging
from sleepnet.stagers.objects import describe

_SETTINGS = (
    *("lr", "weight_decay", "decay", "class_weighting", "label_smoothing"),
    *("optimizer", "scheduler", "scheduler_interval", "loss"),
)
_WEIGHTS_KEY = "sleepnet_class_weights"


class StagingModule(Staging):
    """Trains, tests and runs a `StagingNetwork` on batches of `(inputs, stages)`.

    It has the loss, augmentation and rate schedule of `sleepnet.train`. It logs `train_loss`,
    `step_loss` and `lr`, and `loss`, `accuracy`, `kappa` and `macro_f1` after `val_` or `test_`.
    `Trainer.predict` gives (batch, epochs, classes) probabilities, NaN where there is no signal.
    `sleepnet.load_model` opens its checkpoints too.

    Parameters
    ----------
    network : StagingNetwork, optional
        It is trained in place. By default `StagingNetwork()`.
    **settings
        `lr`, `weight_decay`, `decay`, `class_weighting`, `label_smoothing`, `optimizer`,
        `scheduler`, `scheduler_interval` and `loss`, as `sleepnet.train` takes them under
        `trainer`. Classes are weighted only with a `SleepDataModule`.

    Attributes
    ----------
    staging_network : StagingNetwork

    Examples
    --------
    >>> import sleepnet
    >>> from pytorch_lightning import Trainer
    >>> nights = sleepnet.load_corpus("simulated", subjects=2, nights=1, hours=0.5)
    >>> data = sleepnet.SleepDataModule(nights[:1], test=nights[1:], steps_per_epoch=2)
    >>> module = sleepnet.StagingModule(lr=1e-3)
    >>> trainer = Trainer(max_epochs=1, enable_progress_bar=False, enable_model_summary=False)
    >>> trainer.fit(module, data)
    >>> trainer.predict(module, data)[0].shape
    torch.Size([1, 60, 5])
    >>> module.to_model().save("model").name
    'model'
    """

    staging_network: StagingNetwork

    def __init__(self, network: StagingNetwork | None = None, **settings: Any) -> None:
        for key in settings.keys() - _SETTINGS:
            raise SleepnetError(
                f"StagingModule has no setting '{key}'. It takes {', '.join(_SETTINGS)}; others "
                "belong to the Trainer, the SleepDataModule or the StagingNetwork."
            )
        network = StagingNetwork() if network is None else network
        if not isinstance(network, StagingNetwork):
            raise SleepnetError(
                f"StagingModule cannot train a {type(network).__name__}. Make it a part of a "
                "network, as in StagingNetwork(frontend='raw', encoder=module)."
            )
        stager = network._stager
        schedule = replace(stager.schedule, **settings)
        equal, description = torch.ones(stager.n_stages), stager.description()
        super().__init__(network.network, schedule, stager.augmentation, equal, None, description)
        vars(self)["staging_network"] = network  # no submodule: `network` holds the same weights
        self.save_hyperparameters({key: describe(getattr(schedule, key)) for key in _SETTINGS})

    def setup(self, stage: str) -> None:
        """Fit the class weights, and those of EOG and EMG, to a `SleepDataModule`'s nights."""
        data, network = getattr(self.trainer, "datamodule", None), self.staging_network
        if stage == "fit" and isinstance(data, SleepDataModule) and data.training_nights:
            nights = data.training_nights
            network._channel_types |= {kind for night in nights for kind in night.channel_types}
            use_channel_types(self.network, network._channel_types)
            counts = class_counts(network._sources(nights), len(self.class_weights))
            self.class_weights.copy_(class_weights(counts, self.schedule.class_weighting))

    def on_train_start(self) -> None:
        """Note the nights, so that each checkpoint is a whole model."""
        self.staging_network._record(self._nights()[0])
        self.description = self.staging_network._stager.description()
        self.network.temperature.fill_(1)
        super().on_train_start()

    def _seed(self, *more_seeds: int) -> None:
        """The global generator is the caller's."""

    def _nights(self) -> tuple[Sequence[Night], Sequence[Night]]:
        """Those of training and validation, as far as the Trainer's data tells."""
        data = getattr(self._trainer, "datamodule", None)
        if isinstance(data, SleepDataModule):
            return data.training_nights, data.validation_nights
        windows = getattr(getattr(self._trainer, "train_dataloader", None), "dataset", None)
        return windows.nights if isinstance(windows, WindowDataset) else (), ()

    def forward(self, *inputs: Tensor, **named: Tensor) -> Tensor:
        """That of the `StagingNetwork`."""
        return self.staging_network(*inputs, **named)

    def embeddings(self, batch: Batch, augment: Augmentation | None) -> tuple[Tensor, Tensor]:
        """(batch, epochs, D), and where a channel is present."""
        if self.network.reference is None or batch.reference.numel():
            return super().embeddings(batch, augment)
        return self.staging_network._embed(batch)

    def training_step(self, batch: Any, index: int) -> Tensor:
        """The loss of one `(inputs, stages)`."""
        return super().training_step(self.staging_network._batch(*batch), index)

    def validation_step(self, batch: Any, index: int) -> None:
        """Add one `(inputs, stages)` to the figures."""
        super().validation_step(self.staging_network._batch(*batch), index)

    def on_test_epoch_start(self) -> None:
        """Clear the figures."""
        self.on_validation_epoch_start()

    def test_step(self, batch: Any, index: int) -> None:
        """Add one `(inputs, stages)` to the figures, staged as `sleepnet.predict` would."""
        scores, _ = self._scores(batch)
        self._count(scores.flatten(0, 1).log_softmax(-1), batch[1].flatten())

    def on_test_epoch_end(self) -> None:
        """Log the figures."""
        self._log_figures("test")

    def predict_step(self, batch: Any, index: int = 0) -> Tensor:
        """(batch, epochs, classes) probabilities."""
        scores, present = self._scores(batch)
        return self.network.probabilities(scores).masked_fill(~present[..., None], torch.nan)

    def _scores(self, batch: Any) -> tuple[Tensor, Tensor]:
        network = self.staging_network
        embeddings, present = network._embed(network._batch(*batch))
        return network._sliding(embeddings, present), present

    def to_model(self, data: SleepDataModule | None = None) -> Stager:
        """A model for `sleepnet.predict`, calibrated on a `SleepDataModule`'s validation nights.

        Parameters
        ----------
        data : SleepDataModule, optional
            What it was trained on; by default the Trainer's. Give it after a strategy that
            spawns processes, since those hand back the weights alone.
        """
        if data is None:
            return self.staging_network.to_model((), self._nights()[1])
        return self.staging_network.to_model(data.training_nights, data.validation_nights)

    def on_save_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        """Add what makes the checkpoint a whole model."""
        super().on_save_checkpoint(checkpoint)
        checkpoint[_WEIGHTS_KEY] = self.class_weights.cpu()

    def on_load_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        """Take back the history and the class weights."""
        super().on_load_checkpoint(checkpoint)
        self.class_weights.copy_(checkpoint.get(_WEIGHTS_KEY, self.class_weights))

    @classmethod
    def load_from_checkpoint(  # type: ignore[override]
        cls,
        checkpoint_path: str | Path,
        map_location: Any = "cpu",
        *,
        trust: bool = False,
        **given: Any,
    ) -> Self:
        """The module in a checkpoint of one's own Trainer or of `sleepnet.train`.

        Parameters
        ----------
        checkpoint_path : str or Path
            The .ckpt file. No code from it is run.
        map_location : str or torch.device
            Where the module goes.
        trust : bool
            Let the network import classes from outside sleepnet.
        **given
            Settings in place of the stored ones. One's own `loss`, `optimizer` or `scheduler` is
            never taken from the file: give it again.
        """
        path = Path(checkpoint_path)
        if not path.is_file():
            raise SleepnetError(f"{path}: is no checkpoint file. Give a .ckpt.")
        stager = load_model(path, trust=trust).as_network(f"{path}: holds no network.")
        checkpoint = load_checkpoint(path)
        stored = checkpoint.get(cls.CHECKPOINT_HYPER_PARAMS_KEY, {})
        settings = {key: stored[key] for key in stored.keys() & _SETTINGS - given.keys()}
        for key in (key for key, value in settings.items() if isinstance(value, dict)):
            raise SleepnetError(
                f"{path}: was trained with its own {key}. Give it again as {key}=; any will do "
                "if you do not train on."
            )
        module = cls(StagingNetwork._around(stager), **settings, **given)
        module.on_load_checkpoint(checkpoint)
        module.load_state_dict(checkpoint["state_dict"], strict=False)  # for a loss that learns
        return module.to(map_location or "cpu")
