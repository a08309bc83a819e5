"""The stager around a front-end × encoder × head network."""

import json
from collections.abc import Callable, Mapping, Sequence
from copy import deepcopy
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray
from safetensors.torch import load, save
from torch import Tensor

from sleepnet.core import Hypnogram, SleepnetError, did_you_mean, stage_set, warn
from sleepnet.data.batches.identity import night_digest, recording_digests
from sleepnet.data.batches.order import in_no_order
from sleepnet.data.batches.validation import split_validation
from sleepnet.data.batches.windows import Source
from sleepnet.data.night import Night
from sleepnet.data.settings import Preprocessing
from sleepnet.io.progress import say
from sleepnet.nn.augment import Augmentation
from sleepnet.nn.montage import ROLES
from sleepnet.nn.network import Network
from sleepnet.stagers import builtin
from sleepnet.stagers.base import BUILTIN, DESCRIPTION_FILE, ONLY_NETWORKS_FINE_TUNE, Stager
from sleepnet.stagers.checks import check_count
from sleepnet.stagers.network import inference
from sleepnet.stagers.network.assembly import ARCHITECTURE, assemble
from sleepnet.stagers.network.channels import fitted_channels, use_channel_types
from sleepnet.stagers.network.loggers import check_logger
from sleepnet.stagers.network.schedule import Schedule
from sleepnet.stagers.objects import describe, outline, unwritten

WEIGHTS_FILE = "weights.safetensors"
_PARTS = ("frontend", "encoder", "head")
# Settings with a `_target_`, a module, or what makes one.
Part = Mapping[str, Any] | Callable[..., Any]


class NetworkStager(Stager):
    """A front-end × encoder × head network that trains with Lightning.

    Parameters
    ----------
    preprocessing, n_stages, seed
        As for `Stager`.
    frontend, encoder, head : dict, nn.Module or its class
        A dict names the class by `_target_`, beside its arguments. The head is optional.
    crf : bool
        Put a linear-chain CRF on top.
    context : int
        Epochs that the head sees at once.
    causal : bool
        Let an epoch see only its past, as streaming needs.
    normalise : bool
        Compare each spectrogram with its own night.
    own_spectrum : bool
        With `normalise`, also see each epoch's own spectrum, less its gain.
    montage : sequence of str, optional
        Channels that each get weights of their own; by default any channels share one set.
    freeze : sequence of {"frontend", "encoder", "head"}
        Parts that fine-tuning leaves as they are.
    augment, trainer, logger : dict, optional
        The settings of those names in a config.

    Examples
    --------
    >>> from sleepnet.nn.encoders import TinySleepNet
    >>> from sleepnet.nn.frontends import Raw
    >>> NetworkStager(frontend=Raw, encoder=TinySleepNet).network.classifier.in_features
    2048
    """

    runs_on_gpu = takes_partial_montage = True
    start: "NetworkStager | None"

    def __init__(
        self,
        preprocessing: Preprocessing | None = None,
        n_stages: int = 5,
        seed: int = 0,
        *,
        frontend: Part,
        encoder: Part,
        head: Part | None = None,
        crf: bool = False,
        context: int = 16,
        causal: bool = False,
        normalise: bool = True,
        own_spectrum: bool = False,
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
            own_spectrum=own_spectrum,
            montage=montage,
            freeze=freeze,
            augment=augment or {},
        )
        if causal:
            self.preprocessing = _streamable(self.preprocessing)
        self.augmentation = Augmentation(**(augment or {}))
        # Where and how long it trains is not a part of the model, so these two are not saved.
        self.schedule, self.logger = Schedule.of(trainer), logger or {"name": "csv"}
        self._trainer_settings = trainer
        check_logger(self.logger)

    @cached_property
    def network(self) -> Network:
        with torch.random.fork_rng(devices=[]):
            torch.manual_seed(self.seed)
            network = assemble(self.options, self.preprocessing, self.n_stages)
        if not isinstance(self.options["head"] or {}, Mapping):
            _try_head(network, self.n_stages)
        if self.start is not None:
            _inherit(network, self.start, self.n_stages, self.options["freeze"])
        return network.eval()

    def start_from(self, start: Stager) -> None:
        """Make `fit` fine-tune `start`, whose architecture and preprocessing replace these."""
        self.start = start.as_network(f"{start.loaded_from}: {ONLY_NETWORKS_FINE_TUNE}")
        self._tell_what_is_replaced(self._differences(start.description()))
        self.preprocessing = start.preprocessing
        self.options.update({key: start.options[key] for key in ARCHITECTURE})
        vars(self).pop("network", None)

    def can_start_from(self, description: Mapping[str, Any]) -> bool:
        return not self._differences(description)

    def _tell_what_is_replaced(self, replaced: Sequence[str]) -> None:
        """The built-in model has the default design, so what differs from it was chosen."""
        if replaced and (path := builtin.FOLDER / DESCRIPTION_FILE).is_file():
            chosen = self._differences(json.loads(path.read_bytes()))
            if lost := [key for key in replaced if key in chosen]:
                warn(
                    f"The model in init brings its own {', '.join(lost)}, so yours is not used. "
                    "To train with yours, leave out init."
                )

    def _differences(self, description: Mapping[str, Any]) -> list[str]:
        """The settings that a start from the network so described would replace."""
        mine, theirs = describe(self.options), describe(description["options"])
        keys = [key for key in ARCHITECTURE if mine[key] != theirs.get(key)]
        same = self.preprocessing == Preprocessing(**description["preprocessing"])
        names = [key if key in _PARTS else f"model.{key}" for key in keys]
        return names if same else [*names, "preprocessing"]

    def description(self) -> dict[str, Any]:
        options = dict(self.options)
        for part in _PARTS:
            if not isinstance(options[part] or {}, Mapping):
                module = getattr(self.network, part)
                options[part] = outline(module.encoder if part == "encoder" else module)
        return super().description() | {"options": options}

    def record_training(self, nights: Sequence[Night]) -> list[Night]:
        labelled = super().record_training(nights)
        if self.start is not None:
            own, earlier = self.trained_on, self.start.trained_on
            own["recordings"] = sorted({*own["recordings"], *earlier.get("recordings", ())})
            own["simulated"] &= earlier.get("simulated", False)
            # EOG and EMG that only the simulation had must not be picked for this model.
            if self.pretrained != BUILTIN:
                own["channel_types"] = sorted({*own["channel_types"], *earlier["channel_types"]})
        return labelled

    def as_network(self, refusal: str = "") -> "NetworkStager":
        return self

    def to(self, device: torch.device | str) -> "NetworkStager":
        self.network.to(device)
        return self

    def restore(self, weights: Mapping[str, Tensor]) -> None:
        self.network.load_state_dict(weights)
        use_channel_types(self.network, self.trained_on.get("channel_types", ()))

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

    def sources(self, nights: Sequence[Night]) -> list[Source]:
        """The nights as batches are drawn from them."""
        classes, roles = self.stage_set.classes, inference.roles_of
        views = (fitted_channels(night, self.options["montage"], lazy=True) for night in nights)
        return [Source(x, classes(x.hypnogram.stages), roles(x.channel_types)) for x in views]

    def split(self, nights: Sequence[Night]) -> tuple[list[Night], list[Night]]:
        return split_validation(nights, self.schedule.validation_share, self.seed)

    def _fit(self, nights: Sequence[Night], workdir: Path | None) -> None:
        self._train(*self.split(nights), workdir)

    def _fit_validated(
        self, nights: Sequence[Night], validation: Sequence[Night], workdir: Path | None
    ) -> None:
        seen = {name for night in validation for name in recording_digests(night)}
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
            people = {night.subject for night in (*training, *validation)}
            self.schedule = Schedule.of(self._trainer_settings, tuned_on=len(people))
            # The start has learned how stages follow each other, which would mislead it on clips.
            self.options["context"] = self.start.options["context"]
            if self.options["context"] > 1 and in_no_order(training):
                self.options["context"] = 1
                warn(
                    "The training epochs follow each other in no order, as shuffled clips do, so "
                    "the model will stage each epoch alone (model.context=1)."
                )
        vars(self).pop("network", None)
        use_channel_types(self.network, self.trained_on["channel_types"])
        description = self.description()
        for name in unwritten(description["options"])[:1]:
            say(
                f"The network holds {name}, which cannot be saved. It will stage in this process, "
                "but load_model will refuse it. Keep to numbers, tensors, modules and importable "
                "classes and functions, or name your class by _target_."
            )
        self.history, self.cut_short, start_share = train_network(
            self.network,
            self.sources(training),
            self.sources(validation),
            schedule=self.schedule,
            augmentation=self.augmentation,
            description=description,
            data_digests=[night_digest(night) for night in (*training, *validation)],
            logger=self.logger,
            workdir=workdir,
            fine_tuning=self.start is not None,
        )
        if self.start is not None:
            self.trained_on["start_share"] = start_share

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


