"""The notes that every new result has on its inputs: edition, country, cautions and description."""

from collections.abc import Iterator
from typing import Any

from cepac._kinds import KINDS
from cepac.scenario.checks.cautions import cautions, description_note, edition_notes
from cepac.scenario.countries.notes import country_notes, keys_used
from cepac.scenario.inputs import Inputs
from cepac.scenario.population import simulated
from cepac.scenario.scenario import Scenario

_OF_ONE_COHORT = ("run", "comparison", "sensitivity", "psa")  # the others have several


def notes_on_inputs(inputs: Inputs[Any], kind: str) -> Iterator[str]:
    declared = KINDS[kind]
    yield from edition_notes(inputs)
    yield from country_notes(inputs, keys_used(inputs, kind))
    yield from cautions(inputs, base=declared.runs_base, strategies=declared.runs_strategies)
    if isinstance(inputs, Scenario) and kind in _OF_ONE_COHORT:
        yield simulated(inputs, strategies=declared.runs_strategies)
    yield from description_note(inputs)
