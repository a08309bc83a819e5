"""Commands that take Hydra overrides."""

import hashlib
from collections.abc import Sequence
from pathlib import Path

import click

import sleepnet


def hydra_command(name: str, help: str) -> click.Command:
    @click.command(name, help=help, epilog="Settings are key=value; --cfg shows them all.")
    @click.argument("overrides", nargs=-1, metavar="[KEY=VALUE]...")
    @click.option("-m", "--multirun", is_flag=True, help="Run each combination of a,b values.")
    @click.option("--cfg", is_flag=True, help="Print the settings and stop.")
    @click.option("--config", metavar="FILE", help="A run's config.yaml, or a YAML of your own.")
    @click.option("--config-dir", metavar="DIR", multiple=True, help="Your own GROUP/NAME.yaml.")
    def command(
        overrides: Sequence[str],
        multirun: bool,
        cfg: bool,
        config: str | None,
        config_dir: Sequence[str],
    ) -> None:
        from sleepnet.api.config import compose, key_of, writes_results, yaml_text

        # A job may start on another machine, and in another folder.
        places = [("config", config)] * bool(config) + [("config_dir", x) for x in config_dir]
        files = [f"{key}={Path(str(path)).expanduser().absolute()}" for key, path in places]
        overrides = [*files, *overrides]
        # Composing takes a moment and loading torch takes seconds, so typos are told first.
        unswept = [word for word in overrides if key_of(word) in ("config", "config_dir", "out")]
        settings = compose(name, unswept if multirun and not cfg else overrides)
        if cfg:
            click.echo(yaml_text(settings), nl=False)
            return
        out = settings["out"]
        if not out and not any(word.startswith("out=") for word in overrides):
            out = _default_out(name, overrides)
            overrides = [*overrides, f"out={out}"]
        if multirun:
            from sleepnet.cli.multirun import sweep

            sweep(name, overrides)
            return
        click.echo(getattr(sleepnet, name)(*overrides))
        if out and writes_results(settings):
            click.echo(f"Results are in {out}; open report.html.")
        elif out:
            click.echo("This is one of several processes, and only the first writes results.")

    return command


def _default_out(name: str, overrides: Sequence[str]) -> str:
    """The same command goes on in the same folder, and another never overwrites it."""
    if not overrides:
        return f"runs/{name}"
    digest = hashlib.sha256(repr(sorted(overrides)).encode())
    for word in overrides:
        if word.startswith("config="):
            digest.update(Path(word.removeprefix("config=")).expanduser().read_bytes())
    return f"runs/{name}-{digest.hexdigest()[:6]}"
