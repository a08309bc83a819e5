"""sleepnet atoms"""

from pathlib import Path
from typing import Any

import click

from sleepnet.cli.options import device_option, out_option, recording_argument, signal_options


@click.command("atoms")
@recording_argument
@signal_options
@click.option("--atoms", "n_atoms", default=30, show_default=True, help="Atoms in each epoch.")
@click.option("--epoch-seconds", default=30.0, show_default=True, metavar="S")
@click.option(
    "--preset",
    metavar="P",
    default="default",
    help="default: 0.5-40 Hz. paper: 1-40 Hz.",
)
@click.option(
    "--plot-epoch",
    "plot_epochs",
    type=int,
    multiple=True,
    metavar="N",
    help="An epoch to draw, from 0; repeat for more. Default: an example of each class.",
)
@device_option
@out_option
def command(recording: list[Path], **options: Any) -> None:
    """Split each epoch into time-frequency atoms by matching pursuit.

    Several files are the consecutive parts of one recording. Writes STEM.atoms.csv and a report
    with time-frequency plots, STEM.atoms.html.
    """
    from sleepnet.analysis.atoms.call import atoms
    from sleepnet.analysis.text import rows_text

    result = atoms(recording, **options)
    click.echo(rows_text(result.counts()))
    click.echo(f"\nWrote {options['out'] / result.recording.name}.atoms.csv and its report.")
