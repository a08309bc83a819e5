from torch import Tensor, nn

from sleepnet.core import SleepnetError, did_you_mean

_CELLS = {"gru": nn.GRU, "lstm": nn.LSTM}


class Recurrent(nn.Module):
    """A GRU or LSTM over the epochs.

    Parameters
    ----------
    in_features, n_classes : int
        Sizes of an epoch's embedding and of its logits.
    cell : {"gru", "lstm"}
        The kind of cell.
    hidden, layers : int
        Units in each direction, and stacked layers.
    dropout : float
        Share of the inputs dropped in training.
    forward_only, causal : bool
        Either leaves out the backward direction. The network sets `causal`.

    Examples
    --------
    >>> import torch
    >>> Recurrent(32, 5)(torch.randn(1, 16, 32), torch.ones(1, 16, dtype=torch.bool)).shape
    torch.Size([1, 16, 5])
    """

    def __init__(
        self,
        in_features: int,
        n_classes: int,
        cell: str = "gru",
        hidden: int = 16,
        layers: int = 1,
        dropout: float = 0.2,
        forward_only: bool = False,
        causal: bool = False,
    ) -> None:
        super().__init__()
        if cell not in _CELLS:
            raise SleepnetError(f"There is no head.cell={cell}. {did_you_mean(cell, _CELLS)}")
        both_ways = not (causal or forward_only)
        self.dropout = nn.Dropout(dropout)
        self.cells = _CELLS[cell](
            in_features, hidden, layers, batch_first=True, bidirectional=both_ways
        )
        self.output = nn.Linear(hidden * (1 + both_ways), n_classes)

    def forward(self, features: Tensor, mask: Tensor) -> Tensor:
        return self.output(self.cells(self.dropout(features))[0])
