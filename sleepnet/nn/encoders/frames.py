"""Encoders that read an epoch's spectrogram as a sequence of frames, and pool it by attention."""

from collections.abc import Sequence

import torch
from torch import Tensor, nn

from sleepnet.core import SleepnetError
from sleepnet.nn.attention import AttentionPool, TransformerStack


def _spectrogram_shape(in_shape: Sequence[int], network: str) -> tuple[int, int]:
    if len(in_shape) != 3:
        raise SleepnetError(f"{network} reads a spectrogram, not a waveform. Use frontend=stft.")
    return in_shape[0], in_shape[1]


def _standardiser(features: int) -> nn.Module:
    """Stands for the papers' scaling of each frequency by its mean and deviation in training."""
    return nn.BatchNorm1d(features, affine=False)


class SeqSleepNet(nn.Module):
    """The epoch encoder of SeqSleepNet: (n, planes, F, times) to (n, 2 × hidden).

    A learned triangular filter bank, a bidirectional GRU over the frames, and attention.

    Parameters
    ----------
    in_shape : sequence of int
        (planes, F, times) of one epoch's log spectrogram.
    filters : int
        Triangles, evenly spaced over the F frequencies.
    hidden : int
        Units of the GRU in each direction.
    attention : int
        Units of the layer that weighs the frames.
    dropout : float
        Share of the GRU's inputs and outputs dropped in training.

    References
    ----------
    Phan et al. (2019), SeqSleepNet: end-to-end hierarchical recurrent neural network for
    sequence-to-sequence automatic sleep staging. IEEE TNSRE 27(3).

    Examples
    --------
    >>> SeqSleepNet((1, 128, 30))(torch.randn(2, 1, 128, 30)).shape
    torch.Size([2, 128])
    """

    triangles: Tensor

    def __init__(
        self,
        in_shape: Sequence[int],
        filters: int = 32,
        hidden: int = 64,
        attention: int = 64,
        dropout: float = 0.25,
    ) -> None:
        super().__init__()
        planes, rows = _spectrogram_shape(in_shape, "SeqSleepNet")
        edges = torch.linspace(-1, rows, filters + 2)
        distances = (torch.arange(rows) - edges[1:-1, None]).abs() / (edges[1] - edges[0])
        self.register_buffer("triangles", (1 - distances).relu())
        self.gains = nn.Parameter(torch.randn(planes, filters, rows))
        self.standardise = _standardiser(planes * rows)
        self.dropout = nn.Dropout(dropout)
        self.cells = nn.GRU(planes * filters, hidden, batch_first=True, bidirectional=True)
        self.pool = AttentionPool(2 * hidden, attention)

    def forward(self, spectrogram: Tensor) -> Tensor:
        x = self.standardise(spectrogram.flatten(1, 2)).unflatten(1, spectrogram.shape[1:3])
        bands = (self.gains.sigmoid() * self.triangles) @ x
        frames = self.dropout(bands.flatten(1, 2).transpose(1, 2))
        return self.pool(self.dropout(self.cells(frames)[0]))


class SleepTransformer(nn.Module):
    """The epoch encoder of SleepTransformer: (n, planes, F, times) to (n, planes × F).

    Transformer layers over the frames, each of which is its own embedding, and attention.

    Parameters
    ----------
    in_shape : sequence of int
        (planes, F, times) of one epoch's log spectrogram.
    layers, heads, feed_forward : int
        Transformer layers, and the attention heads and hidden units of each.
    attention : int
        Units of the layer that weighs the frames.
    dropout : float
        Share dropped in training, throughout the layers.

    References
    ----------
    Phan et al. (2022), SleepTransformer: automatic sleep staging with interpretability and
    uncertainty quantification. IEEE TBME 69(8).

    Examples
    --------
    >>> SleepTransformer((1, 128, 30), layers=1)(torch.randn(2, 1, 128, 30)).shape
    torch.Size([2, 128])
    """

    def __init__(
        self,
        in_shape: Sequence[int],
        layers: int = 4,
        heads: int = 8,
        feed_forward: int = 1024,
        attention: int = 64,
        dropout: float = 0.1,
    ) -> None:
        super().__init__()
        planes, rows = _spectrogram_shape(in_shape, "SleepTransformer")
        self.standardise = _standardiser(planes * rows)
        self.stack = TransformerStack(planes * rows, layers, heads, feed_forward, dropout)
        self.pool = AttentionPool(planes * rows, attention)

    def forward(self, spectrogram: Tensor) -> Tensor:
        return self.pool(self.stack(self.standardise(spectrogram.flatten(1, 2)).transpose(1, 2)))
