from typing import Any

import click

from sleepnet.cli.options import trust_option
from sleepnet.cli.staging import stage_files, staging_options


@click.command("predict")
@click.argument("model", type=click.Path())
@staging_options(refit=False)
@trust_option
def command(**options: Any) -> None:
    """Stage files, or folders of them, with a saved model.

    MODEL is a model's folder, the output folder of train, a checkpoint, or builtin.

    Writes STEM.stages.csv and STEM.report.html for each. A bad file does not stop the others;
    the failures are listed at the end and the exit status is 2.
    """
    stage_files(**options)
