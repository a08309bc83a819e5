"""Agreement and sleep measures of two scorings. Needs no signal and no torch."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sleepnet.core import Hypnogram, SleepnetError, warn
from sleepnet.evaluation.results import Pair, Summary, night_table, summarise_pairs
from sleepnet.io.hypnograms import read_hypnogram
from sleepnet.io.hypnograms.reading import detect_format, parse_format
from sleepnet.io.hypnograms.scoring import ScoringFile
from sleepnet.io.output import write_json, write_text
from sleepnet.io.signals import SignalSource, read_recording
from sleepnet.metrics.agreement import agreement

if TYPE_CHECKING:
    from sleepnet.report.page import Page

# A hypnogram that ends an epoch or two before the other is ordinary.
_WARN_ABOVE_SHARE = 0.05
_TIMED_BY_CLOCK = ("cap", "fitbit", "noxturnal")
_HYPNOGRAM_SUFFIXES = (".csv", ".tsv", ".txt", ".edf", ".xml", ".json")


@dataclass(frozen=True, eq=False)
class Score:
    """metrics: as in metrics.json of an evaluation; see docs/metrics.md."""

    metrics: Summary
    pairs: Sequence[Pair]

    def table(self) -> list[dict[str, Any]]:
        """A row per night."""
        return night_table(self.metrics)

    def report(self) -> "Page":
        from sleepnet.evaluation.reports.evaluation import score_page

        name = self.pairs[0].id if len(self.pairs) == 1 else f"{len(self.pairs)} nights"
        return score_page(self.metrics, self.pairs, f"Two scorings compared: {name}")


def score(
    reference: Any,
    predicted: Any,
    *,
    reference_options: Mapping[str, Any] | None = None,
    predicted_options: Mapping[str, Any] | None = None,
    recording: SignalSource | None = None,
    sfreq: float | None = None,
    out: str | Path | None = None,
) -> Score:
    """Compare on the reference's epochs, in the coarser of the two stage sets.

    Each side is a file, `mne.Annotations` or a `Hypnogram`; or both are lists of those, or
    folders whose files pair up by their names before the first dot. Each pair counts as one
    subject. The options go to `read_hypnogram`: format, column, mapping.
    `recording` aligns one pair that is timed by the clock (`sfreq` if it states no rate).
    `out` takes score.json and score.html.
    """
    sources = _paired(reference, predicted)
    if recording is not None and len(sources) > 1:
        raise SleepnetError("One recording cannot align several nights. Score them one by one.")
    signal = None if recording is None else read_recording(recording, sfreq=sfreq)
    pairs = []
    for name, (first, second) in sources.items():
        scored = _read("reference", first, recording=signal, **reference_options or {})
        staged = _read("predicted", second, recording=signal, **predicted_options or {})
        pairs.append(Pair(name, name, scored, staged))
        _check_cover(pairs[-1], f"{_called(first, 'reference')} and {_called(second, 'predicted')}")
    result = Score(summarise_pairs(pairs, always_measure=True), pairs)
    if out is not None:
        write_text(Path(out) / "score.html", result.report().html())
        write_json(Path(out) / "score.json", result.metrics)
    return result


def _read(side: str, source: Any, **options: Any) -> Hypnogram:
    try:
        hypnogram = read_hypnogram(source, **options)
    except SleepnetError as error:
        flags = r"--(format|column|mapping)\b"
        raise SleepnetError(re.sub(flags, rf"--{side}-\1", str(error))) from error
    if options["recording"] is None and isinstance(source, str | Path):
        named = parse_format(options.get("format"))[0]
        if (named or detect_format(ScoringFile(Path(source)))) in _TIMED_BY_CLOCK:
            warn(
                f"{source}: is timed by the clock, and its first row is taken as time 0. "
                "Give --recording unless both scorings start at the same moment."
            )
    return hypnogram


def _called(source: Any, otherwise: str) -> str:
    return str(source) if isinstance(source, str | Path) else otherwise


def _night_name(path: str | Path) -> str:
    return Path(path).name.split(".")[0]


def _paired(reference: Any, predicted: Any) -> dict[str, tuple[Any, Any]]:
    sides = (reference, predicted)
    folders = [isinstance(side, str | Path) and Path(side).is_dir() for side in sides]
    lists = [isinstance(side, list | tuple) for side in sides]
    if all(folders):
        return _paired_folders(Path(reference), Path(predicted))
    if all(lists) and len(reference) == len(predicted):
        return {f"night {n}": pair for n, pair in enumerate(zip(*sides, strict=True), start=1)}
    if any(folders + lists):
        raise SleepnetError(
            f"{_called(reference, 'reference')} and {_called(predicted, 'predicted')} do not "
            "pair up. Give two files, two folders, or two lists of one length."
        )
    return {_night_name(_called(reference, "night")): sides}


def _paired_folders(reference: Path, predicted: Path) -> dict[str, tuple[Any, Any]]:
    first, second = _files_by_night(reference), _files_by_night(predicted)
    shared = sorted(first.keys() & second.keys())
    if not shared:
        raise SleepnetError(
            f"{reference} and {predicted}: no files pair up. Give each pair the same name "
            "before the first dot, such as night1.txt and night1.stages.csv."
        )
    if alone := sorted(first.keys() ^ second.keys()):
        warn(f"Left out for being in one folder only: {', '.join(alone)}.")
    return {name: (_only(first[name]), _only(second[name])) for name in shared}


def _files_by_night(folder: Path) -> dict[str, list[Path]]:
    files = defaultdict(list)
    for path in sorted(folder.iterdir()):
        if path.is_file() and _night_name(path) and path.suffix.lower() in _HYPNOGRAM_SUFFIXES:
            files[_night_name(path)].append(path)
    return files


def _only(paths: list[Path]) -> Path:
    staged = [path for path in paths if path.name.endswith(".stages.csv")]
    if len(staged or paths) > 1:
        raise SleepnetError(
            f"{paths[0].parent}: {' and '.join(path.name for path in paths)} name the same "
            "night. Keep one hypnogram per night in the folder, and nothing else."
        )
    return (staged or paths)[0]


def _check_cover(pair: Pair, called: str) -> None:
    compared = agreement(pair.reference, pair.predicted).n_epochs
    if not compared:
        raise SleepnetError(
            f"{called}: no epoch is scored in both. Check that they are of one night, and give "
            "--recording if they are timed by the clock."
        )
    minutes = compared * pair.reference.epoch_seconds / 60
    each = [
        side.scored.sum() * side.epoch_seconds / 60 for side in (pair.reference, pair.predicted)
    ]
    if minutes < (1 - _WARN_ABOVE_SHARE) * max(each):
        warn(
            f"{called} score {each[0]:g} and {each[1]:g} min; only the {minutes:g} min that both "
            "score are compared. Check that they are of one night and start together."
        )
