"""The entry point: finds commands, and turns bad input into a message and exit status 2."""

import os
import pkgutil
import sys
import warnings
from collections.abc import Sequence
from importlib import import_module
from typing import Any

import click

from sleepnet import __version__
from sleepnet.cli import commands
from sleepnet.core import SleepnetError, SleepnetWarning, did_you_mean
from sleepnet.core.keywords import command_line
from sleepnet.io.signals.picking import announcing_channels


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return [module.name.replace("_", "-") for module in pkgutil.iter_modules(commands.__path__)]

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command:
        names = self.list_commands(ctx)
        if cmd_name not in names:
            raise click.UsageError(f"No command '{cmd_name}'. {did_you_mean(cmd_name, names)}")
        return import_module(f"{commands.__name__}.{cmd_name.replace('-', '_')}").command


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="sleepnet")
def cli() -> None:
    """Sleep staging and analysis for scalp, subcutaneous and intracranial EEG."""


def main(arguments: Sequence[str] | None = None) -> None:
    """Run the `sleepnet` command, and exit with its status.

    Parameters
    ----------
    arguments : list of str, optional
        The words after `sleepnet`; by default those of this process.

    Examples
    --------
    >>> from contextlib import suppress
    >>> with suppress(SystemExit):
    ...     main(["--version"])
    sleepnet, version ...
    """
    with warnings.catch_warnings(), command_line(), announcing_channels():
        show_others = warnings.showwarning

        def show(message: Warning | str, category: type[Warning], *rest: Any, **more: Any) -> None:
            if issubclass(category, SleepnetWarning):
                click.echo(f"warning: {message}", err=True)
            else:
                show_others(message, category, *rest, **more)

        warnings.simplefilter("default", SleepnetWarning)
        warnings.showwarning = show
        try:
            cli.main(arguments, prog_name="sleepnet")
        except (SleepnetError, OSError) as error:
            if os.environ.get("SLEEPNET_DEBUG"):
                raise
            click.echo(f"error: {error}", err=True)
            sys.exit(2)
