"""The Lightning DataModule over preprocessed nights."""

from collections.abc import Callable, Sequence

from pytorch_lightning import LightningDataModule
from torch import Generator
from torch.utils.data import DataLoader, Dataset

from sleepnet.data.batches.windows import Batch, RandomBatches, Source, TiledBatches

_VALIDATION_CHANNEL_EPOCHS = 256


class NightsDataModule(LightningDataModule):
    """Random windows of `length` epochs for training, and tiled ones for validation.

    `refresh` may bring the sources up to date with the network before each pass.
    """

    def __init__(
        self,
        training: Sequence[Source],
        validation: Sequence[Source],
        *,
        length: int,
        batch_size: int,
        steps_per_pass: int,
        max_channels: int | None,
        seed: int,
        workers: int = 0,
        refresh: Callable[[Sequence[Source]], Sequence[Source]] = list,
    ) -> None:
        super().__init__()
        self.training, self.validation = training, validation
        self.length, self.batch_size, self.steps_per_pass = length, batch_size, steps_per_pass
        self.max_channels, self.seed, self.workers = max_channels, seed, workers
        self.refresh = refresh

    def train_dataloader(self) -> DataLoader[Batch]:
        assert self.trainer is not None
        self.training = self.refresh(self.training)
        seed = (self.seed, self.trainer.current_epoch, self.trainer.global_rank)
        return self._loader(
            RandomBatches(
                self.training,
                self.length,
                self.batch_size,
                self.steps_per_pass,
                self.max_channels,
                seed,
            )
        )

    def val_dataloader(self) -> DataLoader[Batch]:
        assert self.trainer is not None
        self.validation = self.refresh(self.validation)
        rank, world_size = self.trainer.global_rank, self.trainer.world_size
        return self._loader(
            TiledBatches(self.validation, self.length, _VALIDATION_CHANNEL_EPOCHS, rank, world_size)
        )

    def _loader(self, batches: Dataset[Batch]) -> DataLoader[Batch]:
        assert self.trainer is not None
        on_gpu = self.trainer.strategy.root_device.type == "cuda"
        return DataLoader(
            batches,
            batch_size=None,
            num_workers=self.workers,
            pin_memory=on_gpu,
            generator=Generator(),  # else it draws from the global one, and resuming differs
        )
