from collections.abc import Sequence

import click


@click.command("prepare", short_help="Preprocess a corpus ahead of training.")
@click.argument("overrides", nargs=-1, metavar="[KEY=VALUE]...")
@click.option("--workers", type=click.IntRange(min=1), help="Processes; the same as data.workers.")
@click.option("--config", metavar="FILE.yaml", help="Settings, as for train.")
@click.option("--config-dir", metavar="DIR", help="Your own config groups, as for train.")
def command(overrides: Sequence[str], workers: int | None, **files: str | None) -> None:
    """Preprocess a corpus into the cache, so that later runs start at once.

    \b
    sleepnet prepare data=manifest data.path=nights.csv --workers 8

    Give it the settings of the later run. Jobs that share a cache divide the nights among them.
    """
    from sleepnet.api.cache import prepare

    named = [f"{key}={path}" for key, path in files.items() if path]
    click.echo(prepare(*named, *overrides, workers=workers))
