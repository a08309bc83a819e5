"""What `sleepwake`, `rem` and `describe` share: their device, notices and files."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import torch

from sleepnet.analysis.tables import Table, rows_of
from sleepnet.core import Recording, SleepnetError, warn
from sleepnet.dsp.device import resolve_device
from sleepnet.io.output import write_csv, write_json, write_text


def float64_device(name: str | torch.device) -> torch.device:
    device = resolve_device(name)
    if device.type == "mps":
        raise SleepnetError("These methods need float64, which 'mps' lacks. Use --device cpu.")
    return device


def announce(recording: Recording, notices: Iterable[str]) -> None:
    for notice in notices:
        warn(f"{recording.source}: {notice}")


def write_results(
    stem: Path, command: str, tables: Mapping[str, Table], summary: Mapping[str, Any], html: str
) -> None:
    """STEM.NAME.csv for each table, then STEM.COMMAND.json and .html."""
    for name, table in tables.items():
        write_csv(f"{stem}.{name}.csv", list(table), rows_of(table))
    write_json(f"{stem}.{command}.json", summary)
    write_text(f"{stem}.{command}.html", html)
