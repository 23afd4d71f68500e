"""The command that checks a scenario: a verdict, a summary and, if asked, every input."""

import json
from collections.abc import Iterator
from typing import Any

import click

from cepac._kinds import PEDIATRIC
from cepac.cli import options
from cepac.cli.options import Texts
from cepac.messages import InputError

_MOST_OWN_INPUTS = 25
_MOST_CELLS = 3  # of one table of the user's


@click.command()
@options.scenario("unaids")
@options.strategy
@click.option("--all", "lists_all", is_flag=True, help="Also list every input with its source.")
@options.as_json
def check(
    scenario: str, overrides: Texts, strategy: str | None, lists_all: bool, as_json: bool
) -> None:
    """Say whether a scenario is fine, has cautions or has a fault, and sum up its inputs."""
    from cepac.results import display
    from cepac.scenario.checks.cautions import cautions, edition_notes
    from cepac.scenario.countries.notes import country_notes
    from cepac.scenario.listing import status_counts

    try:
        loaded = _checked(scenario, overrides, strategy)
    except InputError:
        if not as_json:
            click.echo(f"{scenario}: FAULT. It cannot be run until this is mended.")
        raise
    inputs, raised = loaded.inputs, list(map(str, cautions(loaded)))
    notes = list(map(str, [*edition_notes(loaded), *country_notes(loaded)]))
    if strategy is None and loaded.model != PEDIATRIC:
        raised += _uncertainty_cautions(loaded)
    if as_json:
        found = {"inputs": display.json_rows(inputs), "cautions": raised}
        found |= {"notes": notes} if notes else {}
        summary = {
            "edition": loaded.edition,
            "verdict": "cautions" if raised else "fine",
            "status_counts": status_counts(inputs),
        }
        click.echo(json.dumps({"scenario": loaded.name, **summary, **found}))
        return
    blocks = [
        display.paragraph(f"{loaded.name}: {_verdict(len(raised))}"),
        "\n".join(map(display.paragraph, _summary(loaded))),
        "\n".join(_own_inputs(inputs)),
        *map(display.paragraph, (*raised, *notes)),
        *(_listing(loaded) if lists_all else ["Add --all to list every input with its source."]),
    ]
    click.echo("\n\n".join(filter(None, blocks)))


def _checked(scenario: str, overrides: Texts, strategy: str | None) -> Any:
    from cepac.evaluate.distributions import check_uncertainty
    from cepac.fitting.problem import check_observations
    from cepac.outcomes.declared import further_outcomes

    loaded = options.load(scenario, overrides, strategy, model=None)
    for name in loaded.strategies:
        loaded.strategy(name)
    if strategy is None and loaded.model == PEDIATRIC:  # a range may be for another strategy's key
        check_uncertainty(loaded)
        check_observations(loaded)
        further_outcomes(loaded, [loaded, *map(loaded.strategy, loaded.strategies)])
    return loaded


def _uncertainty_cautions(loaded: Any) -> list[str]:
    """An adult model runs whatever its [uncertainty] holds, so a fault there stops less."""
    from cepac.evaluate.distributions import check_uncertainty

    try:
        check_uncertainty(loaded)
    except InputError as error:
        return [f"Caution: a sensitivity analysis or a PSA will stop at this. {error}"]
    return []


def _verdict(cautions: int) -> str:
    if not cautions:
        return "FINE. No faults or cautions were found."
    if cautions == 1:
        return "1 CAUTION. It can be run, but read the caution below first."
    return f"{cautions} CAUTIONS. It can be run, but read the cautions below first."


def _summary(loaded: Any) -> Iterator[str]:
    from cepac.scenario.checks.cautions import description_note
    from cepac.scenario.checks.economics import comparator_of
    from cepac.scenario.countries import country_of
    from cepac.scenario.listing import USER, status_counts
    from cepac.scenario.population import simulated

    yield from map(str, description_note(loaded))
    comparator = None
    if loaded.model == PEDIATRIC:
        yield str(simulated(loaded, strategies=True))
        comparator = comparator_of(loaded) if loaded.strategies else None
    yield f"Edition of the bundled inputs: {loaded.edition}."
    if country := country_of(loaded):
        yield f"Country: {country.name}."
    names = [f"{one} (the comparator)" if one == comparator else one for one in loaded.strategies]
    yield f"Strategies: {', '.join(names) or 'none'}."
    tally = ", ".join(
        f"{count} {'your own' if status == USER else status}"
        for status, count in status_counts(loaded.inputs).items()
    )
    yield f"Inputs of the model: {tally}. A table counts once for each status in it."


def _own_inputs(inputs: Any) -> list[str]:
    """Those that the user set, and gave no status."""
    from cepac.scenario.listing import USER, key_of, value_in_words

    own, lines = inputs[inputs["status"] == USER], []
    for (strategy, key), cells in own.groupby(["strategy", own["key"].map(key_of)], sort=False):
        under = f", under {strategy}" if strategy else ""
        if len(cells) > _MOST_CELLS:
            lines.append(f"  {key}: {len(cells):,} rows of a table{under}")
        else:
            rows = cells.to_dict("records")
            lines += [f"  {row['key']} = {value_in_words(row)}{under}" for row in rows]
    if more := lines[_MOST_OWN_INPUTS:]:
        lines[_MOST_OWN_INPUTS:] = [f"  and {len(more):,} more"]
    return ["Your own inputs:", *lines] if lines else []


def _listing(loaded: Any) -> Iterator[str]:
    from cepac.results import display
    from cepac.scenario.countries import country_of
    from cepac.scenario.countries.notes import CREDIT, figures_as_text

    yield f"Every input, above its source:\n{display.inputs_as_text(loaded.inputs)}"
    if country := country_of(loaded):
        yield from (figures_as_text(country), display.paragraph(CREDIT))
