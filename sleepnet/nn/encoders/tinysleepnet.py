from torch import nn


def _convolution(inputs: int, outputs: int, size: int, stride: int = 1) -> list[nn.Module]:
    layer = nn.Conv1d(inputs, outputs, size, stride, padding=size // 2, bias=False)
    return [layer, nn.BatchNorm1d(outputs), nn.ReLU()]


class TinySleepNet(nn.Sequential):
    """The convolutional part of a TinySleepNet-style network: (n, 1, samples) to (n, features).

    A half-second filter bank, then three short convolutions.

    Parameters
    ----------
    sfreq : float
        Sampling rate in Hz.
    width : int
        Planes of each convolution.
    dropout : float
        Share dropped in training, after each pooling.

    References
    ----------
    Supratak and Guo (2020), TinySleepNet: an efficient deep learning model for sleep stage
    scoring based on raw single-channel EEG. IEEE EMBC.

    Examples
    --------
    >>> import torch
    >>> TinySleepNet(100.0)(torch.randn(2, 1, 3000)).shape
    torch.Size([2, 2048])
    """

    def __init__(self, sfreq: float, width: int = 128, dropout: float = 0.5) -> None:
        super().__init__(
            *_convolution(1, width, round(sfreq / 2), max(1, round(sfreq / 16))),
            nn.MaxPool1d(8),
            nn.Dropout(dropout),
            *(layer for _ in range(3) for layer in _convolution(width, width, 8)),
            nn.MaxPool1d(4),
            nn.Flatten(),
            nn.Dropout(dropout),
        )
