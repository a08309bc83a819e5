"""A staging network as an ordinary batched module."""

from collections.abc import Sequence
from copy import copy, deepcopy
from pathlib import Path
from typing import Any, Self

import torch
from torch import Tensor, nn

from sleepnet.api.config import compose
from sleepnet.api.plain.corpus import PreprocessingLike, preprocessing_option
from sleepnet.api.plain.pairs import as_batch
from sleepnet.core import SleepnetError, warn
from sleepnet.data.batches.windows import Batch, Source
from sleepnet.data.cache.entry import CachedNight
from sleepnet.data.cache.upkeep import read_description
from sleepnet.data.night import Night
from sleepnet.data.settings import Preprocessing
from sleepnet.nn.network import Network
from sleepnet.stagers.base import Stager
from sleepnet.stagers.loading import build_stager
from sleepnet.stagers.network import NetworkStager
from sleepnet.stagers.network.batches import embed_batch, hold_frozen
from sleepnet.stagers.network.calibration import calibrate
from sleepnet.stagers.network.channels import use_channel_types

_CHANNEL_EPOCHS_AT_ONCE = 4096


class StagingNetwork(nn.Module):
    """Front-end × encoder × head: (batch, channels, epochs, samples) to (batch, epochs, classes).

    Parameters
    ----------
    model : str
        "network", or a reference network such as "usleep".
    frontend, encoder, head : str, dict, nn.Module or its class, optional
        A part by name ("none" for no head), changes to its settings, or one's own. An instance
        is copied.
    n_stages : {5, 4, 3, 2}
        How many stages to tell apart.
    preprocessing : dict, str or Preprocessing, optional
        That of the nights, which a saved model repeats on new recordings.
    channel_types : sequence of str
        With "eog" or "emg", such channels get weights of their own.
    pretrained : "auto" or bool
        "auto" starts from the built-in model if the design and preprocessing are its own.
    init : str, Path or Stager, optional
        A trained network to start from. It brings its own design and preprocessing.
    trust : bool
        Let `init` import classes from outside sleepnet.
    seed : int
        Decides the starting weights.
    **options
        Further settings of conf/model/network.yaml, such as `context` or `crf`.

    Attributes
    ----------
    network : nn.Module
        Holds the parts `frontend`, `encoder` and `head`.
    preprocessing : Preprocessing
        To hand to `load_corpus`.

    Examples
    --------
    >>> import sleepnet, torch
    >>> network = sleepnet.StagingNetwork(head="tcn", n_stages=3).eval()
    >>> network(torch.randn(2, 1, 6, 3000)).shape
    torch.Size([2, 6, 3])
    """

    def __init__(
        self,
        model: str = "network",
        *,
        frontend: Any = None,
        encoder: Any = None,
        head: Any = None,
        n_stages: int = 5,
        preprocessing: PreprocessingLike = None,
        channel_types: Sequence[str] = ("eeg",),
        pretrained: str | bool = "auto",
        init: str | Path | Stager | None = None,
        trust: bool = False,
        seed: int = 0,
        **options: Any,
    ) -> None:
        super().__init__()
        parts = {"frontend": frontend, "encoder": encoder, "head": head}
        settings = {key: part for key, part in parts.items() if part is not None}
        settings |= {"model": model, "n_stages": n_stages, "pretrained": pretrained, "seed": seed}
        settings |= {f"model.{key}": value for key, value in options.items()}
        config = compose("train", options=settings | preprocessing_option(preprocessing))
        stager = build_stager(config | {"init": init, "trust": trust})
        self._hold(stager.as_network(f"model={model!r} is no network."), channel_types)

    @classmethod
    def _around(cls, stager: NetworkStager) -> Self:
        module = cls.__new__(cls)
        nn.Module.__init__(module)
        module._hold(stager, stager.trained_on.get("channel_types", ("eeg",)))
        return module

    def _hold(self, stager: NetworkStager, channel_types: Sequence[str]) -> None:
        self._stager, self.preprocessing = stager, stager.preprocessing
        self._channel_types = (
            {channel_types} if isinstance(channel_types, str) else {*channel_types}
        )
        self.network: Network = stager.network
        use_channel_types(self.network, self._channel_types)
        self.train()

    def train(self, mode: bool = True) -> Self:
        """As for any module; batch norm in the parts named by `freeze` stays still."""
        super().train(mode)
        hold_frozen(self.network, self._stager.options["freeze"])
        return self

    def forward(
        self,
        signal: Tensor,
        mask: Tensor | None = None,
        roles: Tensor | None = None,
        reference: Tensor | None = None,
    ) -> Tensor:
        """(batch, epochs, classes) logits. The arguments are the `inputs` of a `WindowDataset`.

        Parameters
        ----------
        signal : Tensor
            (batch, channels, epochs, samples), preprocessed. The head slides over any number
            of epochs.
        mask : Tensor, optional
            (batch, channels, epochs), False where a channel is missing.
        roles : Tensor, optional
            (batch, channels): 0 for brain channels, 1 for EOG, 2 for EMG.
        reference : Tensor, optional
            What is typical of each channel's night. Without it, each row of the batch is taken
            for a whole night.
        """
        inputs = {"signal": signal, "mask": mask, "roles": roles, "reference": reference}
        embeddings, present = self._embed(self._batch(inputs))
        if signal.shape[2] == self.network.context:
            return self.network.window_scores(embeddings, present)
        return self._sliding(embeddings, present)

    def _batch(self, inputs: Any, stages: Tensor | None = None) -> Batch:
        samples = self.preprocessing.window_samples(self.preprocessing.epoch_seconds)
        return as_batch(inputs, stages, samples)

    def _embed(self, batch: Batch) -> tuple[Tensor, Tensor]:
        network, length = self.network, batch.signal.shape[2]
        if batch.reference.numel() or (network.training and network.reference is None):
            return embed_batch(network, batch, None)
        if network.training and length <= network.context:
            warn(
                "This network compares each epoch with its night, but these windows come without "
                "a reference. Draw them from WindowDataset(nights, network)."
            )
        size = max(1, _CHANNEL_EPOCHS_AT_ONCE // length)
        signals, masks = (x.flatten(0, 1).split(size) for x in (batch.signal, batch.mask))
        encoded = torch.cat(list(map(network.encode_night, signals, masks)))
        encoded = encoded.unflatten(0, batch.roles.shape)
        return network.montage(encoded, batch.mask, batch.roles), batch.mask.any(1)

    def _sliding(self, embeddings: Tensor, present: Tensor) -> Tensor:
        return torch.stack(list(map(self.network.scores, embeddings, present)))

    def _sources(self, nights: Sequence[Night]) -> list[Source]:
        for night in nights:
            _check_preprocessing(night, self.preprocessing)
        return self._stager.sources(nights)

    def _record(self, nights: Sequence[Night]) -> None:
        """Add `nights` to what the model knows that it has seen."""
        stager = self._stager
        earlier = stager.trained_on
        if nights:
            stager.record_training(nights)
        else:
            start = stager.start.trained_on if stager.start else {}
            unknown = {"simulated": False, "channel_types": sorted(self._channel_types)}
            unknown |= {"recordings": start.get("recordings", []), "pretrained": stager.pretrained}
            stager.trained_on = earlier or unknown
        if earlier:
            now = stager.trained_on
            now |= {k: sorted({*now[k], *earlier[k]}) for k in ("recordings", "channel_types")}
            now["simulated"] &= earlier["simulated"]
            now["pretrained"] = earlier.get("pretrained")

    def to_model(self, training: Sequence[Night] = (), validation: Sequence[Night] = ()) -> Stager:
        """A copy on the CPU, as a model that `sleepnet.predict` takes and whose `save` writes it.

        Parameters
        ----------
        training : sequence of Night
            What it learned from, so that an evaluation on the same recordings warns.
        validation : sequence of Night
            Nights on which to calibrate its probabilities.

        Examples
        --------
        >>> import sleepnet
        >>> sleepnet.StagingNetwork().to_model().save("model").name
        'model'
        """
        self._record(training)
        model = copy(self._stager)
        model.trained_on = deepcopy(model.trained_on)
        model.network = deepcopy(self.network).cpu().eval()
        if validation:
            calibrate(model.network, self._sources(validation))
        return model


def _check_preprocessing(night: Night, wanted: Preprocessing) -> None:
    if isinstance(night, CachedNight):
        found = read_description(night.entry)["settings"]
    else:  # any other night tells no more than this
        found = {"sfreq": night.sfreq, "epoch_seconds": night.epoch_seconds}
    for key, value in found.items():
        if value != getattr(wanted, key):
            raise SleepnetError(
                f"{night.id}: was preprocessed with {key}={value}, and the network takes "
                f"{key}={getattr(wanted, key)}. Use load_corpus(..., "
                "preprocessing=network.preprocessing), or give the network the nights' settings."
            )
