"""Commands for working on a scenario: init and check."""

import json
from pathlib import Path

import click

from cepac.cli import options


@click.command()
@click.argument("name", required=False)
@click.argument("folder", required=False, type=options.FILE)
@options.force
def init(name: str | None, folder: Path | None, force: bool) -> None:
    """Write an editable copy of a scenario into FOLDER (by default, my-NAME).

    With no NAME, list the bundled scenarios.
    """
    import cepac
    from cepac.results.copies import write_folder
    from cepac.scenario.files import bundled_names

    if name is None:
        for bundled in bundled_names():
            click.echo(f"{bundled:<16}{cepac.load(bundled)['description']}")
        return
    folder = folder or Path(f"my-{Path(name).stem}")
    for path in write_folder(cepac.load(name), folder, force):
        click.echo(f"Wrote {path}")
    click.echo(f"\nEdit these files, then try: cepac check {folder}")


@click.command()
@options.scenario("unaids")
@options.strategy
@options.as_json
def check(scenario: str, overrides: tuple[str, ...], strategy: str | None, as_json: bool) -> None:
    """Find a scenario's faults, or list its inputs with their sources."""
    from cepac.economics.distributions import check_uncertainty
    from cepac.results import display

    loaded = options.load(scenario, overrides, strategy)
    for name in loaded.strategies:
        loaded.strategy(name)
    if strategy is None:  # a range may be for another strategy's key
        check_uncertainty(loaded)
    inputs = loaded.inputs
    if as_json:
        click.echo(json.dumps({"scenario": loaded.name, "inputs": display.json_rows(inputs)}))
        return
    click.echo(display.inputs_as_text(inputs))
    tally = ", ".join(f"{count} {status}" for status, count in inputs.status.value_counts().items())
    click.echo(f"\n{loaded.name}: no faults found in {len(inputs)} inputs ({tally}).")
