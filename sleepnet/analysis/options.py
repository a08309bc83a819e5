"""What the calls of the analyses share: presets, the device, and how they end."""

from pathlib import Path
from typing import TypeVar

import torch

from sleepnet.core import Recording, SleepnetError, did_you_mean, warn
from sleepnet.dsp.device import resolve_device
from sleepnet.io.progress import say
from sleepnet.report.result import Result

R = TypeVar("R", bound=Result)


def wants_paper(preset: str | None, *authors: str) -> bool:
    """Every analysis takes "default", "paper", and the name of that paper's first author."""
    names = ("default", "paper", *authors)
    if preset is not None and preset not in names:
        raise SleepnetError(f"No preset '{preset}'. {did_you_mean(str(preset), names)}")
    return preset not in (None, "default")


def float64_device(name: str | torch.device) -> torch.device:
    """The named device if it computes in float64, as Apple's MPS does not; or else the CPU."""
    device = resolve_device(name)
    try:
        torch.ones(1, dtype=torch.float64, device=device).sum()
    except (TypeError, RuntimeError):
        say(f"This method needs float64, which '{device}' lacks, so it runs on the CPU.")
        return torch.device("cpu")
    return device


def delivered(result: R, recording: Recording, out: str | Path | None) -> R:
    """The result, once its notices have been warned of and its files written."""
    for notice in result.notices:
        warn(f"{recording.source}: {notice}")
    if out is not None:
        result.save(out)
    return result
