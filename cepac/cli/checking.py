"""What `cepac check` prints: a verdict, a summary and, if asked, every input."""

import json
from collections.abc import Iterator
from itertools import groupby
from textwrap import TextWrapper
from typing import Any

import click

from cepac._kinds import PEDIATRIC
from cepac.cli import options
from cepac.cli.options import Texts
from cepac.cli.rehearsal import Rehearsal
from cepac.evaluate.distributions import check_uncertainty
from cepac.fitting.outcome_calibration import check_observations
from cepac.messages import NOWHERE, Faults, InputError, Message, Place, Verdict
from cepac.outcomes.declared import further_outcomes
from cepac.results import display
from cepac.scenario.changes import USER
from cepac.scenario.checks.cautions import cautions, description_note, edition_notes
from cepac.scenario.checks.economics import comparator_of
from cepac.scenario.checks.idle import change_cautions
from cepac.scenario.countries.figures import country_of
from cepac.scenario.countries.notes import CREDIT, country_notes, figures_as_text
from cepac.scenario.edits import Edits
from cepac.scenario.files import read_chain
from cepac.scenario.listing import key_of, status_counts
from cepac.scenario.loading import Check, from_files, model_of_files, not_among
from cepac.scenario.population import projected, simulated
from cepac.workbook.settings import read_workbook

_MOST_EDITS = 6  # of one table
_EDIT_LINES = TextWrapper(100, "  - ", "    ", break_long_words=False, break_on_hyphens=False)


def check(
    scenario: str, overrides: Texts, strategy: str | None, lists_all: bool, as_json: bool
) -> None:
    place = Place.of(scenario=scenario)
    try:
        loaded = _load_and_check(scenario, overrides, strategy)
    except InputError as error:
        faults = error.faults if strategy else _all_faults(scenario, overrides, error)
        if as_json:
            summaries = list(map(_fault_as_json, faults))
            click.echo(json.dumps({"scenario": scenario, "verdict": "fault", "faults": summaries}))
        else:
            click.echo(Verdict("scenario.has-faults", place, count=len(faults)))
        raise InputError(*faults) from None
    inputs, warnings, edits = loaded.inputs, cautions(loaded), Edits(loaded)
    warnings += change_cautions(edits)
    notes = [*edition_notes(loaded), *country_notes(loaded)]
    rehearsal = Rehearsal(loaded) if strategy is None else None
    warnings += rehearsal.cautions if rehearsal else []
    if as_json:
        report = {
            "scenario": loaded.name,
            "edition": loaded.edition,
            "verdict": "cautions" if warnings else "fine",
            "status_counts": status_counts(inputs),
            "inputs": display.json_rows(inputs),
            "original": edits.original_name or None,
            "changes": list(map(_edit_as_json, edits.messages())),
            "cautions": list(map(str, warnings)),
            **({"notes": list(map(str, notes))} if notes else {}),
            "faults": [],
            "messages": [message.summary() for message in (*warnings, *notes)],
        }
        click.echo(json.dumps(report))
        return
    code = "scenario.has-cautions" if warnings else "scenario.is-fine"
    blocks = [
        display.paragraph(str(Verdict(code, Place.of(scenario=loaded.name), count=len(warnings)))),
        "\n".join(map(display.paragraph, _summary(edits, rehearsal))),
        "\n".join(_edits_as_text(edits, lists_all)),
        *(display.paragraph(str(message)) for message in (*warnings, *notes)),
        *(_listing(loaded) if lists_all else ["Add --all to list every input with its source."]),
    ]
    click.echo("\n\n".join(filter(None, blocks)))


def _load_and_check(scenario: str, overrides: Texts, strategy: str | None) -> Any:
    """The inputs, once each strategy and the sections of analyses are known to have no fault."""
    loaded = options.load(scenario, overrides, strategy, model=None)
    for name in loaded.strategies:
        loaded.strategy(name)
    if strategy is None:  # a range may be for another strategy's key
        for check_section in _checks_of_analyses(loaded.model):
            check_section(loaded)
    return loaded


def _checks_of_analyses(model: str) -> list[Check]:
    """The checks of [uncertainty], of observations and of [report], which loading leaves out."""

    def check_outcomes(scenario: Any) -> None:
        further_outcomes(scenario, [scenario, *map(scenario.strategy, scenario.strategies)])

    return [check_uncertainty, check_observations, check_outcomes] if model == PEDIATRIC else []


