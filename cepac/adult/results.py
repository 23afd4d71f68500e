"""Loading an adult model, and making its result, with its paper's figures beside ours."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from cepac.adult.schema import FIGURE_COLUMNS, AdultValues
from cepac.evaluate.model import BASELINE
from cepac.messages import Message, Verdict
from cepac.messages.units import UNIT_BY_ROW, YES_OR_NO
from cepac.outcomes.contents import Part
from cepac.results.base import Analysis
from cepac.results.classes import gather
from cepac.scenario.inputs import Inputs, applied_strategy
from cepac.scenario_io.loading import Reference, load_any

Figure = tuple[str, int | None, str]  # case, year, indicator

_TOLERANCE = 0.1
_MARKS = ("within_10_pct", "fitted")


def load(scenario: Reference) -> Inputs[Any]:
    """Load and check the inputs of an adult model.

    Parameters
    ----------
    scenario : str, path or inputs
        A model's name, for its bundled inputs, or a file or workbook of them.

    Returns
    -------
    inputs
        They are read and varied as a Scenario is.

    Examples
    --------
    >>> cepac.adult.load("hsv2-therapy").replace({"horizon_years": 20})["horizon_years"]
    20
    """
    return load_any(scenario)


def strategy_label(inputs: Inputs[Any]) -> str:
    """The name of the inputs in a column of strategies: the one applied, or the baseline."""
    return applied_strategy(inputs) or BASELINE


def beside_published(
    values: AdultValues, ours: Mapping[Figure, float], units: Mapping[str, str]
) -> pd.DataFrame:
    """Tabulate each published figure that this run also gives, beside ours."""
    rows = []
    for record in values.published.rows.records() if values.published else []:
        figure = record.get("case", ""), record.get("year"), record["indicator"]
        if figure in ours:
            unit, remark = units[record["indicator"]], record.get("remark", "")
            is_near = abs(ours[figure] - record["value"]) <= _TOLERANCE * abs(record["value"])
            marks = is_near, record.get("fitted") == "yes"
            rows.append((*figure, record["value"], ours[figure], unit, *marks, remark))
    table = pd.DataFrame(
        rows, columns=[*FIGURE_COLUMNS, "published", "ours", "unit", *_MARKS, "remark"]
    )
    numbers = dict.fromkeys(("year", "published", "ours"), float)
    return table.astype(numbers | dict.fromkeys(_MARKS, bool))


def _agreement(published: pd.DataFrame) -> Message:
    """Count the published figures that are within 10% of ours, and how many of those are fitted."""
    compared = published[published["ours"].notna()]
    near = compared[compared["within_10_pct"]]
    fitted = near["fitted"].sum()
    code = "adult.near-and-fitted" if fitted else "adult.near-unfitted"
    counts = {"near": len(near), "total": len(compared), "fitted": fitted}
    return Message(code if len(near) else "adult.none-near", **counts)


def answer(*sentences: Message) -> Verdict:
    """An adult model's finding, as the note that stands under its title."""
    return Verdict("message.answer", finding=Message("adult.in-turn", sentences=sentences))


def gather_result(
    inputs: Inputs[Any],
    method: str,
    settings: Mapping[str, Any],
    notes: Sequence[Message],
    parts: Mapping[str, Part],
    published: pd.DataFrame,
    units: Mapping[str, str],
) -> Analysis:
    """Gather an adult model's result. `units` has the unit of each column of numbers."""
    if len(published):
        blank = [name for name in ("case", "year", "remark") if not published[name].fillna(0).any()]
        title = "Beside published figures, which do not change with your inputs"
        parts = {**parts, "published": Part(title, published.drop(columns=blank), "headline")}
        notes = [*notes, _agreement(published)]
    known = {"year": "year", **dict.fromkeys(("published", "ours"), UNIT_BY_ROW)}
    known |= {**dict.fromkeys(_MARKS, YES_OR_NO), **units}
    parts = {name: replace(part, units={**known, **part.units}) for name, part in parts.items()}
    return gather(inputs.model, f"{inputs.name}: {method}", inputs, settings, notes, parts)
