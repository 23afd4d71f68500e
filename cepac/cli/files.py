"""Commands that start from a result file: report, export and rerun."""

from pathlib import Path
from typing import Any

import click

import cepac
from cepac.cli import options

_result = click.argument("result", type=options.FILE, metavar="RESULT.h5")


@click.command()
@_result
@click.option("-o", "--output", type=options.FILE, help="The page.  [default: RESULT.html]")
@options.force
def report(result: Path, output: Path | None, force: bool) -> None:
    """Write a result as one HTML page, with its plots, inputs and sources."""
    output = output or result.parent / f"{result.stem}.html"
    cepac.write_report(result, output, force=force)
    click.echo(f"Wrote {output}")


@click.command()
@_result
@click.option(
    "-o",
    "--output",
    type=options.FILE,
    help="FILE.xlsx; a folder, for a CSV file of each table; or FILE.csv, for a row for each "
    "value.  [default: RESULT.xlsx]",
)
@click.option("--table", metavar="NAME", help="Only this table, or the children's `records`.")
@options.force
def export(result: Path, output: Path | None, table: str | None, force: bool) -> None:
    """Write a result as a workbook or as tidy CSV."""
    output = output or result.parent / f"{result.stem}.xlsx"
    cepac.export(result, output, table=table, force=force)
    click.echo(f"Wrote {output}")


@click.command()
@_result
@options.threads
@options.scheduler
@options.outputs
def rerun(result: Path, threads: int | None, scheduler: str | None, **outputs: Any) -> None:
    """Run a result again from its stored inputs, and say whether it comes out the same."""
    from cepac.results.classes import contents_of
    from cepac.results.rerun import changed_tables

    stored = cepac.read_result(result)
    again = options.print_and_save(
        lambda: options.run(cepac.rerun, scheduler, stored, threads=threads), **outputs
    )
    verdict = f"Every table equals that in {result}."
    if changed := changed_tables(stored, again):
        verdict = (
            f"These tables differ from {result}: {', '.join(changed)}. It was written by cepac "
            f"{contents_of(stored).version}, and this is {cepac.__version__}; another kind of "
            "machine can also change the last digits."
        )
    click.echo(f"\n{verdict}", err=True)
