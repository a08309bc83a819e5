import torch
from torch import Tensor, nn

from sleepnet.core import SleepnetError
from sleepnet.nn.attention import HIDDEN, TransformerStack, attend, steps_ahead, visible_steps


class _Layer(nn.Module):
    def __init__(self, hidden: int, heads: int, dropout: float) -> None:
        super().__init__()
        self.heads = heads
        self.project = nn.Sequential(nn.LayerNorm(hidden), nn.Linear(hidden, 3 * hidden))
        self.merge = nn.Sequential(nn.Linear(hidden, hidden), nn.Dropout(dropout))
        self.feed_forward = nn.Sequential(
            nn.LayerNorm(hidden),
            nn.Linear(hidden, 2 * hidden),
            nn.GELU(),
            nn.Linear(2 * hidden, hidden),
            nn.Dropout(dropout),
        )

    def forward(self, x: Tensor, bias: Tensor) -> Tensor:
        x = x + self.merge(attend(self.project(x), self.heads, bias))
        return x + self.feed_forward(x)


class Transformer(nn.Module):
    """Self-attention over the epochs, with a learned bias for each distance.

    Parameters
    ----------
    in_features, n_classes : int
        Sizes of an epoch's embedding and of its logits.
    hidden, heads, layers : int
        Width of the layers, attention heads in each, and their number.
    reach : int
        Epochs; farther ones count as equally far.
    dropout : float
        Share dropped in training.
    causal : bool
        Attend to earlier epochs alone.

    Examples
    --------
    >>> Transformer(32, 5)(torch.randn(1, 16, 32), torch.ones(1, 16, dtype=torch.bool)).shape
    torch.Size([1, 16, 5])
    """

    def __init__(
        self,
        in_features: int,
        n_classes: int,
        hidden: int = 32,
        heads: int = 4,
        layers: int = 2,
        reach: int = 8,
        dropout: float = 0.2,
        causal: bool = False,
    ) -> None:
        super().__init__()
        if hidden % heads:
            raise SleepnetError(f"head.hidden={hidden} must be a multiple of head.heads={heads}.")
        self.reach, self.causal = reach, causal
        self.input = nn.Sequential(nn.Dropout(dropout), nn.Linear(in_features, hidden))
        slopes = 0.5 ** torch.arange(heads)[:, None]
        self.distance_bias = nn.Parameter(-slopes * torch.arange(-reach, reach + 1).abs())
        self.layers = nn.ModuleList(_Layer(hidden, heads, dropout) for _ in range(layers))
        self.output = nn.Sequential(nn.LayerNorm(hidden), nn.Linear(hidden, n_classes))

    def forward(self, features: Tensor, mask: Tensor) -> Tensor:
        distances = steps_ahead(mask).clamp(-self.reach, self.reach) + self.reach
        bias = torch.where(
            visible_steps(mask, self.causal), self.distance_bias[:, distances], HIDDEN
        )
        x = self.input(features)
        for layer in self.layers:
            x = layer(x, bias)
        return self.output(x)


class SequenceTransformer(nn.Module):
    """The upper half of SleepTransformer: transformer layers over epochs, then dense layers.

    Parameters
    ----------
    in_features, n_classes : int
        Sizes of an epoch's embedding, which the layers keep, and of its logits.
    layers, heads, feed_forward : int
        Transformer layers, and the attention heads and hidden units of each.
    dense : int
        Units in each of the two dense layers.
    dropout : float
        Share dropped in training.
    causal : bool
        Attend to earlier epochs alone.

    References
    ----------
    Phan et al. (2022), SleepTransformer: automatic sleep staging with interpretability and
    uncertainty quantification. IEEE TBME 69(8).

    Examples
    --------
    >>> head = SequenceTransformer(128, 5, layers=1)
    >>> head(torch.randn(1, 21, 128), torch.ones(1, 21, dtype=torch.bool)).shape
    torch.Size([1, 21, 5])
    """

    def __init__(
        self,
        in_features: int,
        n_classes: int,
        layers: int = 4,
        heads: int = 8,
        feed_forward: int = 1024,
        dense: int = 1024,
        dropout: float = 0.1,
        causal: bool = False,
    ) -> None:
        super().__init__()
        self.causal = causal
        self.stack = TransformerStack(in_features, layers, heads, feed_forward, dropout)
        self.output = nn.Sequential(
            *(nn.Linear(in_features, dense), nn.ReLU(), nn.Dropout(dropout)),
            *(nn.Linear(dense, dense), nn.ReLU(), nn.Dropout(dropout)),
            nn.Linear(dense, n_classes),
        )

    def forward(self, features: Tensor, mask: Tensor) -> Tensor:
        bias = torch.where(visible_steps(mask, self.causal), 0.0, HIDDEN)
        return self.output(self.stack(features, bias))
