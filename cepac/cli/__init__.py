"""The `cepac` command: parse, call, print. Commands import the model only when they run."""

import warnings
from typing import Any

import click

from cepac.__main__ import main as main  # where earlier installs' scripts look for it
from cepac._version import __version__
from cepac.cli import adults, analyses, files, options
from cepac.messages import InputError
from cepac.storage.output import FileWarning


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)

    def invoke(self, ctx: click.Context) -> Any:
        try:
            with warnings.catch_warnings(), options.printing():
                warnings.simplefilter("always", FileWarning)
                warnings.showwarning = _show_warning
                return super().invoke(ctx)
        except InputError as error:
            from cepac.scenario.loading import faults_to_print  # slow to import

            for fault in faults_to_print(error.faults):
                click.echo(f"Error: {fault}", err=True)
            ctx.exit(2)


def _show_warning(message: Warning | str, *place: Any, **named: Any) -> None:
    click.echo(f"Warning: {message}", err=True)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="cepac")
def cli() -> None:
    """Simulate HIV in children with the CEPAC-Pediatric model.

    A SCENARIO is a bundled name (`cepac list` shows them), a TOML file or its folder, or a
    workbook. A bare name is the newest edition, and NAME@1.1 has the inputs of release 1.1.0.
    """


for command in (
    *(analyses.brief, analyses.run, analyses.compare, analyses.sensitivity, analyses.psa),
    *(analyses.budget, analyses.project, analyses.validate, analyses.calibrate, files.list_),
    *(files.init, files.import_, files.check, analyses.trace, files.report, files.export),
    *(files.rerun, adults.adult),
):
    cli.add_command(command)
