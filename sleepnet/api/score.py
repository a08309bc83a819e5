"""Agreement and sleep measures of two or more scorings. Needs no signal and no torch."""

import os
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from sleepnet import __version__
from sleepnet.api.score_files import by_night, by_scorer, called
from sleepnet.core import (
    Hypnogram,
    Recording,
    SleepnetError,
    SleepnetWarning,
    Stage,
    Table,
    option,
    options_named,
    warn,
)
from sleepnet.evaluation.results import FORMAT_VERSION, Pair, Summary, night_table, summarise_pairs
from sleepnet.evaluation.scorers import ScoredNight, scorer_table, summarise_scorers
from sleepnet.io.hypnograms import clock, edf, hypnogram_table, read_hypnogram
from sleepnet.io.hypnograms.lights import find_lights, with_lights
from sleepnet.io.hypnograms.reading import read_rows, require_scored, to_epochs
from sleepnet.io.hypnograms.scoring import Scoring
from sleepnet.io.signals import SignalSource, read_recording
from sleepnet.metrics.consensus import consensus, on_one_grid
from sleepnet.metrics.sleep import in_bed
from sleepnet.report.numbers import counted, number
from sleepnet.report.result import Files, Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from sleepnet.report.page import Page

# A hypnogram that ends an epoch or two before the other is ordinary.
_WARN_ABOVE_SHARE = 0.05
# So is dozing off just before the lights are noted as off.
_WARN_ABOVE_MINUTES = 5.0


@dataclass(frozen=True, eq=False)
class Score(Result):
    """What `score` found.

    Its tables are "nights" (the prediction against the reference) and, with several scorers,
    "scorers", "scorers by night" and "consensus".

    Attributes
    ----------
    metrics : dict
        As in metrics.json of an evaluation, and under "scorers" the figures of several scorers.
    pairs : sequence of Pair
        Each night's reference, or consensus, with its prediction. Empty without a prediction.
    nights : sequence of ScoredNight
        Each night's `scorings` by scorer, their `consensus`, and the `predicted` hypnogram.

    Examples
    --------
    >>> from sleepnet.core import Hypnogram
    >>> score(Hypnogram([0, 2, 2, 4]), Hypnogram([0, 2, 4, 4]))
    <Score: 1 night, kappa 0.636>
    """

    metrics: Summary
    pairs: Sequence[Pair]
    nights: Sequence[ScoredNight] = ()

    @property
    def notices(self) -> Sequence[str]:
        return tuple(self.metrics.get("notices", ()))

    def summary(self) -> dict[str, Any]:
        return self.metrics

    def plot(self) -> "Figure":
        """The hypnograms of the first night; with several scorers and nights, each one's F1."""
        from sleepnet.evaluation.reports.scorers import scorers_figure, stages_figure
        from sleepnet.report.night_figure import night_figure

        if "scorers" not in self.metrics:
            return night_figure(None, self.pairs[0].predicted, self.pairs[0].reference)
        one = len(self.nights) == 1
        return stages_figure(self.nights[0]) if one else scorers_figure(self.metrics["scorers"])

    def report(self) -> "Page":
        from sleepnet.evaluation.reports.evaluation import score_page
        from sleepnet.evaluation.reports.scorers import add_scorers
        from sleepnet.report.page import Page

        nights = self.nights or self.pairs
        name = nights[0].id if len(nights) == 1 else f"{len(nights)} nights"
        if "scorers" not in self.metrics:
            return score_page(self.metrics, self.pairs, f"Two scorings compared: {name}")
        scorers = f"{len(self.nights[0].scorings)} scorers"
        if self.pairs:
            page = score_page(
                self.metrics, self.pairs, f"Against the consensus of {scorers}: {name}"
            )
        else:
            page = Page(f"{scorers} compared: {name}")
            for notice in self.notices:
                page.notice(notice)
        add_scorers(page, self.metrics["scorers"], self.nights)
        return page

    def _headline(self) -> str:
        parts = [counted(len(self.nights or self.pairs), "night")]
        if self.pairs:
            parts.append(f"kappa {number(self.metrics['pooled']['kappa'])}")
        if scorers := self.metrics.get("scorers"):
            parts.append(
                f"{len(scorers['each'])} scorers' mean kappa {number(scorers['mean']['kappa'])}"
            )
        return ", ".join(parts)

    def _tables(self) -> dict[str, Table]:
        tables = {"nights": Table.from_records(night_table(self.metrics))} if self.pairs else {}
        if scorers := self.metrics.get("scorers"):
            epochs = [(n.id, *row) for n in self.nights for row in hypnogram_table(n.consensus)[1]]
            tables["scorers"] = scorer_table([scorers])
            tables["scorers by night"] = scorer_table(scorers["nights"])
            tables["consensus"] = Table.from_rows("night,onset,duration,stage", epochs)
        return tables

    def _files(self) -> Files:
        tables = self._tables()
        return {
            "score.json": self.metrics,
            "score.html": self.report().html(),
            "score.scorers.csv": tables.get("scorers by night"),
            "score.consensus.csv": tables.get("consensus"),
        }


