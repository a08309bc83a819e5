"""PhysioNet Challenge 2018: WFDB records trNN-NNNN, a person each. The test set has no stages."""

from pathlib import Path

from sleepnet.data.corpora.databases import Database
from sleepnet.data.corpora.layout import Layout
from sleepnet.data.corpora.options import Channels
from sleepnet.data.source import NightSource


def find(
    root: str | Path | None, *, channels: Channels = None, trim_wake_minutes: float | None = None
) -> list[NightSource]:
    layout = Layout(root)
    database = Database("physionet2018", ("C4-M1",), channels, trim_wake_minutes)
    nights = []
    for file, _ in layout.distinct(r"tr\d+-\d+\.hea", "tr03-0005.hea"):
        stages = layout.companion(file, f"{file.stem}.arousal", f"{file.stem}-arousal.mat")
        nights.append(database.night(file, stages, file.stem.lower(), format="physionet2018"))
    return nights
