"""MEF3 sessions (.mefd folders), read by pymef. Gaps keep their time, and channels their rates."""

from collections.abc import Sequence
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sleepnet.core import SleepnetError
from sleepnet.io.extras import explained, require
from sleepnet.io.signals.stored import StoredChannel, StoredSignals, side_by_side
from sleepnet.io.signals.timeline import Stretch, stretches_from_times
from sleepnet.io.text import decode

_UNIX_EPOCH = datetime(1970, 1, 1)
_DAY = 86400


def read_mef(path: Path) -> StoredSignals:
    sessions = require("pymef.mef_session", path)
    _check_whole(path)
    with explained(path, "pymef"):
        try:
            session = sessions.MefSession(str(path.absolute()), "")
        except RuntimeError as error:
            raise SleepnetError(
                f"{path}: is encrypted or damaged ({error}). Export it without a password."
            ) from error
        listed = sorted(session.read_ts_channel_basic_info(), key=_acquisition_order(session))
        origin = min(int(about["start_time"][0]) for about in listed)
        groups = [_channel(path, session, about, origin) for about in listed]
        # Time stamps are in UTC. An offset of over a day means that none was entered.
        zone = int(session.session_md["time_series_metadata"]["section_3"]["GMT_offset"][0])
        start = _UNIX_EPOCH + timedelta(seconds=zone * (abs(zone) <= _DAY), microseconds=origin)
    return side_by_side(path, groups, start)


def _check_whole(path: Path) -> None:
    """The C library under pymef can end the process on a file that is missing."""
    segments = sorted(path.glob("*.timd/*.segd"))
    if not segments:
        raise SleepnetError(f"{path}: holds no MEF3 channels (*.timd). Copy the whole folder.")
    for segment in segments:
        for file in (segment / f"{segment.stem}.{kind}" for kind in ("tmet", "tidx", "tdat")):
            if not file.is_file() or file.stat().st_size < (
                16384 if "tmet" in file.suffix else 1024
            ):
                raise SleepnetError(f"{file}: is missing or cut off. Copy the whole folder again.")


def _acquisition_order(session: Any) -> Any:
    channels = session.session_md["time_series_channels"]
    return lambda about: int(channels[about["name"]]["section_2"]["acquisition_channel_number"][0])


def _channel(
    path: Path, session: Any, about: dict[str, Any], origin: int
) -> tuple[list[StoredChannel], list[Stretch]]:
    name, sfreq, factor = about["name"], float(about["fsamp"][0]), float(about["ufact"][0])

    def read(rows: Sequence[int], first: int, last: int) -> NDArray[np.float32]:
        with explained(path, "pymef"):
            counts = session.read_ts_channels_sample(name, [first, last])
            return np.tile(counts * (factor or 1.0), (len(rows), 1)).astype(np.float32)

    _, sizes, _, microseconds = session.get_channel_toc(name)
    starts = np.concatenate([[0], np.cumsum(sizes)])
    stretches = stretches_from_times(read, sfreq, starts, (microseconds - origin) / 1e6)
    return [StoredChannel(name, sfreq, decode(about["unit"][0]) if factor else "")], stretches
