"""Attention over a sequence, be it an epoch's frames or a window's epochs."""

import torch
from torch import Tensor, nn

from sleepnet.core import SleepnetError

HIDDEN = -1e4  # finite, so a row with nothing to attend to gives no NaN
_LONGEST_PERIOD = 10_000.0  # of the position code in Vaswani et al. (2017)


def attend(projected: Tensor, heads: int, bias: Tensor | float) -> Tensor:
    """(batch, steps, 3 × D) queries, keys and values to (batch, steps, D).

    Torch's own layers fuse this at prediction into an operation that ONNX lacks.
    """
    query, key, value = projected.unflatten(-1, (3, heads, -1)).permute(2, 0, 3, 1, 4)
    scores = query @ key.transpose(-1, -2) * query.shape[-1] ** -0.5 + bias
    return (scores.softmax(-1) @ value).transpose(1, 2).flatten(2)


def steps_ahead(mask: Tensor) -> Tensor:
    """(steps, steps) how far each column lies after each row, for a (batch, steps) mask."""
    steps = torch.arange(mask.shape[1], device=mask.device)
    return steps - steps[:, None]


def visible_steps(mask: Tensor, causal: bool) -> Tensor:
    """(batch, 1, steps, steps) what each step may attend to: itself, and those in the mask."""
    ahead = steps_ahead(mask)
    visible = mask[:, None, None] | (ahead == 0)
    return visible & (ahead <= 0) if causal else visible


class AttentionPool(nn.Module):
    """(batch, steps, D) to their (batch, D) mean under learned weights."""

    def __init__(self, features: int, hidden: int) -> None:
        super().__init__()
        self.score = nn.Sequential(
            nn.Linear(features, hidden), nn.Tanh(), nn.Linear(hidden, 1, bias=False)
        )

    def forward(self, x: Tensor) -> Tensor:
        return (self.score(x).softmax(1) * x).sum(1)


class _PostNormLayer(nn.Module):
    def __init__(self, features: int, heads: int, hidden: int, dropout: float) -> None:
        super().__init__()
        self.heads = heads
        self.project = nn.Linear(features, 3 * features)
        self.merge = nn.Sequential(nn.Linear(features, features), nn.Dropout(dropout))
        self.feed_forward = nn.Sequential(
            nn.Linear(features, hidden), nn.ReLU(), nn.Linear(hidden, features), nn.Dropout(dropout)
        )
        self.first_norm, self.second_norm = nn.LayerNorm(features), nn.LayerNorm(features)

    def forward(self, x: Tensor, bias: Tensor | float) -> Tensor:
        x = self.first_norm(x + self.merge(attend(self.project(x), self.heads, bias)))
        return self.second_norm(x + self.feed_forward(x))


class TransformerStack(nn.Module):
    """The encoder of Vaswani et al. (2017), with its sinusoidal positions, on (batch, steps, D)."""

    def __init__(self, features: int, layers: int, heads: int, hidden: int, dropout: float) -> None:
        super().__init__()
        if features % heads:
            raise SleepnetError(
                f"{heads} attention heads cannot share {features} features. Set `heads` to a "
                f"divisor of {features}."
            )
        self.layers = nn.ModuleList(
            _PostNormLayer(features, heads, hidden, dropout) for _ in range(layers)
        )

    def forward(self, x: Tensor, bias: Tensor | float = 0.0) -> Tensor:
        steps, places = (torch.arange(size, device=x.device) for size in x.shape[1:])
        angles = steps[:, None] * _LONGEST_PERIOD ** ((places % 2 - places) / x.shape[2])
        x = x + torch.where(places % 2 == 0, angles.sin(), angles.cos())
        for layer in self.layers:
            x = layer(x, bias)
        return x
