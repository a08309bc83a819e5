"""Hypnogram files, in and out. `formats.py` lists what is read."""

from sleepnet.io.hypnograms import formats
from sleepnet.io.hypnograms.reading import HypnogramSource, read_hypnogram
from sleepnet.io.hypnograms.writing import hypnogram_table, write_hypnogram

FORMATS = tuple(formats.FORMATS)

__all__ = ["FORMATS", "HypnogramSource", "hypnogram_table", "read_hypnogram", "write_hypnogram"]
