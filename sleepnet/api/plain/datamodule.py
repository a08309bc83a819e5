"""The batches of sleepnet's own training, for any LightningModule."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from torch.utils.data import DataLoader

from sleepnet.api.plain.dataset import (
    USUAL_LENGTH,
    check_counts,
    sources_for,
    tell_of_unused_channels,
)
from sleepnet.api.plain.network import StagingNetwork
from sleepnet.api.plain.pairs import Pair, as_pair
from sleepnet.core import SleepnetError
from sleepnet.data.batches.datamodule import NightsDataModule
from sleepnet.data.batches.validation import split_validation
from sleepnet.data.batches.windows import Window, collate
from sleepnet.data.night import Night
from sleepnet.stagers.network.batches import measured
from sleepnet.stagers.network.schedule import Schedule


class SleepDataModule(NightsDataModule):
    """Batches of `(inputs, stages)`, shaped as a DataLoader gives those of a `WindowDataset`.

    Training draws random windows, and validation sees each scored epoch once, also over several
    processes. Testing and prediction take the `test` nights whole, one in a batch. If the
    Trainer's module is a `StagingModule` or holds a `StagingNetwork`, the batches suit that.

    Parameters
    ----------
    training : sequence of Night
        From `load_corpus`.
    validation : sequence of Night, optional
        By default a tenth of `training`: whole subjects from ten on, else blocks of each night.
    test : sequence of Night
        For `Trainer.test` and `Trainer.predict`.
    length : int, optional
        Epochs in a window; by default as many as the network sees at once, or 20.
    batch_epochs : int
        Epochs in a training batch, over all its windows.
    steps_per_epoch : int, optional
        Batches in a pass; by default enough to see as many epochs as are scored, and 25 or more.
    max_channels : int or None
        Of each type, drawn for each training window. None keeps all.
    n_stages : {5, 4, 3, 2}, optional
        By default the network's, or 5.
    seed : int
        Decides the windows and the validation split.
    workers : int
        Processes that read batches.

    Attributes
    ----------
    training_nights, validation_nights, test_nights : list of Night

    Examples
    --------
    >>> import sleepnet
    >>> nights = sleepnet.load_corpus("simulated", subjects=2, nights=1, hours=0.5)
    >>> data = sleepnet.SleepDataModule(nights, length=10, batch_epochs=40)
    >>> inputs, stages = next(iter(data.train_dataloader()))
    >>> inputs["signal"].shape, stages.shape
    (torch.Size([4, 1, 10, 3000]), torch.Size([4, 10]))
    """

    def __init__(
        self,
        training: Sequence[Night] = (),
        validation: Sequence[Night] | None = None,
        test: Sequence[Night] = (),
        *,
        length: int | None = None,
        batch_epochs: int = Schedule.batch_epochs,
        steps_per_epoch: int | None = None,
        max_channels: int | None = Schedule.max_channels,
        n_stages: int | None = None,
        seed: int = 0,
        workers: int = 0,
    ) -> None:
        check_counts(length=length, batch_epochs=batch_epochs)
        check_counts(steps_per_epoch=steps_per_epoch, max_channels=max_channels)
        training = [night for night in training if night.hypnogram.scored.any()]
        if validation is None:
            training, validation = split_validation(training, Schedule.validation_share, seed)
        self.training_nights, self.validation_nights = list(training), list(validation)
        self.test_nights = list(test)
        self._asked = length, batch_epochs, max_channels, n_stages
        self._network: Any = ...  # none was looked for yet
        scored = sum(int(night.hypnogram.scored.sum()) for night in training)
        schedule = Schedule(batch_epochs=batch_epochs, steps_per_epoch=steps_per_epoch)
        super().__init__(
            [],
            [],
            length=USUAL_LENGTH,
            batch_size=1,
            steps_per_pass=partial(schedule.steps, scored),
            max_channels=max_channels,
            seed=seed,
            workers=workers,
        )

    def _suit_the_module(self) -> None:
        module = self.trainer and self.trainer.lightning_module
        held = [getattr(module, "staging_network", None), *(module.modules() if module else ())]
        network = next((x for x in held if isinstance(x, StagingNetwork)), None)
        if network is self._network:
            return
        length, batch_epochs, max_channels, n_stages = self._asked
        self.training = sources_for(self.training_nights, network, n_stages)
        self.validation = sources_for(self.validation_nights, network, n_stages)
        self._test = sources_for(self.test_nights, network, n_stages)
        self.length = length or (network.network.context if network else USUAL_LENGTH)
        self.batch_size = max(1, batch_epochs // self.length)
        self.max_channels = None if network and network._stager.options["montage"] else max_channels
        self.refresh = partial(measured, network.network) if network else list
        self._network = network

    def train_dataloader(self) -> DataLoader[Any]:
        """Random windows, which depend on the seed, the pass and the process alone."""
        if not self.training_nights:
            raise SleepnetError("No training epoch is scored. Give SleepDataModule scored nights.")
        self._suit_the_module()
        if self._network:
            tell_of_unused_channels(self.training_nights, self._network)
        return _giving_pairs(super().train_dataloader())

    def val_dataloader(self) -> DataLoader[Any]:
        """Windows that hold each validation epoch once."""
        self._suit_the_module()
        return _giving_pairs(super().val_dataloader())

    def test_dataloader(self) -> DataLoader[Any]:
        """Each test night as a batch of one."""
        if not self.test_nights:
            raise SleepnetError("There are no nights to stage. Give SleepDataModule(test=nights).")
        self._suit_the_module()
        nights: Any = self._test
        return DataLoader(nights, None, collate_fn=_whole, num_workers=self.workers)

    def predict_dataloader(self) -> DataLoader[Any]:
        """Each test night as a batch of one."""
        return self.test_dataloader()


def _giving_pairs(loader: DataLoader[Any]) -> DataLoader[Any]:
    loader.collate_fn = as_pair
    return loader


def _whole(source: Any) -> Pair:
    window = Window(source, 0, np.arange(len(source.roles)))
    return as_pair(collate([window], source.night.n_epochs))
