"""Micromed .trc files of System 98 (header type 4), read by neo."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from sleepnet.io.channels import names
from sleepnet.io.extras import explained, require
from sleepnet.io.signals.stored import StoredChannel, StoredSignals, side_by_side
from sleepnet.io.signals.timeline import Stretch

_UNITS = {"1": "V", "percent": "%"}  # neo's words


def read_micromed(path: Path) -> StoredSignals:
    """A reduced file holds parts of a recording, which keep their true times."""
    with explained(path, "neo"):
        file = require("neo.rawio", path).MicromedRawIO(str(path.absolute()))
        file.parse_header()
    about = file.header["signal_channels"]
    notes = file.raw_annotations["blocks"][0]
    grounds = notes["segments"][0]["signals"][0]["__array_annotations__"]["ground"]
    sfreq = float(about["sampling_rate"][0])

    def read(segment: int, rows: Sequence[int], first: int, last: int) -> NDArray[np.float32]:
        with explained(path, "neo"):
            counts = file.get_analogsignal_chunk(0, segment, first, last, 0, list(rows))
        scaled = counts * about["gain"][list(rows)] + about["offset"][list(rows)]
        return scaled.T.astype(np.float32)

    channels = [
        StoredChannel(_label(str(name), str(ground), grounds), sfreq, _UNITS.get(unit, str(unit)))
        for name, ground, unit in zip(about["name"], grounds, about["units"], strict=True)
    ]
    stretches = [
        Stretch(file.get_signal_t_start(0, segment, 0), size / sfreq, partial(read, segment))
        for segment in range(file.segment_count(0))
        if (size := file.get_signal_size(0, segment, 0)) > 0
    ]
    return side_by_side(path, [(channels, stretches)], notes["rec_datetime"])


def _label(name: str, ground: str, grounds: Sequence[str]) -> str:
    """The second input is named where it is an electrode, and not the amplifier's own G2."""
    name, ground = name.strip(), ground.strip()
    contact = names.contact(ground) and ground.upper() not in ("G1", "G2") and len(set(grounds)) > 1
    return f"{name}-{ground}" if contact or names.scalp_electrodes(ground) else name