def score(
    reference: Any,
    predicted: Any = None,
    *,
    reference_options: Mapping[str, Any] | None = None,
    predicted_options: Mapping[str, Any] | None = None,
    recording: SignalSource | None = None,
    sfreq: float | None = None,
    lights_off: float | str | None = None,
    lights_on: float | str | None = None,
    out: str | Path | None = None,
) -> Score:
    """Compare scorings on the reference's epochs, in the coarsest of their stage sets.

    Parameters
    ----------
    reference : path, Hypnogram, mne.Annotations, list or dict
        One scorer's night; or their nights, as a list or as a folder whose files pair up with the
        other side's by their names before the first dot. Each night counts as one subject.
        Several scorers are a dict of such by name, or a folder with a folder for each. A list
        also means scorers if `predicted` is no list.
    predicted : path, Hypnogram, mne.Annotations or list, optional
        The scoring to judge, in the form of one scorer's. Several scorers need none.
    reference_options, predicted_options : dict, optional
        `format`, `column`, `mapping` and `epoch_seconds`, as for `read_hypnogram`.
    recording : path or mne.io.Raw, optional
        Aligns one night's scorings that are timed by the clock.
    sfreq : float, optional
        The recording's rate in Hz, if its file states none.
    lights_off, lights_on : float or str, optional
        Seconds from the start, or a time of day such as "23:10", for the sleep measures of one
        night. By default the markers in its scorings or its recording, or else its first and last
        scored epoch.
    out : str or Path, optional
        A folder for score.json and score.html and, with several scorers, score.scorers.csv and
        score.consensus.csv.

    Returns
    -------
    Score
        With several scorers, the prediction is compared with their consensus, and each scorer
        with that of the others.

    References
    ----------
    Guillot et al. (2020). Dreem Open Datasets: multi-scored sleep datasets to compare human and
    automated sleep staging. IEEE Trans. Neural Syst. Rehabil. Eng. 28(9).

    Examples
    --------
    >>> from sleepnet.core import Hypnogram
    >>> a, b, c = Hypnogram([0, 1, 2, 4]), Hypnogram([0, 2, 2, 4]), Hypnogram([0, 2, 2, 0])
    >>> score(a, b).metrics["pooled"]["accuracy"]
    0.75
    >>> score({"a": a, "b": b, "c": c}).nights[0].consensus.labels
    ['W', 'N2', 'N2', 'REM']
    """
    with _noted() as notices:
        scorers = by_scorer(reference, predicted)
        if len(scorers) + (predicted is not None) < 2:
            raise SleepnetError(
                f"{called(reference, 'reference')}: one scoring has nothing to be compared with. "
                "Give a predicted one too, or several scorers."
            )
        sources = by_night([*scorers.values(), *([] if predicted is None else [predicted])])
        of_one = {"recording": recording, "lights_off": lights_off, "lights_on": lights_on}
        given = [option(name) for name, value in of_one.items() if value is not None]
        if given and len(sources) > 1:
            raise SleepnetError(f"{given[0]} cannot serve several nights. Score them one by one.")
        signal = None if recording is None else read_recording(recording, sfreq=sfreq)
        sides = [("reference", reference_options or {})] * len(scorers)
        sides += [] if predicted is None else [("predicted", predicted_options or {})]
        nights = []
        for name, files in sources.items():
            read, start = _read_night(files, sides, signal)
            names = [called(file, side) for file, (side, _) in zip(files, sides, strict=True)]
            _check_cover(read, " and ".join(names) if len(read) == 2 else f"The scorings of {name}")
            scorings = dict(zip(scorers, read, strict=False))
            agreed = consensus(read[: len(scorers)]) if len(scorers) > 1 else read[0]
            marked = _marked_lights(read, recording)
            agreed = replace(agreed, lights_off=marked[0], lights_on=marked[1])
            agreed = with_lights(agreed, lights_off, lights_on, start)
            _check_lights(agreed, names[0])
            nights.append(
                ScoredNight(name, scorings, agreed, None if predicted is None else read[-1])
            )
    pairs = [Pair(n.id, n.id, n.consensus, n.predicted) for n in nights if n.predicted is not None]
    metrics: Summary = {"format_version": FORMAT_VERSION, "sleepnet_version": __version__}
    if predicted is not None:
        metrics = summarise_pairs(pairs, always_measure=True)
        for row, pair in zip(metrics["nights"], pairs, strict=True):
            row |= {"lights_off": pair.reference.lights_off, "lights_on": pair.reference.lights_on}
    if len(scorers) > 1:
        metrics["scorers"] = summarise_scorers(nights)
    result = Score(metrics | {"notices": notices}, pairs, nights)
    if out is not None:
        result.save(out)
    return result


