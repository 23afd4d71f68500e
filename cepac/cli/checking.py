"""The command that checks a scenario."""

import json

import click

from cepac._kinds import PEDIATRIC
from cepac.cli import options
from cepac.cli.options import Texts


@click.command()
@options.scenario("unaids")
@options.strategy
@options.as_json
def check(scenario: str, overrides: Texts, strategy: str | None, as_json: bool) -> None:
    """Find a scenario's faults, or list its inputs with their sources."""
    from cepac.analysis.distributions import check_uncertainty
    from cepac.fitting.outcome_calibration import check_observations
    from cepac.outcomes.declared import further_outcomes
    from cepac.results import display
    from cepac.scenario.cautions import cautions
    from cepac.scenario.countries import country_of
    from cepac.scenario.countries.notes import CREDIT, country_notes, figures_as_text

    loaded = options.load(scenario, overrides, strategy, model=None)
    for name in loaded.strategies:
        loaded.strategy(name)
    if strategy is None and loaded.model == PEDIATRIC:  # a range may be for another strategy's key
        check_uncertainty(loaded)
        check_observations(loaded)
        further_outcomes(loaded, [loaded, *map(loaded.strategy, loaded.strategies)])
    inputs, raised, notes = loaded.inputs, cautions(loaded), country_notes(loaded)
    if as_json:
        found = {"inputs": display.json_rows(inputs), "cautions": raised}
        found |= {"notes": notes} if notes else {}
        click.echo(json.dumps({"scenario": loaded.name, **found}))
        return
    click.echo(display.inputs_as_text(inputs))
    if country := country_of(loaded):
        click.echo(f"\n{figures_as_text(country)}\n\n{display.paragraph(CREDIT)}")
    for text in (*notes, *raised):
        click.echo(f"\n{display.paragraph(text)}")
    tally = ", ".join(f"{count} {status}" for status, count in inputs.status.value_counts().items())
    verdict = f"{loaded.name}: no faults found in {len(inputs)} inputs ({tally})"
    if raised:
        verdict += f", but see the {f'{len(raised)} cautions' if raised[1:] else 'caution'} above"
    click.echo(f"\n{verdict}.")
