"""How far pretraining has come, kept on disk so that a stopped run can go on."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import torch

from sleepnet.core import SleepnetError
from sleepnet.data.batches.windows import Source
from sleepnet.io.output import atomic
from sleepnet.io.progress import say

_FILE = "pretraining.pt"


class Progress:
    """identity: the settings as text. parts: whatever has a `state_dict`, by name.

    They get the state that `workdir` holds, if that comes from the same settings.
    """

    def __init__(self, workdir: Path | None, identity: str, parts: Mapping[str, Any]) -> None:
        self._path = None if workdir is None else workdir / _FILE
        self._identity, self._parts = identity, parts
        self.history: list[dict[str, float]] = []
        self.seen: dict[str, Any] = {"nights": 0, "epochs": 0, "channel_types": []}
        if self._path is not None and self._path.is_file():
            self._resume(self._path)

    @property
    def steps(self) -> int:
        return int(self.history[-1]["step"]) if self.history else 0

    def count(self, number: int, person: Sequence[Source]) -> None:
        """Add a person to `seen`, unless an earlier start has."""
        if number == self.seen["nights"]:
            types = {kind for source in person for kind in source.night.channel_types}
            self.seen = {
                "nights": number + 1,
                "epochs": self.seen["epochs"] + sum(int((s.classes >= 0).sum()) for s in person),
                "channel_types": sorted(types.union(self.seen["channel_types"])),
            }

    def reach(self, steps: int, loss: float) -> None:
        if not math.isfinite(loss):
            raise SleepnetError(
                "Pretraining diverged: its loss is not finite. Lower pretraining.lr."
            )
        self.history.append({"step": steps, "people": self.seen["nights"], "loss": loss})
        if self._path is not None:
            state = {name: part.state_dict() for name, part in self._parts.items()}
            state |= {"identity": self._identity, "history": self.history, "seen": self.seen}
            with atomic(self._path) as draft:
                torch.save(state, draft)

    def _resume(self, path: Path) -> None:
        try:
            state = torch.load(path, "cpu", weights_only=True)
            identity = state["identity"]
        except Exception as error:  # damaged files fail in ways that torch does not list
            raise SleepnetError(f"{path}: is damaged. Delete it to start over.") from error
        if identity != self._identity:
            say(f"{path}: comes from other settings, so pretraining starts over.")
            return
        for name, part in self._parts.items():
            part.load_state_dict(state[name])
        self.history, self.seen = state["history"], state["seen"]
        say(f"Going on from step {self.steps:,}.")
