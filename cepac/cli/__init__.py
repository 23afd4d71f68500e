"""The `cepac` command: parse, call, print. Commands import the model only when they run."""

import os
import signal
import sys
from types import FrameType
from typing import Any

import click

from cepac._errors import InputError
from cepac._version import __version__
from cepac.cli import adults, cohorts, decisions, files, fits, scenarios
from cepac.results.output import discard_unfinished


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except InputError as error:
            click.echo(f"Error: {error}", err=True)
            ctx.exit(2)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="cepac")
def cli() -> None:
    """Simulate HIV in children with the CEPAC-Pediatric model.

    A SCENARIO is a bundled name (`cepac init` lists them), a TOML file or its folder, or a
    workbook.
    """


for command in (
    *(cohorts.run, decisions.compare, decisions.sensitivity, decisions.psa),
    *(fits.validate, fits.calibrate),
    *(scenarios.init, scenarios.check, cohorts.trace),
    *(files.report, files.export, files.rerun),
    adults.adult,
):
    cli.add_command(command)


def _stop(number: int, frame: FrameType | None) -> None:
    """Exit here and now: an exception is lost if it happens to land in one of h5py's finalisers."""
    discard_unfinished()
    os.write(2, b"\nStopped.\n")
    os._exit(128 + number)


def main() -> None:
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, _stop)
    if hasattr(sys.stdout, "reconfigure"):  # a name that the terminal cannot show is no fault
        sys.stdout.reconfigure(errors="backslashreplace")
    cli()
