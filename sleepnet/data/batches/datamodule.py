"""The Lightning DataModule over preprocessed nights."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

from pytorch_lightning import LightningDataModule
from torch import Generator
from torch.utils.data import DataLoader, DistributedSampler

from sleepnet.data.batches.windows import Batch, RandomBatches, Source, TiledBatches

_FEWEST_VALIDATION_CHANNEL_EPOCHS = 256


class _OwnShare(DistributedSampler):
    """The keys of batches that are already this process's own, so Lightning splits no further."""

    def __init__(self, length: int, keys: Callable[[], Iterator[Any]] | None = None) -> None:
        positions: Any = range(length)
        super().__init__(positions, num_replicas=1, rank=0, shuffle=False)
        self.keys = keys or super().__iter__

    def __iter__(self) -> Iterator[Any]:
        return self.keys()


class NightsDataModule(LightningDataModule):
    """Random windows of `length` epochs for training, and tiled ones for validation.

    `steps_per_pass` may be a function of the number of processes.
    `refresh` may bring the sources up to date with the network before each pass.
    """

    def __init__(
        self,
        training: Sequence[Source],
        validation: Sequence[Source],
        *,
        length: int,
        batch_size: int,
        steps_per_pass: int | Callable[[int], int],
        max_channels: int | None,
        seed: int,
        workers: int = 0,
        refresh: Callable[[Sequence[Source]], Sequence[Source]] = list,
    ) -> None:
        super().__init__()
        self.training, self.validation = training, validation
        self.length, self.batch_size, self.steps_per_pass = length, batch_size, steps_per_pass
        self.max_channels, self.seed, self.workers = max_channels, seed, workers
        self.refresh, self._resumed_at = refresh, (0, 0)

    def train_dataloader(self) -> DataLoader[Batch]:
        trainer: Any = self.trainer
        self.training = self.refresh(self.training)
        steps = self.steps_per_pass
        count = steps if isinstance(steps, int) else steps(trainer.world_size if trainer else 1)

        def keys() -> Iterator[tuple[int, int, int]]:
            done, rank = (trainer.current_epoch, trainer.global_rank) if trainer else (0, 0)
            done, first = max((done, 0), self._resumed_at)
            return ((done, rank, step) for step in range(first, count))

        batches = RandomBatches(
            self.training, self.length, self.batch_size, count, self.max_channels, [self.seed]
        )
        return self._loader(batches, _OwnShare(count, keys))

    def val_dataloader(self) -> DataLoader[Batch]:
        self.validation = self.refresh(self.validation)
        share = (self.trainer.global_rank, self.trainer.world_size) if self.trainer else (0, 1)
        size = max(_FEWEST_VALIDATION_CHANNEL_EPOCHS, 2 * self.batch_size * self.length)
        batches = TiledBatches(self.validation, self.length, size, *share)
        return self._loader(batches, _OwnShare(len(batches)))

    def _loader(self, batches: Any, sampler: _OwnShare) -> DataLoader[Batch]:
        on_gpu = self.trainer is not None and self.trainer.strategy.root_device.type == "cuda"
        return DataLoader(
            batches,
            batch_size=None,
            sampler=sampler,
            num_workers=self.workers,
            pin_memory=on_gpu,
            generator=Generator(),  # else it draws from the global one, and resuming differs
        )

    def state_dict(self) -> dict[str, Any]:
        """The pass and the step that come next."""
        trainer: Any = self.trainer
        done = trainer.fit_loop.epoch_loop.batch_progress.current.ready
        if done < trainer.num_training_batches:
            return {"next": (trainer.current_epoch, done)}
        return {"next": (trainer.current_epoch + 1, 0)}

    def load_state_dict(self, state_dict: dict[str, Any]) -> None:
        self._resumed_at = state_dict["next"]

    def teardown(self, stage: str) -> None:
        self._resumed_at = (0, 0)
