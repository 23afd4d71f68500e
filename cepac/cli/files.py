"""Commands on files: report, export or rerun a result; list, init, check or import scenarios."""

import re
from pathlib import Path
from typing import Any

import click

import cepac
from cepac._editions import NEWEST, folder_of, read_bundled
from cepac.cli import options
from cepac.messages import Place

_result = click.argument("result", type=options.FILE, metavar="RESULT.h5")


@click.command()
@click.argument("result", nargs=-1, required=True, type=options.FILE, metavar="RESULT.h5...")
@click.option(
    "-o", "--output", type=options.FILE, help="FILE.html or FILE.docx.  [default: RESULT.html]"
)
@options.force
def report(result: tuple[Path, ...], output: Path | None, force: bool) -> None:
    """Write results as one HTML page or Word file, with plots, inputs and sources.

    Give any one result, or a comparison with its sensitivity analysis, PSA and budget.
    """
    output = output or result[0].parent / f"{result[0].stem}.html"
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
def rerun(result: Path, **arguments: Any) -> None:
    """Run a result again from its stored inputs, and say whether it comes out the same."""
    from cepac.analysis.rerun import changed_tables
    from cepac.results.base import contents_of

    stored = cepac.read_result(result)
    again = options.run(cepac.rerun, stored, **arguments)
    verdict = f"Every table equals that in {result}."
    if changed := changed_tables(stored, again):
        verdict = (
            f"These tables differ from {result}: {', '.join(changed)}. It was written by cepac "
            f"{contents_of(stored).version}, and this is {cepac.__version__}; another kind of "
            "machine can also change the last digits."
        )
    click.echo(f"\n{verdict}", err=True)


@click.command("list")
@click.option("--countries", is_flag=True, help="Show the countries and their figures instead.")
def list_(countries: bool) -> None:
    """Show every bundled scenario, with its question in one line."""
    from cepac.scenario.files import catalogue

    if countries:
        _list_countries()
        return
    for index, (heading, descriptions) in enumerate(catalogue().items()):
        click.echo(f"\n{heading}" if index else heading)
        for name, description in descriptions.items():
            click.echo(f"  {name:<20}{description}")


def _list_countries() -> None:
    from cepac.results.display import paragraph
    from cepac.scenario.countries.figures import all_countries
    from cepac.scenario.countries.notes import CREDIT, figures_as_text

    countries = all_countries(NEWEST).values()
    click.echo("\n\n".join([*map(figures_as_text, countries), paragraph(CREDIT)]))


@click.command()
@click.argument("name", required=False)
@click.argument("place", required=False, type=options.FILE)
@click.option("--excel", is_flag=True, help="Write one workbook instead of a folder.")
@click.option("--country", metavar="NAME", help=options.COUNTRY_HELP)
@options.force
def init(
    name: str | None, place: Path | None, excel: bool, country: str | None, force: bool
) -> None:
    """Write an editable copy of a scenario to PLACE (by default, my-NAME).

    NAME may also be a result file, for the inputs stored in it. With no NAME, list the bundled
    scenarios. `cepac init evidence` writes the published studies, as a CSV file to add yours to.
    """
    from cepac.scenario.files import catalogue, checked_edition, stem_of
    from cepac.scenario_io.copies import write_folder, write_workbook
    from cepac.scenario_io.loading import load_any

    evidence = re.fullmatch(r"evidence(?:@([\d.]+))?", name or "")
    if country is not None and (name is None or evidence):
        raise cepac.InputError(
            "--country is for a scenario. Name one, as in: cepac init routine-care --country malawi"
        )
    if name is None:
        for descriptions in catalogue().values():
            for bundled, description in descriptions.items():
                click.echo(f"{bundled:<17} {description}")
        return
    if evidence:
        edition = checked_edition(evidence[1] or NEWEST, Place.of(scenario=name))
        _write_evidence(edition, place or Path("my-studies.csv"), excel, force)
        return
    is_result = name.lower().endswith((".h5", ".hdf5"))
    inputs = cepac.read_result(name).scenario if is_result else load_any(name)
    inputs = inputs if country is None else inputs.replace({"country": country})
    place = place or Path(f"my-{stem_of(name)}")
    if excel and not place.suffix:
        place = place.parent / f"{place.name}.xlsx"
    write = write_workbook if excel or place.suffix.lower() == ".xlsx" else write_folder
    written = write(inputs, place, force)
    tables = f" and {len(written) - 1} tables beside it" if written[1:] else ""
    click.echo(f"Wrote {written[0]}{tables}.\nEdit it, then try: cepac check {place}")


def _write_evidence(edition: str, place: Path, excel: bool, force: bool) -> None:
    from cepac.fitting.record import EVIDENCE
    from cepac.storage.output import check_suffix, replacing

    if excel:
        raise cepac.InputError("the evidence is a CSV file, which Excel opens. Leave out --excel.")
    check_suffix(place, (".csv",))
    with replacing(place, force) as partial:
        partial.write_text(
            read_bundled(folder_of(edition) / EVIDENCE).replace("\r\n", "\n"), encoding="utf-8-sig"
        )
    click.echo(
        f"Wrote {place}. Its figures were model-extracted from abstracts and tables.\nEdit it, "
        f"then try: cepac validate routine-care --no-evidence --studies {place}"
    )


@click.command()
@options.scenario("unaids")
@options.strategy
@click.option("--all", "lists_all", is_flag=True, help="Also list every input with its source.")
@options.as_json
def check(**arguments: Any) -> None:
    """Say whether a scenario is fine, has cautions or has a fault, and sum up its inputs."""
    from cepac.cli import checking

    checking.check(**arguments)


@click.command("import")
@click.argument("file", type=options.FILE, metavar="FILE.PJNZ")
@click.argument("output", type=options.FILE, metavar="OUT.toml|OUT.xlsx|FOLDER")
@click.option(
    "--year",
    type=int,
    required=True,
    help="The year whose children are taken. With --history, the last year of data.",
)
@click.option("--history", is_flag=True, help="Take the yearly series, for `cepac project`.")
@click.option(
    "--routine-data",
    type=options.FILE,
    metavar="FILE",
    help="With --history: a long export of MER or DHIS2, whose years replace the file's numbers.",
)
@click.option(
    "--extends",
    default="routine-care",
    show_default="routine-care; with --history, national-programme",
    metavar="SCENARIO",
    help="Put the children into this scenario, such as a bundled question.",
)
@click.option(
    "--suppressed",
    metavar="SHARE",
    help="The share of children on ART who are suppressed, as in 85%.  [default: the file's]",
)
@options.force
def import_(output: Path, **arguments: Any) -> None:
    """Write a scenario of a country's children with HIV, from its Spectrum file."""
    from cepac.results.display import paragraph
    from cepac.spectrum.importing import deaths_beside_the_files, write_scenario

    click.echo(write_scenario(output=output, **arguments))
    for note in () if arguments["history"] else deaths_beside_the_files(output):
        click.echo(f"\n{paragraph(str(note))}")
    command = "project" if arguments["history"] else "check"
    click.echo(f"\nWrote {output}.\nEdit it, then try: cepac {command} {output}")
