"""From the files of a corpus to labelled nights, through the cache."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from sleepnet.core import SleepnetError, warn
from sleepnet.data.cache.store import Cache, CacheError
from sleepnet.data.corpora.corpus_check import complete_nights
from sleepnet.data.corpora.opening import open_recording, read_labels
from sleepnet.data.night import Night
from sleepnet.data.settings import Preprocessing
from sleepnet.data.source import NightSource
from sleepnet.io.progress import track


def load_nights(
    sources: Sequence[NightSource],
    settings: Preprocessing,
    *,
    cache: str | Path | None = None,
    skip_bad: bool = False,
) -> list[Night]:
    """Memory-mapped nights. A bad one is an error, or with `skip_bad` a warning.

    cache: its folder; by default $SLEEPNET_CACHE, or the user's cache folder.
    """
    store = Cache(cache)
    nights = []
    for source in track(complete_nights(sources, skip_bad=skip_bad), "Preparing nights"):
        try:
            nights.append(_load(source, settings, store))
        except CacheError:
            raise
        except (SleepnetError, OSError) as error:
            if not skip_bad:
                raise SleepnetError(
                    f"Night {source.id}: {error} To go on without it, add data.skip_bad=true."
                ) from error
            warn(f"Skipping night {source.id}: {error}")
    if sources and not nights:
        raise SleepnetError("Every night was skipped. `sleepnet inspect` lists their problems.")
    return nights


def _load(source: NightSource, settings: Preprocessing, store: Cache) -> Night:
    recording = open_recording(source)
    # Labels come first: a wrong pair of files is then refused before the costly part.
    labels = read_labels(source, recording, settings.epoch_seconds)
    night = store.night(recording, settings, variant=(source.channels, source.unit))
    return replace(
        night.with_hypnogram(labels),
        id=source.id,
        subject=source.subject,
        corpus=source.corpus,
        weight=source.weight,
        simulated=source.simulated,
    )
