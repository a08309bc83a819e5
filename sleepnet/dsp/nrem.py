"""The yardstick that needs no labels: which epochs of a recording are typical NREM sleep."""

import math

import torch
from torch import Tensor

# Set by hand, to less than the share of NREM in a whole day with one night of sleep.
_DEEPEST_SHARE = 0.15


def deepest_epochs(
    log_power: Tensor, usable: Tensor, slow: slice, fast: slice, *, by_quantile: bool = False
) -> Tensor:
    """Indices of the usable epochs of (epochs, bands) with the most `slow` over `fast` power.

    NREM has those whether it fills a sixth of the recording or all of it, so they hold still
    where a plain median would move with the amount of wake.

    by_quantile: take all from the interpolated quantile up, in place of a count that is rounded
        up. That may be an epoch fewer; saved models depend on which it was.
    """
    depth = log_power[:, slow].mean(-1) - log_power[:, fast].mean(-1)
    if by_quantile and usable.any():
        return torch.where(usable & (depth >= depth[usable].quantile(1 - _DEEPEST_SHARE)))[0]
    count = math.ceil(_DEEPEST_SHARE * int(usable.sum()))
    return depth.masked_fill(~usable, -math.inf).topk(count).indices
