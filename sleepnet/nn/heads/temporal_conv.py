from collections.abc import Sequence

from torch import Tensor, nn


class TemporalConv(nn.Module):
    """Residual three-epoch convolutions over the epochs.

    Parameters
    ----------
    in_features, n_classes : int
        Sizes of an epoch's embedding and of its logits.
    hidden : int
        Planes of each convolution.
    dilations : sequence of int
        Epochs between the taps, for each convolution.
    dropout : float
        Share dropped in training.
    causal : bool
        See earlier epochs alone.

    Examples
    --------
    >>> import torch
    >>> TemporalConv(32, 5)(torch.randn(1, 16, 32), torch.ones(1, 16, dtype=torch.bool)).shape
    torch.Size([1, 16, 5])
    """

    def __init__(
        self,
        in_features: int,
        n_classes: int,
        hidden: int = 32,
        dilations: Sequence[int] = (1, 2, 4),
        dropout: float = 0.2,
        causal: bool = False,
    ) -> None:
        super().__init__()
        self.input = nn.Sequential(nn.Dropout(dropout), nn.Linear(in_features, hidden))
        self.layers = nn.ModuleList(
            nn.Sequential(
                nn.ConstantPad1d((2 * step, 0) if causal else (step, step), 0.0),
                nn.Conv1d(hidden, hidden, 3, dilation=step),
                nn.SELU(),
                nn.Dropout(dropout),
            )
            for step in dilations
        )
        self.output = nn.Linear(hidden, n_classes)

    def forward(self, features: Tensor, mask: Tensor) -> Tensor:
        x = self.input(features).transpose(1, 2)
        for layer in self.layers:
            x = x + layer(x * mask[:, None])
        return self.output(x.transpose(1, 2))
