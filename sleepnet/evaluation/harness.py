"""Running a plan's folds for any stager, and gathering their results."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from sleepnet.core import Hypnogram, SleepnetError, warn
from sleepnet.data.night import Night
from sleepnet.evaluation.few_label import LabelCurve
from sleepnet.evaluation.folds import CUT_SHORT_FILE, RESULT_FILE, FoldResult, MakeStager, run_fold
from sleepnet.evaluation.plan import FoldPlan
from sleepnet.evaluation.results import Summary, summarise
from sleepnet.io.progress import say


@dataclass(frozen=True)
class Store:
    """Where folds keep their checkpoints and results.

    settings: a digest of everything but the data that decides a result.
    writes: false in all but one process of a multi-process launch.
    jobs: the stores of a sweep's jobs. If given, folds are taken from them and none is run.
    """

    root: Path
    settings: str
    writes: bool = True
    jobs: Sequence[Path] = ()

    def result_files(self, plan: FoldPlan) -> list[Path]:
        return [self.root / plan.folder_name(n, self.settings) / RESULT_FILE for n in plan.chosen]


class Outcome(NamedTuple):
    """nights: the tested ones, scored on their tested epochs alone; one prediction for each."""

    metrics: Summary
    splits: dict[str, Any]
    nights: Sequence[Night]
    predictions: Sequence[Hypnogram]


def run_plan(
    plan: FoldPlan,
    make_stager: MakeStager,
    store: Store | None = None,
    known: Summary | None = None,
) -> Outcome:
    """known: the metrics of the stored folds, which stand if no fold has to run."""
    curve = LabelCurve.of(plan.protocol) if plan.protocol["name"] == "few_label" else None
    # Looked up before any work, so that all processes of one launch run the same folds.
    results = _finished(plan, store) if store else {}
    for place, number in enumerate(plan.chosen, start=1):
        fold = plan.folds[number]
        step = f"Fold {number} ({place} of {len(plan.chosen)})"
        if number in results:
            say(f"{step}: finished before")
            continue
        say(f"{step}: {len(fold.train)} night(s) to train on, {len(fold.test)} to test")
        folder = store.root / plan.folder_name(number, store.settings) if store else None
        known = None
        run = curve.run_fold if curve else run_fold
        results[number] = run(make_stager, fold, plan.nights, folder)
        if store and folder and store.writes:
            results[number].save(folder)
    return _gather(plan, {number: results[number] for number in plan.chosen}, curve, known)


def _finished(plan: FoldPlan, store: Store) -> dict[int, FoldResult]:
    results = {}
    for number in plan.chosen:
        name = plan.folder_name(number, store.settings)
        places = [(root, RESULT_FILE) for root in (store.root, *store.jobs)]
        places += [(root, CUT_SHORT_FILE) for root in store.jobs]  # a merge cannot go on with it
        stored = (FoldResult.load(root / name, file) for root, file in places)
        if result := next(filter(None, stored), None):
            results[number] = result
            if store.jobs and store.writes:
                result.save(store.root / name)
        elif store.jobs:
            raise SleepnetError(
                f"{store.root.parent}: no job holds fold {number} for the data as it is now. "
                "Run the sweep again, with one SLEEPNET_CACHE for all machines."
            )
    return results


def _gather(
    plan: FoldPlan,
    results: Mapping[int, FoldResult],
    curve: LabelCurve | None,
    known: Summary | None,
) -> Outcome:
    tested = [(n, night) for n in results for night in plan.folds[n].test_side(plan.nights)]
    position = {name: index for index, name in enumerate(plan.nights)}
    tested.sort(key=lambda item: position[item[1].id])
    numbers, nights = [n for n, _ in tested], [night for _, night in tested]
    keys = [curve.headline if curve else night.id for night in nights]
    predictions = [results[n].predictions[key] for n, key in zip(numbers, keys, strict=True)]
    splits = plan.splits()
    for number, result in results.items() if curve else ():
        splits["folds"][number]["shown_epochs"] = result.shown
    if known is not None:
        return Outcome(known, splits, nights, predictions)
    metrics = summarise(nights, predictions)
    rows = metrics.pop("nights")
    metrics |= _about_run(plan, results)
    if curve:
        metrics["few_label"] = curve.summary(nights, [results[number] for number in numbers])
        metrics["protocol"]["method"] += f" {curve.headline_note}"
    metrics["nights"] = [{**row, "fold": n} for row, n in zip(rows, numbers, strict=True)]
    return Outcome(metrics, splits, nights, predictions)


def _about_run(plan: FoldPlan, results: Mapping[int, FoldResult]) -> Summary:
    notices = list(plan.notices)
    if unfinished := [number for number in results if results[number].cut_short]:
        notices.append(
            f"A time limit stopped the training of {len(unfinished)} of {len(results)} folds, so "
            "these figures are provisional. With the same out=, the same command goes on."
        )
        warn(notices[-1])
    model = _cost(list(results.values())) | {"cut_short": unfinished}
    return {"protocol": plan.description(), "model": model, "notices": notices}


def _cost(results: Sequence[FoldResult]) -> dict[str, Any]:
    sizes = [result.parameters for result in results if result.parameters is not None]
    return {
        "parameters": round(sum(sizes) / len(sizes)) if sizes else None,
        "fit_seconds": sum(result.fit_seconds for result in results),
        "predict_seconds": sum(result.predict_seconds for result in results),
    }
