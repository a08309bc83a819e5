"""Running a network over a night of any length in bounded memory."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from sleepnet.data.batches.windows import Source
from sleepnet.data.night import Night
from sleepnet.nn.montage import BRAIN, ROLES
from sleepnet.nn.network import Network
from sleepnet.nn.reference import summarise

_CPU_CHANNEL_EPOCHS = 128  # small blocks stay in the processor's cache
_GPU_CHANNEL_EPOCHS = 4096
_KEPT_FEATURE_BYTES = 1 << 28
_REFERENCE_EPOCHS = 512
_REFERENCE_VARIANTS = 16
_SHORTEST_STRETCH = 40


def roles_of(channel_types: Sequence[str]) -> NDArray[np.int64]:
    return np.array([ROLES.get(kind, BRAIN) for kind in channel_types], dtype=np.int64)


def on_device(values: NDArray, network: Network) -> Tensor:
    return torch.from_numpy(np.array(values)).to(network.temperature.device)


def feature_blocks(network: Network, night: Night, epochs: NDArray[np.int64]) -> Iterator[Tensor]:
    """The front-end's (channels, some epochs, F, times) output for `epochs`, in their order."""
    on_cpu = network.temperature.device.type == "cpu"
    size = max(1, (_CPU_CHANNEL_EPOCHS if on_cpu else _GPU_CHANNEL_EPOCHS) // len(night.signal))
    for first in range(0, len(epochs), size):
        block = torch.from_numpy(np.asarray(night.signal[:, epochs[first : first + size]]))
        yield network.features(block.to(network.temperature.device))


@torch.no_grad()
def embed_night(network: Network, night: Night) -> Tensor:
    """(epochs, D). Each epoch is encoded once."""
    epochs = np.arange(night.n_epochs)
    mask, roles = (
        on_device(night.usable, network),
        on_device(roles_of(night.channel_types), network),
    )
    if network.encoder.spans_epochs:
        return _embed_by_channel(network, night, mask, roles)
    reference, kept = reference_and_features(network, night, mask)
    embeddings, first = [], 0
    for features in kept or feature_blocks(network, night, epochs):
        span = slice(first, first + features.shape[1])
        compared = reference[:, span] if reference is not None and network.causal else reference
        embeddings.append(network.join(network.encode(features, compared), mask[:, span], roles))
        first = span.stop
    return torch.cat(embeddings)


def reference_and_features(
    network: Network, night: Night, mask: Tensor
) -> tuple[Tensor | None, list[Tensor]]:
    """The front-end's output comes back too when it is small enough to keep."""
    if network.reference is None:
        return None, []
    summaries, kept = [], []
    for features in feature_blocks(network, night, np.arange(night.n_epochs)):
        summaries.append(summarise(features))
        if features[:, 0].nbytes * night.n_epochs <= _KEPT_FEATURE_BYTES:
            kept.append(features)
    rows = zip(torch.cat(summaries, 1).split(1), mask.split(1), strict=True)
    return torch.cat([network.reference(*row) for row in rows]), kept


def _embed_by_channel(network: Network, night: Night, mask: Tensor, roles: Tensor) -> Tensor:
    rows = zip(night.signal, mask, strict=True)
    encoded = [network.encode_night(on_device(x, network)[None], kept[None]) for x, kept in rows]
    return network.join(torch.cat(encoded), mask, roles)


@torch.no_grad()
def night_scores(network: Network, night: Night) -> Tensor:
    """(epochs, classes) uncalibrated log scores."""
    return network.scores(embed_night(network, night), on_device(night.has_signal, network))


@torch.no_grad()
def with_references(network: Network, sources: Sequence[Source], keep: bool) -> list[Source]:
    """The sources with references under the front-end as it is now; `keep` those they have.

    Besides the whole night's, there are variants whose means and deviations come from a stretch
    of it. They teach the network how far to trust these when the mix of stages changes.
    """
    if network.reference is None or (keep and all(s.reference is not None for s in sources)):
        return list(sources)
    return [replace(source, reference=_references(network, source.night)) for source in sources]


def _references(network: Network, night: Night) -> NDArray[np.float32]:
    assert network.reference is not None
    epochs = np.arange(night.n_epochs)
    if not network.causal:
        epochs = epochs[night.has_signal]
        epochs = epochs[:: -(-len(epochs) // _REFERENCE_EPOCHS)]
    mask = on_device(night.usable[:, epochs], network)
    summaries = torch.cat([summarise(x) for x in feature_blocks(network, night, epochs)], 1)
    variants = [network.reference(summaries, mask)]
    if not network.causal and len(epochs) > _SHORTEST_STRETCH:
        random = np.random.default_rng(len(epochs))
        summands = network.reference.summands(summaries, mask)
        for length in np.geomspace(_SHORTEST_STRETCH, len(epochs), _REFERENCE_VARIANTS).astype(int):
            stretch = summands[:, random.integers(len(epochs) - length + 1) :][:, :length]
            local = network.reference.from_sums(stretch.sum(1, keepdim=True))
            variants.append(torch.cat([variants[0][..., :1, :], local[..., 1:, :]], -2))
    return torch.stack(variants).cpu().numpy()
