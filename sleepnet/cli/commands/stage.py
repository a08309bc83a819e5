from typing import Any

import click

from sleepnet.cli.staging import stage_files, staging_options


@click.command("stage")
@staging_options(refit=True)
def command(**options: Any) -> None:
    """Stage files, or folders of them, with no model and no labels.

    Uses the built-in model on the brain channels; name EOG or EMG in --channels to add them.

    Writes STEM.stages.csv and STEM.report.html for each. A bad file does not stop the others;
    the failures are listed at the end and the exit status is 2.
    """
    from sleepnet.stagers import builtin

    stage_files(builtin.NAME, **options)
