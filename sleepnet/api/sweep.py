"""The jobs of a sweep: where each one writes, and how their results become one report."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from sleepnet.api.benchmark import Benchmark
from sleepnet.api.config import compose
from sleepnet.api.evaluate import Evaluation, run_evaluation
from sleepnet.api.model_lists import folder_names
from sleepnet.core import SleepnetError
from sleepnet.evaluation.results import FORMAT_VERSION, Summary
from sleepnet.io.text import read_json

_FOLD = "protocol.fold="


@dataclass(frozen=True)
class Job:
    """variant: its swept overrides other than the fold; the jobs of one variant are merged.

    home: the variant's folder. folder: the job's own, which is `home` unless folds are swept.
    """

    overrides: tuple[str, ...]
    variant: str
    home: Path
    folder: Path


def plan_jobs(fixed: Sequence[str], points: Sequence[Sequence[str]], out: Path) -> list[Job]:
    """fixed: the overrides of every job. points: each job's swept overrides."""
    variants = [" ".join(o for o in point if not o.startswith(_FOLD)) for point in points]
    homes = folder_names(variants)
    jobs = []
    for point, variant in zip(points, variants, strict=True):
        home = folder = out / homes[variant] if variant else out
        for fold in (o.removeprefix(_FOLD) for o in point if o.startswith(_FOLD)):
            folder = home / "jobs" / folder_names([f"fold-{fold}"])[f"fold-{fold}"]
        jobs.append(Job((*fixed, *point), variant, home, folder))
    if len({job.folder for job in jobs}) < len(jobs):
        raise SleepnetError("The sweep names one value twice. Give each once.")
    return jobs


def merge(
    command: str, jobs: Sequence[Job], out: Path, notices: Sequence[str] = ()
) -> Evaluation | Benchmark:
    """Folds become one evaluation per variant, and variants a leaderboard in `out`."""
    variants = defaultdict(list)
    for job in jobs:
        variants[job.variant].append(job)
    metrics = {}
    for variant, group in variants.items():
        if group[0].folder == group[0].home:
            metrics[variant or command] = _stored_metrics(group[0].folder)
            continue
        evaluation = _merge_folds(group)
        if not variant:
            return evaluation
        metrics[variant] = evaluation.metrics
    result = Benchmark.of(metrics, notices)
    if "" not in variants:
        result.save(out)
    return result


def _merge_folds(jobs: Sequence[Job]) -> Evaluation:
    config = compose("evaluate", jobs[0].overrides, {"out": jobs[0].home})
    folds = [n for job in jobs for n in _stored_metrics(job.folder)["protocol"]["folds_run"]]
    config["protocol"]["fold"] = folds
    return run_evaluation(config, name=jobs[0].variant, jobs=[job.folder for job in jobs])


def _stored_metrics(folder: Path) -> Summary:
    path = folder / "metrics.json"
    metrics = read_json(path)
    if metrics.get("format_version") != FORMAT_VERSION or "nights" not in metrics:
        raise SleepnetError(
            f"{path}: holds no figures that this version can merge. Run every job with the "
            "same version of sleepnet, and with validation."
        )
    return metrics
