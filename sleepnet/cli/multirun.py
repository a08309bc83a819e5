"""Sweeps: Hydra's multirun and launchers run the jobs, and their results become one report."""

import itertools
import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import click
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.errors import HydraException

import sleepnet
from sleepnet.api.config import compose, hydra_instance, key_of, quote_paths
from sleepnet.core import SleepnetError
from sleepnet.io.progress import say

MAX_JOBS = 1000
# Jobs make their own folders and logs, so Hydra's are switched off.
_HYDRA_SETTINGS = (
    "hydra.sweep.subdir=.",
    "hydra.output_subdir=null",
    "hydra/job_logging=none",
    "hydra/hydra_logging=none",
)


@dataclass(frozen=True)
class _Runner:
    """What a launcher calls, perhaps on another machine. jobs: the overrides and folder of each."""

    command: str
    jobs: Sequence[tuple[Sequence[str], Path]]

    def __call__(self, config: Any) -> str | None:
        """Run one job. Bad input is returned as its message, so that the other jobs go on."""
        overrides, folder = self.jobs[config.job]
        say(f"Job {config.job + 1} of {len(self.jobs)}: {folder}")
        try:
            getattr(sleepnet, self.command)(*overrides, out=folder)
        except (SleepnetError, OSError) as error:
            return str(error)
        return None


def sweep(command: str, overrides: Sequence[str]) -> None:
    """Run `train` or `evaluate` for each combination of swept values, and merge the results."""
    if command not in ("train", "evaluate"):
        raise SleepnetError(
            f"`{command}` has no multirun. `sleepnet evaluate -m model=a,b` also ends in a "
            "leaderboard, and can run on a cluster."
        )
    launcher = [word for word in overrides if key_of(word).startswith(("hydra.", "hydra/"))]
    folder = compose(command, [word for word in overrides if key_of(word) == "out"])["out"]
    if not folder:
        raise SleepnetError("A sweep needs a folder for its jobs. Give out=DIR.")
    fixed, points = _expand([w for w in overrides if w not in launcher and key_of(w) != "out"])
    # A typo is found before anything is queued.
    loggers = [compose(command, [*fixed, *point])["logger"] for point in points]

    from sleepnet.api.sweep import merge, plan_jobs
    from sleepnet.api.tracking import grouped

    out = Path(folder)
    if all(logger["name"] == "wandb" and not logger.get("group") for logger in loggers):
        group = grouped({"logger": loggers[0], "out": out})["logger"]["group"]
        fixed.append(quote_paths(f"out={group}").replace("out=", "++logger.group=", 1))
    jobs = plan_jobs(fixed, points, out)
    errors = _launch(_Runner(command, [(job.overrides, job.folder) for job in jobs]), launcher, out)
    failures = [f"{job.folder} failed: {e}" for job, e in zip(jobs, errors, strict=True) if e]
    if finished := [job for job, error in zip(jobs, errors, strict=True) if not error]:
        click.echo(merge(command, finished, out, failures))
        click.echo(f"Results are in {out}; open report.html.")
    if failures:
        raise SleepnetError("\n".join(failures))


@contextmanager
def _hydra(overrides: Sequence[str], name: str = "sleepnet") -> Iterator[Any]:
    folders = [Path(word.partition("=")[2]) for word in overrides if key_of(word) == "config_dir"]
    try:
        with hydra_instance(folders, f"sleepnet-{name}") as hydra:
            yield hydra
    except HydraException as error:
        cause = " ".join(str(error).split("Config search path")[0].split())
        raise SleepnetError(f"The sweep cannot start: {cause}") from error


def _expand(overrides: Sequence[str]) -> tuple[list[str], list[tuple[str, ...]]]:
    """The overrides that all jobs share, and each job's swept ones."""
    with _hydra(overrides) as hydra:
        parser = OverridesParser.create(hydra.config_loader)
        choices = [_choices(override, parser) for override in overrides]
    swept = [values for values in choices if values is not None]
    if not 0 < math.prod(map(len, swept)) <= MAX_JOBS:
        raise SleepnetError(f"A sweep takes 1 to {MAX_JOBS} jobs. Check its values, or split it.")
    fixed = [word for word, values in zip(overrides, choices, strict=True) if values is None]
    return fixed, list(itertools.product(*swept))


def _choices(override: str, parser: OverridesParser) -> list[str] | None:
    """The single overrides that a swept one stands for; None if it is not swept."""
    key, _, value = override.partition("=")
    if key in ("config", "config_dir"):
        return None
    if quote_paths(override) != override:
        several = "," in value and not Path(value).exists()
        return [f"{key}={path}" for path in value.split(",")] if several else None
    (parsed,) = parser.parse_overrides([override])  # only this one knows the groups, for glob()
    if not parsed.is_sweep_override():
        return None
    values = itertools.islice(parsed.sweep_string_iterator(), MAX_JOBS + 1)
    return [f"{key}={choice}" for choice in values]


def _launch(runner: _Runner, launcher: Sequence[str], out: Path) -> list[str | None]:
    """Each job's error message, or None."""
    queued = any(
        word.endswith(("=slurm", "=submitit_slurm", "=submitit_local")) for word in launcher
    )
    if queued and not find_spec("submitit"):
        raise SleepnetError("This launcher needs submitit: pip install hydra-submitit-launcher.")
    folder = quote_paths(f"out={out.resolve() / '.sweep'}").replace("out=", "hydra.sweep.dir=", 1)
    overrides = [*_HYDRA_SETTINGS, folder, *launcher, f"+job=range({len(runner.jobs)})"]
    with _hydra(runner.jobs[0][0], runner.command) as hydra:
        if queued:
            say(f"Waiting for {len(runner.jobs)} job(s); their logs are in {out / '.sweep'}")
        try:
            batches = hydra.multirun(None, runner, overrides, with_log_configuration=False)
        except RuntimeError as error:
            if not queued:
                raise
            raise SleepnetError(
                f"The launcher stopped: {str(error).strip().splitlines()[0]} See the logs in "
                f"{out / '.sweep'}, then run the same command again; finished work is kept."
            ) from error
    return [job.return_value for batch in batches for job in batch]
