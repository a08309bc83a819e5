"""The stager around a front-end × encoder × head network."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray
from safetensors.torch import load, save
from torch import Tensor

from sleepnet.core import Hypnogram, SleepnetError, did_you_mean
from sleepnet.data.batches.identity import channel_digests
from sleepnet.data.batches.validation import split_validation
from sleepnet.data.night import Night
from sleepnet.data.settings import Preprocessing
from sleepnet.nn.augment import Augmentation
from sleepnet.nn.network import Network
from sleepnet.stagers.base import ONLY_NETWORKS_FINE_TUNE, Stager
from sleepnet.stagers.checks import check_count
from sleepnet.stagers.network import inference
from sleepnet.stagers.network.assembly import ARCHITECTURE, assemble
from sleepnet.stagers.network.channels import fitted_channels
from sleepnet.stagers.network.schedule import Schedule

WEIGHTS_FILE = "weights.safetensors"
_PARTS = ("frontend", "encoder", "head")


class NetworkStager(Stager):
    """Its arguments are the keys of conf/model/network.yaml; docs/networks.md explains them."""

    runs_on_gpu = takes_partial_montage = True

    def __init__(
        self,
        preprocessing: Preprocessing | None = None,
        n_stages: int = 5,
        seed: int = 0,
        *,
        frontend: Mapping[str, Any],
        encoder: Mapping[str, Any],
        head: Mapping[str, Any] | None = None,
        crf: bool = False,
        context: int = 16,
        causal: bool = False,
        normalise: bool = True,
        montage: Sequence[str] | None = None,
        freeze: Sequence[str] = (),
        augment: Mapping[str, float] | None = None,
        trainer: Mapping[str, Any] | None = None,
        logger: Mapping[str, Any] | None = None,
    ) -> None:
        check_count(1, context=context)
        freeze = [freeze] if isinstance(freeze, str) else list(freeze or ())
        for part in set(freeze).difference(_PARTS):
            raise SleepnetError(f"model.freeze cannot hold '{part}'. {did_you_mean(part, _PARTS)}")
        if montage is not None and not (isinstance(montage, list | tuple) and montage):
            raise SleepnetError(f"model.montage={montage} is no list. Write model.montage=[C3,C4].")
        super().__init__(
            preprocessing,
            n_stages,
            seed,
            frontend=frontend,
            encoder=encoder,
            head=head,
            crf=crf,
            context=context,
            causal=causal,
            normalise=normalise,
            montage=montage,
            freeze=freeze,
            augment=augment or {},
        )
        if causal:
            self.preprocessing = _streamable(self.preprocessing)
        self.augmentation = Augmentation(**(augment or {}))
        # Where and how long it trains is not a part of the model, so these two are not saved.
        self.schedule, self.logger = Schedule(**(trainer or {})), logger or {"name": "csv"}
        self.start: NetworkStager | None = None

    @cached_property
    def network(self) -> Network:
        with torch.random.fork_rng(devices=[]):
            torch.manual_seed(self.seed)
            network = assemble(self.options, self.preprocessing, self.n_stages)
        if self.start is not None:
            _inherit(network, self.start.network)
        return network.eval()

    def start_from(self, start: Stager) -> None:
        """Make `fit` fine-tune `start`, whose architecture and preprocessing replace these."""
        self.start = start.as_network(f"{start.loaded_from}: {ONLY_NETWORKS_FINE_TUNE}")
        self.preprocessing = start.preprocessing
        self.options.update({key: start.options[key] for key in ARCHITECTURE})
        vars(self).pop("network", None)

    def as_network(self, refusal: str = "") -> "NetworkStager":
        return self

    def to(self, device: torch.device | str) -> "NetworkStager":
        self.network.to(device)
        return self

    def restore(self, weights: Mapping[str, Tensor]) -> None:
        self.network.load_state_dict(weights)

    @property
    def n_parameters(self) -> int:
        return sum(parameter.numel() for parameter in self.network.parameters())

    @property
    def preferred_channels(self) -> Sequence[str]:
        return self.options["montage"] or ()

    def embed(self, night: Night) -> NDArray[np.float32]:
        """(epochs, D): what the head sees of each epoch."""
        return inference.embed_night(self.network, self.view(night)).cpu().numpy()

    def view(self, night: Night) -> Night:
        """`night` with the channels that this network takes."""
        return fitted_channels(night, self.options["montage"])

    def split(self, nights: Sequence[Night]) -> tuple[list[Night], list[Night]]:
        return split_validation(nights, self.schedule.validation_share, self.seed)

    def _fit(self, nights: Sequence[Night], workdir: Path | None) -> None:
        self._train(*self.split(nights), workdir)

    def _fit_validated(
        self, nights: Sequence[Night], validation: Sequence[Night], workdir: Path | None
    ) -> None:
        seen = {name for night in validation for name in channel_digests(night)}
        self.trained_on["recordings"] = sorted(seen.union(self.trained_on["recordings"]))
        self._train(
            nights, [night for night in validation if night.hypnogram.scored.any()], workdir
        )

    def _train(
        self, training: Sequence[Night], validation: Sequence[Night], workdir: Path | None
    ) -> None:
        from sleepnet.stagers.network.training import train_network

        if self.options["freeze"] and self.start is None:
            raise SleepnetError("model.freeze keeps a trained model's weights. Add init=MODEL.")
        if self.start is not None:
            for key in ("recordings", "channel_types"):
                self.trained_on[key] = sorted({*self.trained_on[key], *self.start.trained_on[key]})
            self.trained_on["simulated"] &= self.start.trained_on["simulated"]
        vars(self).pop("network", None)
        train_network(self, training, validation, workdir)

    def _predict(self, night: Night) -> Hypnogram:
        night = self.view(night)
        scores = inference.night_scores(self.network, night)
        probabilities = self.network.probabilities(scores).cpu().numpy()
        if not np.isfinite(probabilities[night.has_signal]).all():
            raise SleepnetError(
                f"{night.id}: the network's output is not finite. Check the recording's unit; "
                "if training diverged, train again with a lower trainer.lr."
            )
        probabilities[~night.has_signal] = np.nan
        return Hypnogram.from_probabilities(probabilities, night.epoch_seconds)

    def _save(self, folder: Path) -> Mapping[str, Any]:
        weights = {
            name: x.cpu().contiguous().clone() for name, x in self.network.state_dict().items()
        }
        (folder / WEIGHTS_FILE).write_bytes(save(weights))
        return {}

    def _load(self, folder: Path, state: Mapping[str, Any]) -> None:
        self.restore(load((folder / WEIGHTS_FILE).read_bytes()))


def _streamable(preprocessing: Preprocessing) -> Preprocessing:
    if preprocessing.ica or preprocessing.muscle or preprocessing.artefacts == "luster":
        raise SleepnetError(
            "ICA, muscle rejection and artefacts=luster look at the whole recording. "
            "Switch them off, or use model.causal=false."
        )
    return replace(preprocessing, scaling="none")


def _inherit(network: Network, trained: Network) -> None:
    """All weights but the temperature, and those whose shape follows the set of stages."""
    shapes = {name: weight.shape for name, weight in network.state_dict().items()}
    fitting = {k: v for k, v in trained.state_dict().items() if shapes.get(k) == v.shape}
    del fitting["temperature"]
    network.load_state_dict(fitting, strict=False)
