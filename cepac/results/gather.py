"""An analysis's tables joined with the inputs that led to them."""

from collections.abc import Mapping, Sequence
from typing import Any

from cepac._kinds import KINDS
from cepac.outcomes.contents import Contents, LabelledArray, Part
from cepac.results import classes
from cepac.scenario.cautions import cautions, description_note
from cepac.scenario.inputs import Inputs, currency_of
from cepac.scenario.preparing import for_analysis
from cepac.scenario.writing import to_toml


def gather(
    kind: str,
    title: str,
    inputs: Inputs[Any],
    settings: Mapping[str, Any],
    notes: Sequence[str],
    parts: Mapping[str, Part],
    counts: Mapping[str, LabelledArray] | None = None,
) -> Any:
    """A result of this kind. It holds no patient's record, whatever the inputs hold."""
    inputs, declared = for_analysis(inputs, kind), KINDS[kind]
    raised = cautions(inputs, base=declared.runs_base, strategies=declared.runs_strategies)
    notes = (*notes, *raised, *description_note(inputs))
    parts = {**parts, "inputs": Part("Inputs and their sources", inputs.inputs, "bulk")}
    parts = {name: part.with_units(currency_of(inputs)) for name, part in parts.items()}
    contents = Contents(
        kind, title, inputs.name, to_toml(inputs), settings, notes, parts, counts or {}
    )
    return getattr(classes, declared.result_class)(contents)
