"""Sleep spindles in one channel or across many."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sleepnet.analysis.spindles.detection import Detection, detect_spindles
from sleepnet.analysis.spindles.rules import SpindleRules, preset_rules
from sleepnet.analysis.spindles.scalp import scalp_positions
from sleepnet.analysis.spindles.score_marks import Scorers, read_scorers
from sleepnet.analysis.spindles.scoring import MarkScore, Matching, score_events
from sleepnet.core import STAGE_NAMES, Hypnogram, Recording, SleepnetError, stage_set, warn
from sleepnet.core.errors import did_you_mean
from sleepnet.data.inputs import read_scoring
from sleepnet.io.annotations import as_annotations
from sleepnet.io.hypnograms import HypnogramSource
from sleepnet.io.hypnograms.words import label_of
from sleepnet.io.output import atomic, plain, write_csv, write_json, write_text
from sleepnet.io.signals import SignalSource, pick_channels, read_recording, require_microvolts

if TYPE_CHECKING:
    import mne
    from matplotlib.figure import Figure

    from sleepnet.report.page import Page

_STAGE_GROUPS = {"LIGHT": ("N1", "N2"), "NREM": ("N1", "N2", "N3"), "SLEEP": STAGE_NAMES[1:]}


@dataclass(frozen=True, eq=False)
class Spindles(Detection):
    """A `Detection` with its `score` against marks, if any were given."""

    score: MarkScore | None = None
    notices: Sequence[str] = ()

    def __len__(self) -> int:
        return len(self.events)

    def table(self) -> list[dict[str, Any]]:
        """A row per spindle, as in STEM.spindles.csv."""
        columns = self._columns()
        return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]

    def summary(self) -> dict[str, Any]:
        """The content of STEM.spindles.json."""
        return {
            "spindles": len(self),
            "density": self.density(),
            "channels": self.channel_density(),
            "rules": asdict(self.rules),
            "score": self.score and self.score.as_dict(),
            "notices": list(self.notices),
        }

    def annotations(self, raw: "mne.io.BaseRaw | None" = None) -> "mne.Annotations":
        """spindle/slow and spindle/fast. With `raw` they can be added to `raw.annotations`."""
        names = [f"spindle/{kind}" for kind in self.events.columns["kind"]]
        return as_annotations(self.events.onset, self.events.duration, names, raw)

    def plot(self) -> "Figure":
        """The spindles through the recording."""
        from sleepnet.analysis.spindles.report import overview_figure

        return overview_figure(self)

    def report(self) -> "Page":
        from sleepnet.analysis.spindles.report import spindle_page

        return spindle_page(self, self.score, self.notices)

    def save(self, out: str | Path) -> None:
        stem = f"{Path(out) / self.recording.name}.spindles"
        html, columns = self.report().html(), self._columns()
        write_csv(f"{stem}.csv", list(columns), zip(*columns.values(), strict=True))
        write_json(f"{stem}.json", self.summary())
        with atomic(f"{stem}-annot.txt") as draft:
            self.annotations().save(draft, verbose="error")
        write_text(f"{stem}.html", html)

    def _columns(self) -> dict[str, list[Any]]:
        events = self.events
        return plain({"onset": events.onset, "duration": events.duration, **events.columns})


def spindles(
    source: SignalSource,
    *,
    channels: Sequence[str] | None = None,
    sfreq: float | None = None,
    unit: str | None = None,
    hypnogram: "HypnogramSource | None" = None,
    stages: str | Sequence[str] | None = None,
    format: str | None = None,
    column: str | None = None,
    mapping: Any = None,
    preset: str | SpindleRules = "default",
    threshold: float | None = None,
    min_amplitude: float | None = None,
    min_channels: int | None = None,
    marks: "Scorers | None" = None,
    combine: str = "union",
    overlap: float = 0.25,
    iou: float | None = None,
    span: tuple[float, float] | None = None,
    mark_label: str | None = None,
    device: str = "cpu",
    out: str | Path | None = None,
) -> Spindles:
    """Find the spindles of a path, a Raw or a Recording; see docs/spindles.md.

    hypnogram: restricts the search to `stages` (N2 and N3 unless given). format, column and
        mapping are those of `read_hypnogram`.
    preset: "default", "paper" or your own `SpindleRules`. threshold, min_amplitude (µV peak to
        peak) and min_channels replace its values.
    marks: scorers' marks to compare with. The arguments after it are those of `score_marks`.
    out: the folder for STEM.spindles.csv, .json, .html and -annot.txt.
    """
    given = {"threshold": threshold, "min_amplitude": min_amplitude, "min_channels": min_channels}
    changes: dict[str, Any] = {name: value for name, value in given.items() if value is not None}
    rules = replace(preset_rules(preset) if isinstance(preset, str) else preset, **changes)
    matching = Matching(combine=combine, overlap=overlap, iou=iou, span=span)
    if hypnogram is None and stages:
        raise SleepnetError("Stages are chosen from a hypnogram. Give one with --hypnogram.")
    if marks is None and (matching != Matching() or mark_label):
        raise SleepnetError("There are no marks to score against. Give them with --marks.")
    recording = pick_channels(read_recording(source, sfreq=sfreq, unit=unit), channels)
    # By the second, so that no scoring loses detail to a 30 s grid.
    scored = read_scoring(
        hypnogram, recording, epoch_seconds=1.0, format=format, column=column, mapping=mapping
    )
    codes = [] if scored is None else _stage_codes(stages or ("N2", "N3"), scored)
    scorers = None if marks is None else read_scorers(marks, mark_label, recording)
    rules, notices = _fit_to_unit(rules, recording, insisted=min_amplitude is not None)
    if min_channels is not None and min_channels > len(recording.channels):
        raise SleepnetError(
            f"{recording.source}: {min_channels} channels cannot agree when "
            f"{len(recording.channels)} are picked. Lower --min-channels."
        )
    positions = scalp_positions(recording.channels, getattr(source, "info", None))
    found = detect_spindles(
        recording, rules, hypnogram=scored, stages=codes, positions=positions, device=device
    )
    score = None
    if scorers is not None:
        score = score_events(found.events, scorers, matching, recording.duration)
    result = Spindles(**vars(found), score=score, notices=notices)
    if out is not None:
        result.save(out)
    return result


def _stage_codes(stages: str | Sequence[str], hypnogram: Hypnogram) -> list[int]:
    """The codes under which this hypnogram stores the named stages."""
    names: list[str] = []
    for word in stages.split(",") if isinstance(stages, str) else stages:
        word = str(getattr(word, "name", word))
        label = label_of(word)
        if label not in (*STAGE_NAMES, *_STAGE_GROUPS):
            choices = did_you_mean(word, (*STAGE_NAMES, *_STAGE_GROUPS))
            raise SleepnetError(f"There is no stage '{word}'. {choices}")
        names += _STAGE_GROUPS.get(str(label), [str(label)])
    merging = stage_set(hypnogram.n_stages)
    codes = merging.stages(merging.classes([STAGE_NAMES.index(name) for name in names]))
    if not set(codes) & set(hypnogram.stages):
        warn(f"The hypnogram has no {' or '.join(names)} to search. Choose others with --stages.")
    return sorted(set(codes.tolist()))


def _fit_to_unit(
    rules: SpindleRules, recording: Recording, insisted: bool
) -> tuple[SpindleRules, list[str]]:
    """The default's other rules are blind to gain, so it can do without the one in µV."""
    try:
        if rules.min_amplitude:
            require_microvolts(recording)
    except SleepnetError as error:
        if insisted or rules.scale == "range":
            raise
        notice = f"{error} Until then amplitudes are in the file's unit and have no lower limit."
        warn(notice)
        return replace(rules, min_amplitude=0.0), [notice.removeprefix(f"{recording.source}: ")]
    return rules, []
