"""What every new result holds beside its own tables: its inputs, and the notes on them."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from cepac._kinds import KINDS
from cepac.outcomes.contents import Contents, LabelledArray, Part
from cepac.scenario.cautions import cautions, description_note
from cepac.scenario.countries.notes import country_notes, keys_used
from cepac.scenario.inputs import Inputs, currency_of
from cepac.scenario.population import simulated
from cepac.scenario.preparing import for_analysis
from cepac.scenario.scenario import Scenario
from cepac.scenario.writing import to_toml

_OF_ONE_COHORT = ("run", "comparison", "sensitivity", "psa")  # the others have several


def gathered_contents(
    kind: str,
    title: str,
    inputs: Inputs[Any],
    settings: Mapping[str, Any],
    notes: Sequence[str],
    parts: Mapping[str, Part],
    counts: Mapping[str, LabelledArray],
) -> Contents:
    """An analysis's tables with their units, and its inputs without any patient's record."""
    inputs = for_analysis(inputs, kind)
    notes = (*notes, *_notes_on_inputs(inputs, kind))
    parts = {**parts, "inputs": Part("Inputs and their sources", inputs.inputs, "bulk")}
    parts = {name: part.with_units(currency_of(inputs)) for name, part in parts.items()}
    return Contents(kind, title, inputs.name, to_toml(inputs), settings, notes, parts, counts)


def _notes_on_inputs(inputs: Inputs[Any], kind: str) -> Iterator[str]:
    declared = KINDS[kind]
    yield from country_notes(inputs, keys_used(inputs, kind))
    yield from cautions(inputs, base=declared.runs_base, strategies=declared.runs_strategies)
    if isinstance(inputs, Scenario) and kind in _OF_ONE_COHORT:
        yield simulated(inputs, strategies=declared.runs_strategies)
    yield from description_note(inputs)
