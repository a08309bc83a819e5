"""Stand-ins for torch's own operations, where those are slow or compile badly."""

from typing import cast

import torch
from torch import Tensor, nn

_SELU_SCALE = 1.0507009873554805
_SELU_ALPHA = 1.6732632423543772
_VALUES_IN_CACHE = 1 << 19


def maximum(x: Tensor) -> Tensor:
    """(..., n) to (...)."""
    # Compiled, amax's gradient seeks the maximum among recomputed values, misses, and is NaN.
    return x.max(-1).values if torch.compiler.is_compiling() else x.amax(-1)


def _predicting_on_cpu(x: Tensor) -> bool:
    plain = not (torch.compiler.is_compiling() or x.requires_grad)
    return plain and x.is_cpu and x.dtype == torch.float32


class SELU(nn.SELU):
    """Predicts with exp, which a CPU computes several times as fast as torch's expm1."""

    def forward(self, x: Tensor) -> Tensor:
        if not _predicting_on_cpu(x):
            return super().forward(x)
        below = x.clamp(max=0).exp_().sub_(1).mul_(_SELU_SCALE * _SELU_ALPHA)
        return below.add_(x.relu(), alpha=_SELU_SCALE)


class Halve(nn.MaxPool2d):
    """2 × 2 max pooling that predicts without finding the places, which only gradients need."""

    def __init__(self) -> None:
        super().__init__(2)

    def forward(self, x: Tensor) -> Tensor:
        if not _predicting_on_cpu(x):
            return super().forward(x)
        rows = torch.maximum(x[..., :-1:2, :], x[..., 1::2, :])
        return torch.maximum(rows[..., :-1:2], rows[..., 1::2])


class PoolingFirst(nn.Sequential):
    """A convolution, its pooling, and further layers. The first two predict in small pieces.

    The planes between them are the network's largest, and would cost more to allocate than to fill.
    """

    def forward(self, x: Tensor) -> Tensor:
        if torch.is_grad_enabled() or not _predicting_on_cpu(x):
            return super().forward(x)
        convolution, pooling, *rest = self
        planes = cast(nn.Conv2d, convolution).out_channels
        size = max(1, _VALUES_IN_CACHE // (planes * x.shape[2:].numel()))
        x = torch.cat([pooling(convolution(piece)) for piece in x.split(size)])
        for layer in rest:
            x = layer(x)
        return x