def _all_faults(scenario: str, overrides: Texts, error: InputError) -> list[Message]:
    """The faults that stopped the loading, with those of --set and of the later checks."""
    faults, parsed = Faults(), dict[str, Any]()
    for assignment in overrides:
        with faults.gathering():
            parsed |= options.parse_overrides([assignment])
    with faults.gathering():
        chain = read_chain(scenario, read_workbook)
        if (model := model_of_files(chain)) != PEDIATRIC:
            parsed.pop("country", None)  # options.load says why
        from_files(scenario, chain, parsed, _checks_of_analyses(model))
    return [*not_among(error.faults, faults.found), *faults.found]


def _fault_as_json(fault: Message) -> dict[str, Any]:
    """A fault's summary, with the cells of a guided workbook for the inputs that it names."""
    summary, steps = fault.summary(), ("key", "sheet", "cell")
    related = [{step: place.get(step) for step in steps} for place in fault.related]
    cell_of_key = next((cell for cell in related if cell["key"] == summary["key"]), {})
    named_in = fault.place.named_in or NOWHERE  # the cell that names a sheet which is not there
    if named_in.get("cell") and not summary["sheet"] and named_in.get("file") == summary["file"]:
        summary |= {step: named_in.get(step) for step in ("sheet", "cell")}
    if summary["sheet"] and summary["row"]:  # a fault of a whole row is at its first cell
        summary["cell"] = summary["cell"] or f"A{summary['row']}"
    return {**summary, **cell_of_key, "related": related}


def _summary(edits: Edits, rehearsal: Rehearsal | None) -> Iterator[str]:
    """The lines under the verdict: who is simulated, the strategies, and the inputs by status."""
    yield from map(str, description_note(edits))
    loaded, comparator = edits.inputs, None
    if loaded.model == PEDIATRIC:
        yield str(projected(loaded) or simulated(loaded, strategies=True))
        comparator = comparator_of(loaded) if loaded.strategies else None
    yield f"Edition of the bundled inputs: {loaded.edition}."
    country = country_of(loaded)
    place = loaded.values.brief.place if loaded.model == PEDIATRIC else ""
    if place and not (country and country.name == place):
        yield f"Place: {place}." + ("" if country else " No country's bundled figures are used.")
    if country:
        yield f"Country: {country.name}."
    names = [
        f"{name} (the comparator)" if name == comparator else name for name in loaded.strategies
    ]
    yield f"Strategies: {', '.join(names) or 'none'}."
    yield from map(str, rehearsal.notes if rehearsal else ())
    tally = ", ".join(
        f"{count} {'your own' if status == USER else status}"
        for status, count in status_counts(loaded.inputs).items()
    )
    yield f"Inputs of the model: {tally}. A table counts once for each status in it."


def _edits_as_text(edits: Edits, lists_all: bool) -> Iterator[str]:
    """Lines on what the user changed, by strategy. Many edits of one input are cut short."""
    messages = list(edits.messages())
    if edits.original_name:
        name = f"{edits.original_name}@{edits.inputs.edition}"
        yield str(Message("edits.heading" if messages else "edits.none", name=name))
    else:
        yield str(Message("edits.no-original"))
    for strategy, of_strategy in groupby(messages, lambda edit: edit.place.get("strategy")):
        if strategy or edits.strategies:
            code = "edits.in-strategy" if strategy else "edits.in-all-strategies"
            yield f"  {Message(code, name=strategy)}"
        for key, of_key in groupby(of_strategy, lambda edit: key_of(edit.place.get("key") or "")):
            lines = [_with_place(edit) for edit in of_key]
            if not lists_all and (count := len(lines[_MOST_EDITS:])) > 1:
                lines[_MOST_EDITS:] = [Message("edits.more", count=count, key=key)]
            yield from (_EDIT_LINES.fill(str(line)) for line in lines)


def _with_place(edit: Message) -> Message:
    """An edit with its cell and key after it. Its strategy is in the heading."""
    steps = (edit.place.named_in or NOWHERE).steps
    place = Place(tuple(step for step in steps if step[0] != "strategy"))
    return Message("edits.at", edit=edit, place=place) if place else edit


def _edit_as_json(edit: Message) -> dict[str, Any]:
    """An edit's summary with its values, in which a phrase is its code and its own values."""

    def plain(value: Any) -> Any:
        if isinstance(value, Message):
            return {"code": value.code, **{name: plain(v) for name, v in value.values.items()}}
        return list(map(plain, value)) if isinstance(value, tuple) else value

    where = edit.changed(place=edit.place.named_in or NOWHERE).summary()
    return {**where, "text": str(edit), "values": plain(edit)}


def _listing(loaded: Any) -> Iterator[str]:
    """The blocks of text that --all adds: every input, and the figures of any country."""
    yield f"Every input, above its source:\n{display.inputs_as_text(loaded.inputs)}"
    if country := country_of(loaded):
        yield from (figures_as_text(country), display.paragraph(CREDIT))
