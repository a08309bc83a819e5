"""A corpus as a list of preprocessed nights."""

from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

from sleepnet.api.config import compose, config_folder, nights_from
from sleepnet.core import SleepnetError, did_you_mean
from sleepnet.data.night import Night
from sleepnet.data.settings import Preprocessing
from sleepnet.stagers.loading import preprocessing_of

PreprocessingLike = Preprocessing | Mapping[str, Any] | str | None


def load_corpus(
    corpus: str | Path = "simulated", *, preprocessing: PreprocessingLike = None, **settings: Any
) -> list[Night]:
    """The scored nights of a corpus, preprocessed once and then memory-mapped from the cache.

    Parameters
    ----------
    corpus : str or Path
        The name of a database, such as "sleep_edf"; a manifest file; or a folder of recordings
        with their hypnograms.
    preprocessing : dict, str or Preprocessing, optional
        Changes such as `{"lowpass": 30}`, a preset's name, or a network's `preprocessing`.
    **settings
        The corpus's own, as under `data` in a config: `root`, `channels`, `cache`, `workers`...

    Returns
    -------
    list of Night
        Each has an `id`, a `subject`, a (channels, epochs, samples) float32 `signal`, its
        (channels, epochs) `usable` flags, and a `hypnogram`.

    Examples
    --------
    >>> import sleepnet
    >>> nights = sleepnet.load_corpus("simulated", subjects=2, nights=1, hours=0.5)
    >>> nights[0].subject, nights[0].signal.shape
    ('sim01', (1, 60, 3000))
    """
    names = sorted(file.stem for file in config_folder().glob("data/*.yaml"))
    path = Path(corpus).expanduser()
    if isinstance(corpus, str) and corpus in names:
        name = corpus
    elif path.is_dir():
        name, settings = "folder", {**settings, "root": path}
    elif path.is_file():
        name, settings = "manifest", {**settings, "path": path}
    else:
        raise SleepnetError(
            f"{corpus}: is no manifest, folder or known corpus. {did_you_mean(str(corpus), names)}"
        )
    options = {"data": settings} if settings else {}
    config = compose("train", [f"data={name}"], options | preprocessing_option(preprocessing))
    return nights_from(config, preprocessing_of(config))


def preprocessing_option(preprocessing: PreprocessingLike) -> dict[str, Any]:
    """As `compose` takes it."""
    if isinstance(preprocessing, Preprocessing):
        preprocessing = asdict(preprocessing)
    return {"preprocessing": preprocessing} if preprocessing else {}
