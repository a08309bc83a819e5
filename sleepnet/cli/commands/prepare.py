from collections.abc import Sequence

import click


@click.command("prepare", short_help="Preprocess a corpus ahead of training.")
@click.argument("settings", nargs=-1, metavar="[KEY=VALUE]...")
@click.option("--workers", type=click.IntRange(min=1), help="Processes; the same as data.workers.")
@click.option("--config", metavar="FILE", help="Settings, as for train.")
@click.option("--config-dir", metavar="DIR", multiple=True, help="Your own GROUP/NAME.yaml.")
def command(
    settings: Sequence[str], workers: int | None, config: str | None, config_dir: Sequence[str]
) -> None:
    """Preprocess a corpus into the cache, so that later runs start at once.

    \b
    sleepnet prepare data=manifest data.path=nights.csv --workers 8

    Give it the settings of the later run. Jobs that share a cache divide the nights among them.
    """
    from sleepnet.api.cache import prepare

    folders = [f"config_dir={folder}" for folder in config_dir]
    click.echo(prepare(*folders, *settings, workers=workers, config=config))
