"""An adult model's tables as a result, with its paper's figures beside ours."""

from collections.abc import Mapping, Sequence
from dataclasses import field, replace
from typing import Annotated, Any

import pandas as pd

from cepac.adult.outcomes import BASELINE
from cepac.adult.quantities import YEAR
from cepac.messages.units import UNIT_BY_ROW, YES_OR_NO
from cepac.outcomes.contents import Part
from cepac.results.base import Analysis
from cepac.results.classes import gather
from cepac.scenario.inputs import Inputs
from cepac.scenario.schema.uncertainty import Uncertainty
from cepac.scenario.sections import Section
from cepac.scenario_io.loading import Reference, load_any
from cepac.tables.cells import NAME, TEXT, YES_NO, Number
from cepac.tables.rows import Columns, TableLayout
from cepac.tables.table import ItemsKind, Table

Figure = tuple[str, int | None, str]  # case, year, indicator

_NEAR = 0.1
_MARKS = ("within_10_pct", "fitted")
_FIGURE: Columns = {"case": NAME, "year": YEAR, "indicator": NAME}
_PUBLISHED = ItemsKind(
    columns=TableLayout(
        {**_FIGURE, "remark": TEXT, "fitted": YES_NO, "value": Number("a number", low=-1e12)},
        [("indicator",), ("value",)],
        may_be_blank=("case", "year", "remark", "fitted"),
        may_be_empty=True,
    ),
    identity=tuple(_FIGURE),
)


class AdultValues(Section):
    description: str = ""
    """Description: one line about the scenario."""
    published: Annotated[Table, _PUBLISHED] | None = None
    """Published figures: shown beside the matching results. They change no result."""
    uncertainty: dict[str, Uncertainty] = field(default_factory=dict)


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


def label_of(inputs: Inputs[Any]) -> str:
    """What to call the inputs as they stand, in a column of strategies."""
    return inputs.name.partition(", strategy ")[2] or BASELINE


def beside(
    values: AdultValues, ours: Mapping[Figure, float], units: Mapping[str, str]
) -> pd.DataFrame:
    """The published figures that this run has an answer to."""
    rows = []
    for record in values.published.rows.records() if values.published else []:
        figure = record.get("case", ""), record.get("year"), record["indicator"]
        if figure in ours:
            unit, remark = units[record["indicator"]], record.get("remark", "")
            is_near = abs(ours[figure] - record["value"]) <= _NEAR * abs(record["value"])
            marks = is_near, record.get("fitted") == "yes"
            rows.append((*figure, record["value"], ours[figure], unit, *marks, remark))
    table = pd.DataFrame(rows, columns=[*_FIGURE, "published", "ours", "unit", *_MARKS, "remark"])
    numbers = dict.fromkeys(("year", "published", "ours"), float)
    return table.astype(numbers | dict.fromkeys(_MARKS, bool))


def agreement(published: pd.DataFrame) -> str:
    """How many of the figures that have an answer are near ours, and how many by being fitted."""
    tried = published[published["ours"].notna()]
    near = tried[tried["within_10_pct"]]
    if near.empty:
        return f"Within 10% of ours: none of {len(tried)} published figures."
    fitted = near["fitted"].sum()
    which = f"{fitted} of them fitted, which is no validation" if fitted else "none of them fitted"
    return f"Within 10% of ours: {len(near)} of {len(tried)} published figures, {which}."


def findings(
    inputs: Inputs[Any],
    method: str,
    settings: Mapping[str, Any],
    notes: Sequence[str],
    parts: Mapping[str, Part],
    published: pd.DataFrame,
    units: Mapping[str, str],
) -> Analysis:
    """An adult model's result. `units` has the unit of every column of numbers, by its name."""
    if len(published):
        blank = [name for name in ("case", "year", "remark") if not published[name].fillna(0).any()]
        title = "Beside published figures, which do not change with your inputs"
        parts = {**parts, "published": Part(title, published.drop(columns=blank), "headline")}
        notes = [*notes, agreement(published)]
    known = {"year": "year", **dict.fromkeys(("published", "ours"), UNIT_BY_ROW)}
    known |= {**dict.fromkeys(_MARKS, YES_OR_NO), **units}
    parts = {name: replace(part, units={**known, **part.units}) for name, part in parts.items()}
    return gather(inputs.model, f"{inputs.name}: {method}", inputs, settings, notes, parts)
