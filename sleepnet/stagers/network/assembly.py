"""From settings to a `Network`."""

from collections.abc import Mapping
from typing import Any

import torch
from torch import Tensor, nn

from sleepnet.core import SleepnetError
from sleepnet.data.settings import Preprocessing
from sleepnet.nn.channel import ChannelEncoder, OwnProfile, Profile, planes
from sleepnet.nn.crf import CRF
from sleepnet.nn.montage import AnyMontage, FixedMontage
from sleepnet.nn.network import Network
from sleepnet.nn.reference import SleepReference
from sleepnet.stagers.targets import instantiate

# The options that decide the weights' shapes and meaning; fine-tuning inherits them.
ARCHITECTURE = (
    "frontend",
    "encoder",
    "head",
    "crf",
    "context",
    "causal",
    "normalise",
    "own_spectrum",
    "montage",
)


def assemble(options: Mapping[str, Any], preprocessing: Preprocessing, n_classes: int) -> Network:
    """Each part is given those of `sfreq`, `in_shape`, `in_features`, `n_classes` and `causal`
    that its constructor names. Sizes are found by passing a blank epoch through."""
    sfreq, causal = preprocessing.sfreq, options["causal"]
    frontend = instantiate(options["frontend"], "frontend", sfreq=sfreq)
    blank = torch.zeros(2, preprocessing.window_samples(preprocessing.epoch_seconds))
    features = _probe(frontend, "frontend", blank)
    spectral = hasattr(frontend, "frequencies")
    reference = None
    if spectral and options["normalise"]:
        reference = SleepReference(frontend.frequencies.detach(), causal)
        features = planes(features)
    elif spectral:
        features = features.unsqueeze(1)
    encoder = instantiate(options["encoder"], "encoder", sfreq=sfreq, in_shape=features.shape[1:])
    spans_epochs = getattr(encoder, "spans_epochs", False)
    if spans_epochs and causal:
        raise SleepnetError("This encoder looks at later epochs. Use model.causal=false.")
    width = _probe(encoder, "encoder", features[:, None] if spans_epochs else features)[0].numel()
    kind = OwnProfile if options.get("own_spectrum") else Profile
    profile = None if reference is None else kind(features.shape[-2], width)
    channels = options["montage"]
    montage = AnyMontage(width) if channels is None else FixedMontage(width, len(channels))
    head = None
    if options["head"]:
        sizes = {"in_features": montage.out_features, "n_classes": n_classes}
        head = instantiate(options["head"], "head", causal=causal, **sizes)
    return Network(
        frontend,
        reference,
        ChannelEncoder(encoder, spectral, profile),
        montage,
        nn.Linear(montage.out_features, n_classes),
        head,
        CRF(n_classes) if options["crf"] else None,
        options["context"],
        causal,
    )


@torch.no_grad()
def _probe(module: nn.Module, label: str, blank: Tensor) -> Tensor:
    try:
        return module.eval()(blank)
    except (RuntimeError, ValueError, TypeError, IndexError) as error:
        raise SleepnetError(
            f"The {label} cannot take epochs of shape {tuple(blank.shape[1:])}: {error}. Waveform "
            "encoders need frontend=raw; spectrogram encoders need gabor or multitaper."
        ) from error
    finally:
        module.train()
