"""What is typical of each channel in its own recording, found without labels.

Seen against that, stages look alike across montages, amplifiers and people. There are two
yardsticks. The NREM spectrum holds still however much of the recording is wake. The mean and
deviation over all epochs move with the mix of stages, but they also tell how much a channel
changes at all, which differs widely between intracranial contacts.
"""

import torch
from torch import Tensor, nn

N_TRAITS = 3
N_SCORES = N_TRAITS + 2
_TOP_SHARE = 0.03  # the very deepest epochs may be artefacts, so depth is measured from below them
_NREM_RANGE = 1.2  # how far N2 lies under N3 in depth, in natural-log units
_EDGE_SHARPNESS = 5.0
_RUNNING_SHARPNESS = 1.5
_RUNNING_DEPTH_LIMIT = 6.0
_LEAST_VARIANCE = 0.003
_SCORE_LIMIT = 4.0
_TYPICAL_FALL = (2.0, -3.5)


def summarise(features: Tensor) -> Tensor:
    """(..., F, times) log power to (..., 1 + N_TRAITS, F).

    First the mean log power; then the traits: log mean power, that less its mean over
    frequency, and its excess over the mean log, which measures bursts.
    """
    level = features.mean(-1)
    bursts = (features - level[..., None]).clamp(max=30).exp().mean(-1).log()
    power = level + bursts
    return torch.stack([level, power, power - power.mean(-1, keepdim=True), bursts], -2)


def compare(features: Tensor, reference: Tensor) -> tuple[Tensor, Tensor]:
    """(..., F, times) log power less the NREM spectrum, and (..., N_SCORES, F) scores.

    These are the traits' z-scores; the log deviation of power, which says how much they mean;
    and the `shape` of the NREM spectrum, from which `own_spectrum` undoes the comparison.
    """
    nrem, mean, deviation = reference.split([1, N_TRAITS, N_TRAITS], -2)
    z = (summarise(features)[..., 1:, :] - mean) / deviation
    spread = (deviation[..., :1, :].log() + 1).expand_as(z[..., :1, :])
    scores = torch.cat([z, spread], -2).clamp(-_SCORE_LIMIT, _SCORE_LIMIT)
    scores = torch.cat([scores, shape(nrem).expand_as(spread)], -2)
    return features - nrem.transpose(-1, -2), scores


def shape(spectrum: Tensor) -> Tensor:
    """(..., F) log power less its gain. The top quarter sets none: filters often empty it."""
    return spectrum - spectrum[..., : 1 + 3 * spectrum.shape[-1] // 4].mean(-1, keepdim=True)


def own_spectrum(level: Tensor, scores: Tensor) -> Tensor:
    """(..., F) mean over time of what `compare` gives, back to the epoch's own spectrum.

    The result lacks the gain and the fall that all EEG has. It owes nothing to the rest of the
    recording.
    """
    fall = torch.linspace(*_TYPICAL_FALL, level.shape[-1], device=level.device)
    return shape(level + scores[..., -1, :]) - fall


class SleepReference(nn.Module):
    """(channels, epochs, 4, F) summaries and their (channels, epochs) mask to a reference.

    It is (channels, 1, 7, F) for the whole night or, when `causal`, (channels, epochs, 7, F)
    from each epoch's past: the NREM spectrum, then the traits' means and deviations.
    """

    contrast: Tensor

    def __init__(self, frequencies: Tensor, causal: bool) -> None:
        super().__init__()
        self.causal = causal
        slow = (frequencies >= 1) & (frequencies <= 15)
        fast = (frequencies >= 20) & (frequencies <= 35)
        if not (slow.any() and fast.any()):
            slow = torch.arange(len(frequencies)) < len(frequencies) // 2
            fast = ~slow
        self.register_buffer("contrast", slow / slow.sum() - fast / fast.sum())

    def forward(self, summaries: Tensor, mask: Tensor) -> Tensor:
        # Traits are summed about the first usable epoch's, or gain would eat a variance's digits.
        level, traits = summaries.split([1, N_TRAITS], -2)
        first = mask & (mask.long().cumsum(1) == 1)
        origin = (traits * first[..., None, None]).sum(1, keepdim=True)
        summands = self.summands(torch.cat([level, traits - origin], -2), mask)
        sums = summands.cumsum(1) if self.causal else summands.sum(1, keepdim=True)
        nrem, mean, deviation = self.from_sums(sums).split([1, N_TRAITS, N_TRAITS], -2)
        return torch.cat([nrem, mean + origin, deviation], -2)

    def summands(self, summaries: Tensor, mask: Tensor) -> Tensor:
        """(channels, epochs, 9, F) terms whose sums over epochs give the reference."""
        level, traits = summaries.split([1, N_TRAITS], -2)
        weight = self._nrem_weights((level[..., 0, :] * self.contrast.to(level)).sum(-1), mask)
        weight = weight[..., None, None].expand_as(level)
        terms = [weight, weight * level, torch.ones_like(level), traits, traits * traits]
        return torch.cat(terms, -2) * mask[..., None, None]

    @staticmethod
    def from_sums(sums: Tensor) -> Tensor:
        weight, level, count, traits, squares = sums.split([1, 1, 1, N_TRAITS, N_TRAITS], -2)
        count = count.clamp(min=1)
        mean = traits / count
        variance = (squares / count - mean * mean).clamp(min=0) + _LEAST_VARIANCE
        return torch.cat([level / weight.clamp(min=1e-6), mean, variance.sqrt()], -2)

    def _nrem_weights(self, depth: Tensor, mask: Tensor) -> Tensor:
        if self.causal:
            limited = depth.clamp(-_RUNNING_DEPTH_LIMIT, _RUNNING_DEPTH_LIMIT)
            return (limited * _RUNNING_SHARPNESS).exp()
        rank = (mask.sum(1, keepdim=True) * _TOP_SHARE).long()
        top = depth.masked_fill(~mask, -1e4).sort(1, descending=True).values.gather(1, rank)
        return torch.sigmoid((depth - top + _NREM_RANGE) * _EDGE_SHARPNESS)