@contextmanager
def _noted() -> Iterator[list[str]]:
    """The block's warnings, which the caller still gets."""
    notices: list[str] = []
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", SleepnetWarning)
            yield notices
    finally:
        for message, category in dict.fromkeys((str(w.message), w.category) for w in caught):
            warnings.warn(message, category, stacklevel=4)
            notices += [message] if category is SleepnetWarning else []


def _read_night(
    sources: Sequence[Any],
    sides: Sequence[tuple[str, Mapping[str, Any]]],
    recording: Recording | None,
) -> tuple[list[Hypnogram], datetime | None]:
    """The hypnograms on one time axis, and the moment of its time 0 if that is known."""
    rows: dict[int, Scoring] = {}
    for index, (source, (side, options)) in enumerate(zip(sources, sides, strict=True)):
        how = {key: value for key, value in options.items() if key != "epoch_seconds"}
        if not isinstance(source, Hypnogram):
            with _advice_for(side):
                rows[index] = read_rows(source, recording=recording, **how)
    clocked = {
        index: scoring.start
        for index, scoring in rows.items()
        if scoring.start
        and scoring.timing != "header"
        and isinstance(sources[index], str | os.PathLike)
    }
    if len(clocked) == len(sources):
        # Dates are often missing or anonymised, so the times of day alone decide.
        later = [clock.seconds_between(clocked[0], start) for start in clocked.values()]
        rows = {index: rows[index].shifted(later[index] - min(later)) for index in rows}
    else:
        for index in clocked:
            warn(
                f"{sources[index]}: is timed by the clock, and its first row is taken as time 0. "
                f"Give {option('recording')} unless all scorings start at the same moment."
            )
    hypnograms = []
    for index, (source, (_, options)) in enumerate(zip(sources, sides, strict=True)):
        seconds = options.get("epoch_seconds")
        if index in rows:
            hypnogram = to_epochs(rows[index], recording, seconds)
        else:
            hypnogram = read_hypnogram(source, recording=recording, epoch_seconds=seconds)
        hypnograms.append(require_scored(hypnogram, source))
    starts = [recording.start] if recording else [scoring.start for scoring in rows.values()]
    return hypnograms, next(filter(None, starts), None)


def _advice_for(side: str) -> AbstractContextManager[None]:
    """Messages name a side's own options: flags on the command line, and else a dict's keys."""
    keys = ("format", "column", "mapping")
    on_command_line = option("format").startswith("--")
    return options_named(
        **{k: f"{side}_{k}" if on_command_line else f"{side}_options['{k}']" for k in keys}
    )


def _check_cover(hypnograms: Sequence[Hypnogram], names: str) -> None:
    alike = on_one_grid(hypnograms)
    minutes = np.all([side.scored for side in alike], axis=0).sum() * alike[0].epoch_seconds / 60
    everyone = "both" if len(alike) == 2 else "all"
    if not minutes:
        raise SleepnetError(
            f"{names}: no epoch is scored in {everyone}. Check that they are of one night, and "
            f"give {option('recording')} if they are timed by the clock."
        )
    each = [side.scored.sum() * side.epoch_seconds / 60 for side in hypnograms]
    if minutes < (1 - _WARN_ABOVE_SHARE) * max(each):
        warn(
            f"{names} score {' and '.join(f'{own:g}' for own in each)} min; only the {minutes:g} "
            f"min that {everyone} score are compared. Check that they are of one night and start "
            "together."
        )


def _marked_lights(
    hypnograms: Sequence[Hypnogram], recording: Any
) -> tuple[float | None, float | None]:
    """Those of the first scoring that has any, or else of the recording's own annotations."""
    for hypnogram in hypnograms:
        if (hypnogram.lights_off, hypnogram.lights_on) != (None, None):
            return hypnogram.lights_off, hypnogram.lights_on
    first = recording[0] if isinstance(recording, list | tuple) else recording
    onsets, texts = np.zeros(0), []
    if hasattr(first, "annotations"):
        onsets, texts = (
            first.annotations.onset - first.first_time,
            list(first.annotations.description),
        )
    elif isinstance(first, str | os.PathLike) and Path(first).is_file() and edf.is_edf(Path(first)):
        events, _ = edf.read_annotations(Path(first))
        onsets, texts = (
            np.array([event.onset for event in events]),
            [event.text for event in events],
        )
    off, on = (None if np.isnan(moment) else moment for moment in find_lights(onsets, texts))
    return off, on


def _check_lights(hypnogram: Hypnogram, name: str) -> None:
    asleep = [(part.stages > Stage.W).sum() for part in (hypnogram, in_bed(hypnogram))]
    minutes = (asleep[0] - asleep[1]) * hypnogram.epoch_seconds / 60
    if minutes > _WARN_ABOVE_MINUTES:
        warn(
            f"{name}: {minutes:g} min of sleep lie before lights-off or after lights-on, and count "
            f"in no sleep measure. If those are wrong, give {option('lights_off')} and "
            f"{option('lights_on')}."
        )
