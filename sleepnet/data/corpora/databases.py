"""What the readers of published databases share."""

from collections.abc import Sequence
from pathlib import Path

from sleepnet.core import SleepnetError
from sleepnet.data.corpora.options import Channels, channel_names, minutes
from sleepnet.data.source import NightSource
from sleepnet.io.channels.matching import ChannelFinder
from sleepnet.io.signals import read_recording
from sleepnet.io.signals.edf_header import read_header
from sleepnet.io.signals.picking import brain_channels


class Database:
    """Makes the nights of one database under the user's settings.

    usual: the default channel, and others to take where a night lacks it.
    eog: add whatever EOG channels a night has.
    """

    def __init__(
        self,
        name: str,
        usual: Sequence[str],
        channels: Channels,
        trim_wake_minutes: float | None,
        eog: bool = False,
    ) -> None:
        if not isinstance(eog, bool):
            raise SleepnetError(f"data.eog={eog} is not usable. Write true or false.")
        self._name, self._eog = name, eog
        self._usual = usual
        self._channels = channels
        self._trim = minutes(trim_wake_minutes)

    def night(
        self,
        recording: Path,
        hypnogram: Path,
        subject: str,
        *,
        format: str | None = None,
        id: str | None = None,
    ) -> NightSource:
        channels = channel_names(self._channels or self._first_present(recording))
        return NightSource(
            id=id or recording.stem,
            subject=subject,
            corpus=self._name,
            database=self._name,
            recording=(recording,),
            hypnogram=hypnogram,
            hypnogram_format=format,
            channels=_with_eog(recording, channels) if self._eog else channels,
            trim_wake_minutes=self._trim,
        )

    def _first_present(self, recording: Path) -> str | None:
        """None, which means every EEG channel, where the night has none of the usual ones."""
        try:
            labels = [signal.label for signal in read_header(recording).signals]
        except (SleepnetError, OSError):
            return self._usual[0]  # No EDF, or damaged: loading reports that, and can skip it.
        finder = ChannelFinder(labels, str(recording))
        return next(filter(finder.has, self._usual), None)


def _with_eog(path: Path, channels: tuple[str, ...] | None) -> tuple[str, ...] | None:
    try:
        recording = read_recording(path)
        eyes = [channel.name for channel in recording.channels if channel.type == "eog"]
        return tuple(dict.fromkeys([*(channels or brain_channels(recording)), *eyes]))
    except (SleepnetError, OSError):
        return channels  # Loading reports it, and can skip it.
