"""Sleep staging and analysis for scalp, subcutaneous and intracranial EEG.

Names load on first use, so importing the package does not import torch.
"""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

_HOMES = {
    "Events": "core",
    "Hypnogram": "core",
    "Recording": "core",
    "Stream": "stagers.network.stream",
    "SleepnetError": "core",
    "SleepnetWarning": "core",
    "Stage": "core",
    "adapt": "api.adapt",
    "atoms": "analysis.atoms.call",
    "benchmark": "api.benchmark",
    "describe": "analysis.describe.call",
    "download": "api.download",
    "evaluate": "api.evaluate",
    "explain": "api.explain",
    "export": "api.export",
    "hypnogram": "api.hypnogram",
    "inspect": "api.inspect",
    "load_model": "stagers.loading",
    "predict": "api.predict",
    "read_hypnogram": "io.hypnograms",
    "read_recording": "io.signals",
    "rem": "analysis.rem.call",
    "score": "api.score",
    "score_marks": "analysis.spindles.score_marks",
    "sleepwake": "analysis.sleepwake.call",
    "spindles": "analysis.spindles.call",
    "train": "api.train",
    "write_hypnogram": "io.hypnograms",
}

__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'sleepnet' has no attribute {name!r}")
    return getattr(import_module(f"sleepnet.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
