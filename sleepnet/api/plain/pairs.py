"""The `(inputs, stages)` pairs that users see, to and from the `Batch` of sleepnet's own loop."""

from collections.abc import Mapping

import torch
from torch import Tensor

from sleepnet.core import SleepnetError
from sleepnet.data.batches.windows import Batch

Pair = tuple[dict[str, Tensor], Tensor]


def as_pair(batch: Batch) -> Pair:
    inputs = {"signal": batch.signal, "mask": batch.mask, "roles": batch.roles}
    return inputs | (
        {"reference": batch.reference} if batch.reference.numel() else {}
    ), batch.classes


def as_batch(inputs: Mapping[str, Tensor | None], stages: Tensor | None, samples: int) -> Batch:
    """What `inputs` lacks is filled in: usable brain channels, and an empty reference."""
    signal = inputs["signal"]
    if signal is None or signal.dim() != 4 or signal.shape[-1] != samples:
        raise SleepnetError(
            f"The network takes a signal of shape (batch, channels, epochs, {samples}), not "
            f"{None if signal is None else tuple(signal.shape)}. A night's own is "
            "torch.tensor(night.signal)[None]."
        )
    shape, nothing = signal.shape, signal.new_zeros(0, dtype=torch.int64)
    mask, roles, reference = (inputs.get(name) for name in ("mask", "roles", "reference"))
    return Batch(
        signal,
        signal.new_ones(shape[:3], dtype=torch.bool) if mask is None else mask,
        nothing if stages is None else stages,
        nothing.new_zeros(shape[:2]) if roles is None else roles,
        nothing if reference is None else reference,
        nothing if mask is None or mask.is_meta else mask.flatten().nonzero()[:, 0],
    )
