"""The types that every other package speaks. No torch and no file access."""

from sleepnet.core.errors import SleepnetError, SleepnetWarning, did_you_mean, warn
from sleepnet.core.events import Events
from sleepnet.core.hypnogram import Hypnogram
from sleepnet.core.keywords import option, options_named, renamed
from sleepnet.core.recording import BRAIN_TYPES, Channel, Recording
from sleepnet.core.stage import STAGE_NAMES, Stage, StageSet, stage_set
from sleepnet.core.table import Table, plain

__all__ = [
    "BRAIN_TYPES",
    "STAGE_NAMES",
    "Channel",
    "Events",
    "Hypnogram",
    "Recording",
    "SleepnetError",
    "SleepnetWarning",
    "Stage",
    "StageSet",
    "Table",
    "did_you_mean",
    "option",
    "options_named",
    "plain",
    "renamed",
    "stage_set",
    "warn",
]
