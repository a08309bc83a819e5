"""What the text exports of particular devices leave unsaid about their columns."""

import re
from dataclasses import replace

from sleepnet.io.signals.text_layout import TextLayout

_OPENBCI_BOARDS = (4, 8, 16)
# The Muse samples at 220 or 256 Hz, but Mind Monitor by default keeps one sample a second.
_MIND_MONITOR_ADVICE = 'In Mind Monitor, set "Recording Interval" to "Constant" and record again.'


def with_device_columns(layout: TextLayout) -> TextLayout:
    """The layout with the names and units that its device implies, if it is a known one."""
    if "%OpenBCI Raw" in layout.preamble:
        return _openbci(layout)
    if "TimeStamp" in layout.labels and any(map(_is_muse_eeg, layout.labels)):
        units = ["uV" if _is_muse_eeg(label) else "" for label in layout.labels]
        return replace(layout, units=units, dated=True, if_too_slow=_MIND_MONITOR_ADVICE)
    return layout


def _is_muse_eeg(label: str) -> bool:
    return bool(re.fullmatch(r"RAW_(TP|AF|FP)\d+", label, re.IGNORECASE))


def _openbci(layout: TextLayout) -> TextLayout:
    """A sample counter, the EEG in µV, three or more auxiliary columns, and clocks."""
    named = all(layout.labels[column] for column in layout.numeric)
    labels = layout.labels if named else _openbci_names(layout)
    units = ["uV" if re.match("E[EX]G", label) else "" for label in labels]
    used = [column for column in layout.numeric if labels[column] not in ("Other", "Not Used")]
    return replace(layout, labels=labels, units=units, numeric=used)


def _openbci_names(layout: TextLayout) -> list[str]:
    """Before version 5, the OpenBCI GUI wrote no names, and before version 3 no channel count."""
    width = len(layout.labels)
    stamped = width - 1 in layout.numeric and bool(
        re.search("Last Column *= *Time", layout.preamble)
    )
    between = layout.numeric[1 : -1 if stamped else None]
    stated = re.search(r"Number of channels *= *(\d+)", layout.preamble)
    fitting = [count for count in _OPENBCI_BOARDS if count <= len(between)]
    count = int(stated[1]) if stated else max(fitting, default=len(between))
    labels = ["Sample Index", *[""] * (width - 2), "Timestamp" if stamped else ""][:width]
    for number, column in enumerate(between, start=1):
        labels[column] = f"EEG{number}" if number <= count else f"Aux{number - count}"
    return labels
