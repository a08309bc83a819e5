from pathlib import Path

import click


@click.command("cache", short_help="List, cap or clear the preprocessed nights.")
@click.argument("folder", required=False, type=click.Path(path_type=Path))
@click.option("--limit", metavar="SIZE", help="Keep at most this much from now on: 50GB, or none.")
@click.option("--clear", is_flag=True, help="Remove all that no running job uses.")
@click.option("--json", "as_json", is_flag=True, help="Print every night, as JSON.")
def command(folder: Path | None, limit: str | None, clear: bool, as_json: bool) -> None:
    """List the cache in FOLDER: by default $SLEEPNET_CACHE, or the user's cache folder."""
    from sleepnet.api.cache import cache
    from sleepnet.io.output import to_json

    result = cache(folder, limit=limit, clear=clear)
    details = {"entries": result.table(), "notices": result.notices}
    click.echo(to_json(result.summary() | details) if as_json else result)
