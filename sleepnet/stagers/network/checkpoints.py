"""Reading training checkpoints, without Lightning and without running code from them."""

import json
from pathlib import Path
from typing import Any

import torch
from torch import Tensor

DESCRIPTION_KEY = "sleepnet"
HISTORY_KEY = "sleepnet_history"
PROGRESS_KEY = "sleepnet_progress"


def load_checkpoint(path: Path) -> dict[str, Any]:
    return torch.load(path, map_location="cpu", weights_only=True)


def network_weights(checkpoint: dict[str, Any]) -> dict[str, Tensor]:
    """Without those of a loss that learns."""
    weights = checkpoint["state_dict"].items()
    return {name.removeprefix("network."): x for name, x in weights if name.startswith("network.")}


def read_checkpoint(path: Path) -> tuple[dict[str, Any], dict[str, Tensor]]:
    """The stager's description and the network's weights."""
    checkpoint = load_checkpoint(path)
    return json.loads(checkpoint[DESCRIPTION_KEY]), network_weights(checkpoint)
