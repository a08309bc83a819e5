from collections.abc import Sequence
from itertools import pairwise

import torch
from torch import Tensor, nn

from sleepnet.core import SleepnetError
from sleepnet.nn.encoders.layers import SELU, Halve, PoolingFirst, maximum


class SqueezeExcite(nn.Module):
    """Scales each plane of (n, planes, F, times) by a gate computed from all planes' means."""

    def __init__(self, planes: int) -> None:
        super().__init__()
        inner = max(4, planes // 4)
        self.gate = nn.Sequential(
            nn.Linear(planes, inner), nn.SELU(), nn.Linear(inner, planes), nn.Sigmoid()
        )

    def forward(self, x: Tensor) -> Tensor:
        return x * self.gate(x.mean((2, 3)))[..., None, None]


def _stage(inputs: int, outputs: int, pool_first: bool) -> nn.Sequential:
    convolution = nn.Conv2d(inputs, outputs, 3, padding=1, bias=False)
    rest = [nn.BatchNorm2d(outputs), SELU(), SqueezeExcite(outputs)]
    if pool_first:
        return PoolingFirst(convolution, Halve(), *rest)
    return nn.Sequential(convolution, *rest, Halve())


class SEVGG(nn.Module):
    """SE-VGG with SELU and batch norm: (n, planes, F, times) to (n, dense[-1]).

    Parameters
    ----------
    in_shape : sequence of int
        (planes, F, times) of one epoch's spectrogram.
    widths : sequence of int
        Planes of each convolution stage.
    dense : sequence of int
        Widths of the (linear, batch norm, SELU) layers.
    dropout : float
        Share of their inputs dropped in training.
    pool_first : bool
        Pool right after each convolution, so the rest of a stage has a quarter of the work.
    flatten : bool
        Keep every time step instead of their mean and maximum.

    References
    ----------
    Zapata (2023), whose SE-VGGNet-S-BN is `encoder=se_vgg_paper`.

    Examples
    --------
    >>> SEVGG((2, 24, 60))(torch.randn(4, 2, 24, 60)).shape
    torch.Size([4, 32])
    """

    def __init__(
        self,
        in_shape: Sequence[int],
        widths: Sequence[int] = (8, 16, 32),
        dense: Sequence[int] = (32,),
        dropout: float = 0.2,
        pool_first: bool = True,
        flatten: bool = False,
    ) -> None:
        super().__init__()
        if len(in_shape) != 3 or min(in_shape[1:]) < 2 ** len(widths):
            raise SleepnetError(
                f"An SE-VGG of {len(widths)} stages needs a spectrogram with {2 ** len(widths)} "
                f"frequencies and times or more, but gets {tuple(in_shape)}. Use frontend=gabor, "
                "a smaller frontend.hop_seconds or fewer encoder.widths."
            )
        planes, rows, times = in_shape[0], in_shape[1] >> len(widths), in_shape[2] >> len(widths)
        self.flatten = flatten
        self.stages = nn.Sequential(
            *(_stage(a, b, pool_first) for a, b in pairwise([planes, *widths]))
        )
        layers: list[nn.Module] = [nn.Dropout(dropout)]
        for a, b in pairwise([widths[-1] * rows * (times if flatten else 2), *dense]):
            layers += [nn.Linear(a, b), nn.BatchNorm1d(b), nn.SELU()]
        self.dense = nn.Sequential(*layers)

    def forward(self, spectrogram: Tensor) -> Tensor:
        maps = self.stages(spectrogram).flatten(1, 2)
        if self.flatten:
            return self.dense(maps.flatten(1))
        return self.dense(torch.cat([maps.mean(-1), maximum(maps)], -1))
