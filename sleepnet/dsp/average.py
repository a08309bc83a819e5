"""The common average reference."""

from torch import Tensor


def common_average(x: Tensor, usable: Tensor | None = None) -> Tensor:
    """Subtract the mean over channels from (channels, ..., time).

    usable: (channels, ...) leaves dead or rejected channels out of the mean, window by window.
    """
    if usable is None:
        return x - x.mean(0)
    weights = usable.to(x.dtype).unsqueeze(-1)
    return x - (x * weights).sum(0) / weights.sum(0).clamp(min=1)
