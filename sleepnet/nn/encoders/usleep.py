import math
from collections.abc import Sequence
from itertools import pairwise

import torch
from torch import Tensor, nn
from torch.nn import functional

from sleepnet.core import SleepnetError
from sleepnet.nn.encoders.layers import maximum

# The authors' settings: 5 filters, times √2 at each level, and a complexity factor of 1.67.
_FIRST_FILTERS, _COMPLEXITY, _PUBLISHED_WIDTH = 5, 1.67, 6
_DEEPEST = 16


def _block(inputs: int, outputs: int, size: int) -> nn.Sequential:
    layer = nn.Conv1d(inputs, outputs, size, padding=size // 2)
    return nn.Sequential(layer, nn.ELU(), nn.BatchNorm1d(outputs))


def _published_widths(width: int, depth: int) -> list[int]:
    filters = [_FIRST_FILTERS]
    for _ in range(depth):
        filters.append(int(filters[-1] * math.sqrt(2)))
    return [int(count * math.sqrt(_COMPLEXITY) * width / _PUBLISHED_WIDTH) for count in filters]


class USleep(nn.Module):
    """U-Sleep's U-Net over a run of epochs: (n, epochs, 1, samples) to (n, epochs, width).

    It labels every sample, then averages over each epoch.

    Parameters
    ----------
    in_shape : sequence of int
        (1, samples), one epoch as the raw front-end gives it.
    width : int
        Planes of the first level, which grow by √2 a level. 6 is the published size.
    pools : sequence of int or None
        None builds the published network. A list builds a smaller one with these pooling
        factors, whose product must divide the samples in an epoch.
    kernel_size : int
        Samples in each convolution; odd.
    depth : int
        Levels of the published network, each of which halves the rate. Unused with `pools`.

    References
    ----------
    Perslev et al. (2021), U-Sleep: resilient high-frequency sleep staging. npj Digital
    Medicine 4, 72.

    Examples
    --------
    >>> encoder = USleep((1, 3000), pools=None)
    >>> round(sum(weight.numel() for weight in encoder.parameters()) / 1e6, 1)
    3.1
    """

    spans_epochs = True

    def __init__(
        self,
        in_shape: Sequence[int],
        width: int = _PUBLISHED_WIDTH,
        pools: Sequence[int] | None = (2, 2, 2, 3, 5, 5, 5),
        kernel_size: int = 9,
        depth: int = 12,
    ) -> None:
        super().__init__()
        if len(in_shape) != 2:
            raise SleepnetError(
                f"U-Sleep cannot take epochs of shape {in_shape}. Use frontend=raw."
            )
        if not 1 <= depth <= _DEEPEST:
            raise SleepnetError(f"encoder.depth={depth} is not usable. Give 1 to {_DEEPEST}.")
        if pools is None:
            self.pools, widths, narrow_size = [2] * depth, _published_widths(width, depth), 2
        elif in_shape[-1] % math.prod(pools):
            raise SleepnetError(
                f"encoder.pools={list(pools)} do not fit epochs of {in_shape[-1]} samples. Give "
                "pools whose product divides that, or encoder.pools=null and an encoder.depth."
            )
        else:
            self.pools, narrow_size = list(pools), 3
            widths = [round(width * math.sqrt(2) ** level) for level in range(len(pools) + 1)]
        self.down = nn.ModuleList(
            _block(a, b, kernel_size) for a, b in pairwise([in_shape[0], *widths])
        )
        self.narrow = nn.ModuleList(_block(b, a, narrow_size) for a, b in pairwise(widths))
        self.up = nn.ModuleList(_block(2 * a, a, kernel_size) for a in widths[:-1])
        self.dense = nn.Conv1d(widths[0], widths[0], 1)

    def forward(self, epochs: Tensor) -> Tensor:
        x = epochs.transpose(1, 2).flatten(2)
        length, step = x.shape[-1], math.prod(self.pools)
        if epochs.shape[-1] % step:
            # Padding once spares cropping at each level. Two steps leave batch norm two values.
            x = functional.pad(x, (0, (length // step + 2) * step - length))
        x = self.down[0](x)
        skips = []
        for level, pool in enumerate(self.pools):
            skips.append(x)
            x = self.down[level + 1](maximum(x.unflatten(-1, (-1, pool))))
        for level in reversed(range(len(self.pools))):
            narrow = self.narrow[level](x.repeat_interleave(self.pools[level], dim=-1))
            skip = skips.pop()
            x = self.up[level](torch.cat([narrow[..., : skip.shape[-1]], skip], 1))
        means = functional.avg_pool1d(self.dense(x).tanh(), epochs.shape[-1])
        kept = torch.arange(epochs.shape[1], device=x.device)  # a slice would tie up torch.export
        return functional.elu(means[..., kept]).transpose(1, 2)
