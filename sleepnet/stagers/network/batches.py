"""How a network meets its training batches, with or without Lightning."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from sleepnet.data.batches.windows import Batch, Source
from sleepnet.io.progress import track
from sleepnet.nn.augment import Augmentation
from sleepnet.nn.network import Network
from sleepnet.nn.reference import compare
from sleepnet.stagers.network.inference import with_references


def embed_batch(
    network: Network, batch: Batch, augment: Augmentation | None
) -> tuple[Tensor, Tensor]:
    """(batch, epochs, D), and (batch, epochs) where a channel is present."""
    signal, mask, scores = batch.signal, batch.mask, None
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


def measured(network: Network, sources: Sequence[Source]) -> list[Source]:
    """The sources with each night's typical spectra; taken again only if the front-end learns."""
    keep = not any(weight.requires_grad for weight in network.frontend.parameters())
    if network.reference is None or (keep and all(s.reference is not None for s in sources)):
        return list(sources)
    return [with_references(network, [s], keep)[0] for s in track(sources, "Measuring nights")]


def hold_frozen(network: Network, frozen: Sequence[str]) -> None:
    """Stop batch norm in the `frozen` parts from following the batches."""
    for part in (getattr(network, name) for name in frozen):
        for layer in () if part is None else part.modules():
            if isinstance(layer, nn.modules.batchnorm._BatchNorm):
                layer.eval()


def class_counts(sources: Sequence[Source], n_stages: int) -> np.ndarray:
    """(n_stages,) scored epochs."""
    return np.sum([np.bincount(s.classes + 1, minlength=n_stages + 1)[1:] for s in sources], axis=0)


def class_weights(counts: np.ndarray, power: float) -> Tensor:
    """count^-power, with a mean of 1 over the epochs. A class never seen weighs nothing."""
    weights = np.where(counts > 0, np.maximum(counts, 1.0) ** -power, 0.0)
    return torch.tensor(weights * counts.sum() / (weights @ counts), dtype=torch.float32)
