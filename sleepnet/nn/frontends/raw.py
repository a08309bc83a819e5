from torch import Tensor, nn


class Raw(nn.Module):
    """The waveform itself: (..., samples) to (..., 1, samples).

    Parameters
    ----------
    limit : float
        Artefacts are cut at ± this many units of the scaled signal.

    Examples
    --------
    >>> import torch
    >>> Raw(limit=2.0)(torch.tensor([1.0, -50.0]))
    tensor([[ 1., -2.]])
    """

    def __init__(self, limit: float = 20.0) -> None:
        super().__init__()
        self.limit = limit

    def forward(self, signal: Tensor) -> Tensor:
        return signal.clamp(-self.limit, self.limit).unsqueeze(-2)
