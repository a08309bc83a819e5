from pathlib import Path
from typing import Any

import click

from sleepnet.cli.options import device_option, out_option, signal_options, trust_option


@click.command("explain")
@click.argument("model", type=click.Path())
@click.argument("recording", type=click.Path(path_type=Path))
@signal_options
@out_option
@device_option
@trust_option
def command(model: str, recording: Path, out: Path, **options: Any) -> None:
    """Show which times and frequencies a network uses.

    Writes STEM.explanation.html and STEM.attribution.csv.
    """
    from sleepnet.api.explain import explain

    click.echo(explain(model, recording, **options).save(out))
