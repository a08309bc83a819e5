"""Running a network over a night of any length in bounded memory."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from sleepnet.data.batches.windows import Source
from sleepnet.data.night import Night
from sleepnet.dsp.threads import in_parallel
from sleepnet.nn.montage import BRAIN, ROLES
from sleepnet.nn.network import Network
from sleepnet.nn.reference import summarise

R = TypeVar("R")

_CPU_CHANNEL_EPOCHS = 224  # larger blocks leave the cache; smaller ones queue for Python's lock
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
    return (_features(network, night, epochs[span]) for span in _spans(network, night, len(epochs)))


def _spans(network: Network, night: Night, n_epochs: int) -> list[slice]:
    at_once = _CPU_CHANNEL_EPOCHS if network.temperature.is_cpu else _GPU_CHANNEL_EPOCHS
    size = max(1, at_once // len(night.signal))
    return [slice(first, first + size) for first in range(0, n_epochs, size)]


def _features(network: Network, night: Night, epochs: NDArray[np.int64] | slice) -> Tensor:
    return network.features(on_device(night.signal[:, epochs], network))


def _each_span(network: Network, night: Night, work: Callable[[slice], R]) -> list[R]:
    spans = _spans(network, night, night.n_epochs)
    return in_parallel(work, spans) if network.temperature.is_cpu else [work(s) for s in spans]


@torch.no_grad()
def embed_night(network: Network, night: Night) -> Tensor:
    """(epochs, D). Each epoch is encoded once."""
    mask, roles = (
        on_device(night.usable, network),
        on_device(roles_of(night.channel_types), network),
    )
    if network.encoder.spans_epochs:
        return _embed_by_channel(network, night, mask, roles)
    reference, kept = reference_and_features(network, night, mask)

    def embed(span: slice) -> Tensor:
        features = kept.pop(span.start) if span.start in kept else _features(network, night, span)
        compared = reference[:, span] if reference is not None and network.causal else reference
        return network.join(network.encode(features, compared), mask[:, span], roles)

    return torch.cat(_each_span(network, night, embed))


def reference_and_features(
    network: Network, night: Night, mask: Tensor
) -> tuple[Tensor | None, dict[int, Tensor]]:
    """The front-end's output comes back too, by first epoch, when it is small enough to keep."""
    if network.reference is None:
        return None, {}
    kept = {}

    def summary(span: slice) -> Tensor:
        features = _features(network, night, span)
        if features[:, 0].nbytes * night.n_epochs <= _KEPT_FEATURE_BYTES:
            kept[span.start] = features
        return summarise(features)

    summaries = torch.cat(_each_span(network, night, summary), 1)
    rows = zip(summaries.split(1), mask.split(1), strict=True)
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