@torch.no_grad()
def _try_head(network: Network, n_stages: int) -> None:
    """A head that came ready-made was not told the sizes."""
    head = network.eval().head
    width: Any = network.classifier.in_features
    assert head is not None
    cure = f"It must turn (batch, epochs, {width}) and a mask into (batch, epochs, {n_stages})."
    try:
        shape = head(torch.zeros(1, 2, width), torch.ones(1, 2, dtype=torch.bool)).shape
    except (RuntimeError, TypeError, ValueError, AttributeError, AssertionError) as error:
        raise SleepnetError(f"The head cannot take its input: {error}. {cure}") from error
    if shape != (1, 2, n_stages):
        raise SleepnetError(f"The head gives the shape {tuple(shape)}. {cure}")


def _inherit(network: Network, start: NetworkStager, n_stages: int, freeze: Sequence[str]) -> None:
    """Take every weight that fits but the temperature, and freeze those of the named parts.

    For coarser stages, an output layer starts from the mean of the stages that merge, and learns.
    """
    network.montage = deepcopy(start.network.montage).cpu()
    use_channel_types(network, ROLES)  # until training shows which are needed
    weights, trained = network.state_dict(), start.network.state_dict()
    fitting = {k: v for k, v in trained.items() if k in weights and weights[k].shape == v.shape}
    for name, weight in network.named_parameters():
        if name in fitting and name.partition(".")[0] in freeze:
            weight.requires_grad_(False)
    members = torch.eye(n_stages)[:, list(stage_set(n_stages).class_of_stage)]
    for name in weights.keys() & trained.keys() - fitting.keys():
        old, new = trained[name].cpu(), weights[name]
        if (len(old), len(new)) == members.T.shape and old.shape[1:] == new.shape[1:]:
            fitting[name] = torch.tensordot(members / members.sum(1, keepdim=True), old, 1)
    del fitting["temperature"]
    network.load_state_dict(fitting, strict=False)
