"""The part of a network that all channels share."""

import torch
from torch import Tensor, nn

from sleepnet.nn.encoders.layers import maximum
from sleepnet.nn.reference import N_SCORES, own_spectrum

_LOG_POWER_LIMIT = 7.0
_PROFILE_WIDTH = 256
_PROFILE_DROPOUT = 0.2
_FRAME_WIDTH = 48


def planes(relative: Tensor) -> Tensor:
    """(..., F, times) log power against the night, and against the epoch: (..., 2, F, times)."""
    against_epoch = relative - relative.mean(-1, keepdim=True)
    # Planes lie innermost in memory, the layout in which convolutions are fastest.
    both = torch.stack([relative, against_epoch], -1)
    return both.clamp(-_LOG_POWER_LIMIT, _LOG_POWER_LIMIT).movedim(-1, -3)


class Profile(nn.Module):
    """Embeds an epoch's whole spectrum, whose fine shape the encoder's pooling blurs."""

    def __init__(self, n_frequencies: int, features: int) -> None:
        super().__init__()
        self.layers = nn.Sequential(
            nn.Linear(N_SCORES * n_frequencies, _PROFILE_WIDTH),
            nn.ReLU(),
            nn.Dropout(_PROFILE_DROPOUT),
            nn.Linear(_PROFILE_WIDTH, features),
        )

    def forward(self, relative: Tensor, scores: Tensor) -> Tensor:
        """(..., F, times) and (..., N_SCORES, F), from `reference.compare`, to (..., features)."""
        level = relative.mean(-1).clamp(-_LOG_POWER_LIMIT, _LOG_POWER_LIMIT)
        return self.layers(torch.cat([level, scores[..., :-1, :].flatten(-2)], -1))


class OwnProfile(nn.Module):
    """A `Profile` that also sees the epoch's own gain-free spectrum, and how that varies.

    It can therefore stage a recording whose reference means nothing, such as one without sleep.
    """

    def __init__(self, n_frequencies: int, features: int) -> None:
        super().__init__()
        self.whole = nn.Linear((N_SCORES + 2) * n_frequencies, _PROFILE_WIDTH)
        self.setting = nn.Linear(_PROFILE_WIDTH, _FRAME_WIDTH)
        self.brief = nn.Linear(2 * n_frequencies, _FRAME_WIDTH)
        self.longer = nn.Linear(3 * _FRAME_WIDTH, _FRAME_WIDTH)
        self.joined = nn.Sequential(
            nn.Linear(_PROFILE_WIDTH + 5 * _FRAME_WIDTH, _PROFILE_WIDTH),
            nn.ReLU(),
            nn.Dropout(_PROFILE_DROPOUT / 2),
            nn.Linear(_PROFILE_WIDTH, features),
        )

    def forward(self, relative: Tensor, scores: Tensor) -> Tensor:
        """(..., F, times) and (..., N_SCORES, F), from `reference.compare`, to (..., features)."""
        frames = relative.transpose(-1, -2)
        level = frames.mean(-2)
        course = (frames - level[..., None, :]).clamp(-_LOG_POWER_LIMIT, _LOG_POWER_LIMIT)
        unrest = 3 * course.abs().mean(-2) - 2.4  # near 0 for steady noise
        rows = [level, scores[..., :-1, :].flatten(-2), own_spectrum(level, scores), unrest]
        whole = self.whole(torch.cat(rows, -1).clamp(-_LOG_POWER_LIMIT, _LOG_POWER_LIMIT)).relu()
        # What counts as a spindle or a burst depends on the spectrum that it stands out from.
        brief = (self.brief(_grouped(course, 2)) + self.setting(whole)[..., None, :]).relu()
        longer = self.longer(_grouped(brief, 3)).relu()
        ramp = torch.linspace(-2, 2, longer.shape[-2], device=longer.device)[:, None]
        pooled = [brief.mean(-2), longer.mean(-2), (ramp * longer).mean(-2)]
        pooled += [maximum(x.transpose(-1, -2)) for x in (brief, longer)]
        return self.joined(torch.cat([whole, *pooled], -1))


def _grouped(frames: Tensor, size: int) -> Tensor:
    """(..., times, D) to (..., times / size, size × D), filled up with zeros."""
    if missing := -frames.shape[-2] % size:
        frames = nn.functional.pad(frames, (0, 0, 0, missing))
    return frames.unflatten(-2, (-1, size)).flatten(-2)


class ChannelEncoder(nn.Module):
    """One channel's front-end output (..., epochs, F, times) to (..., epochs, D)."""

    def __init__(self, encoder: nn.Module, spectral: bool, profile: nn.Module | None) -> None:
        super().__init__()
        self.encoder, self.spectral, self.profile = encoder, spectral, profile
        self.spans_epochs = bool(getattr(encoder, "spans_epochs", False))
        self.profile_alone = False  # for cheap steps of pretraining

    def forward(
        self, features: Tensor, scores: Tensor | None, only: Tensor | None = None
    ) -> Tensor:
        """With `scores`, the arguments are those that `reference.compare` gives.

        `only` lists the flat positions to encode; the others stay out of batch norm.
        """
        if self.profile_alone and self.profile is not None:
            return 2 * self.profile(features, scores)
        leading, x = features.shape[:-2], features
        if self.spectral:
            x = features.unsqueeze(-3) if scores is None else planes(features)
        x = x.flatten(0, len(leading) - 1 - self.spans_epochs)
        if only is None or self.spans_epochs:
            encoded = self.encoder(x).flatten(1 + self.spans_epochs)
        else:
            kept = self.encoder(x[only]).flatten(1)
            encoded = kept.new_zeros(len(x), kept.shape[1]).index_copy(0, only, kept)
        encoded = encoded.reshape(*leading, encoded.shape[-1])
        if self.profile is None:
            return encoded
        share: Tensor | float = 1.0
        if self.training:
            # Each branch is often left to itself, so neither leans on the other; their sum then
            # acts as an ensemble.
            share = torch.randint_like(encoded[..., :1, :1], 3)
        return share * encoded + (2 - share) * self.profile(features, scores)
