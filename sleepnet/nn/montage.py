"""Joining the channels of an epoch into one vector."""

from collections.abc import Iterable, Mapping
from typing import Any

import torch
from torch import Tensor, nn

BRAIN, EOG, EMG = 0, 1, 2
ROLES = {"eog": EOG, "emg": EMG}


class AnyMontage(nn.Module):
    """The mean over usable brain channels, plus a learned term each for EOG and EMG.

    Those terms start at zero, so a type that training never saw changes nothing and needs no
    weights. `roles` lists the types that have some.
    """

    auxiliary: nn.Parameter | None

    def __init__(self, features: int) -> None:
        super().__init__()
        self.out_features = features
        self.register_buffer("auxiliary_roles", torch.zeros(0, dtype=torch.int64))
        self._hold({role: torch.zeros(features, features) for role in ROLES.values()})

    def use(self, roles: Iterable[int]) -> None:
        """Have a term for these roles, and for no other that has learned nothing."""
        rows = () if self.auxiliary is None else self.auxiliary.detach()
        learned = {role: row for role, row in zip(self.roles, rows, strict=True) if row.any()}
        wanted = sorted({*learned, *map(int, roles)} - {BRAIN})
        if wanted != self.roles:
            blank = torch.zeros(self.out_features, self.out_features)
            self._hold({role: learned.get(role, blank).cpu() for role in wanted})

    def _hold(self, terms: Mapping[int, Tensor]) -> None:
        device, self.roles = self.auxiliary_roles.device, list(terms)
        self.auxiliary_roles: Tensor = torch.tensor(self.roles, dtype=torch.int64, device=device)
        weights = nn.Parameter(torch.stack(list(terms.values())).to(device)) if terms else None
        self.register_parameter("auxiliary", weights)

    def _load_from_state_dict(self, state: dict[str, Tensor], prefix: str, *rest: Any) -> None:
        key = f"{prefix}auxiliary_roles"
        if f"{prefix}auxiliary" in state:  # weights that name no roles are for both
            state.setdefault(key, torch.tensor(list(ROLES.values())))
        if key in state and (roles := state[key].tolist()) != self.roles:
            self._hold(dict.fromkeys(roles, torch.zeros(self.out_features, self.out_features)))
        super()._load_from_state_dict(state, prefix, *rest)

    def forward(self, features: Tensor, mask: Tensor, roles: Tensor) -> Tensor:
        """(batch, channels, epochs, D), its mask and (batch, channels) to (batch, epochs, D)."""

        def mean(role: int) -> Tensor:
            weights = (mask & (roles == role)[..., None]).to(features.dtype)[..., None]
            return (features * weights).sum(1) / weights.sum(1).clamp(min=1)

        joined = mean(BRAIN)
        if self.auxiliary is not None:
            for row, role in enumerate(self.roles):
                joined = joined + mean(role) @ self.auxiliary[row]
        return joined


class FixedMontage(nn.Module):
    """Channels side by side, so each position has weights of its own."""

    def __init__(self, features: int, channels: int) -> None:
        super().__init__()
        self.out_features = features * channels

    def forward(self, features: Tensor, mask: Tensor, roles: Tensor) -> Tensor:
        return (features * mask[..., None]).transpose(1, 2).flatten(2)
