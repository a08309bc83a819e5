"""sleepnet inspect"""

from typing import Any

import click

from sleepnet.cli.options import signal_options
from sleepnet.cli.scoring_options import hypnogram_options


@click.command("inspect")
@click.argument("sources", metavar="REC...", nargs=-1, required=True)
@click.option("--json", "as_json", is_flag=True, help="Print everything as JSON.")
@signal_options
@hypnogram_options("Also count its stages, and check its fit.")
def command(sources: tuple[str, ...], as_json: bool, **options: Any) -> None:
    """Channels, units, stage counts and problems of a recording or a corpus.

    REC is a signal file, several consecutive ones, a manifest, a folder, or the data settings
    of `sleepnet train`, as in `data=sleep_edf data.root=DIR`.
    """
    from sleepnet.api.inspect import inspect
    from sleepnet.api.inspect_report import inspection_text
    from sleepnet.io.output import to_json

    result = inspect(*sources, **options)
    click.echo(to_json(result.as_dict()) if as_json else inspection_text(result.summary()))
