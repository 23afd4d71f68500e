"""The table of observed outcomes, which a calibration fits and a validation predicts."""

import re
from dataclasses import dataclass, fields
from typing import Any

from cepac.tables.cells import CD4_PCT, MONTHS, NAME, SHARE, TEXT, YES_NO, Label, Number
from cepac.tables.rows import TableLayout
from cepac.tables.table import ItemsKind

SPLITS = ("fit", "check", "context")
AT_BIRTH = ("in_utero", "delivery", "perinatal")
_INFECTED = (*AT_BIRTH, "postnatal", "by_12_weeks", "infected", "uninfected", "unexposed")
_AGE = Number("months of age", high=1_200)
_INTERVAL = Number("whole months", low=1, high=60, whole=True)
_DURATION = Number("months", high=60)


class Proportion(float):
    """A figure that was written as 16% or 16 per 100, and so has been divided."""


class _Figure(Number):
    """A number that remembers being written as a proportion, for its row's outcome to judge."""

    def read(self, cell: Any, mark: str | None = "") -> float:
        value = super().read(cell, mark)
        is_divided = isinstance(cell, str) and re.search("%|‰|per|/", cell, re.IGNORECASE)
        return Proportion(value) if is_divided else value


_FIGURE = _Figure("an observed figure", percent="fraction", money=True)


@dataclass(frozen=True, kw_only=True)
class StudyCohort:
    """Who was studied, and under what care. What is left empty is as the scenario has it."""

    strategy: str = ""
    care: str = ""
    country: str = ""
    year: float | None = None
    age_min_months: float | None = None
    age_q1_months: float | None = None
    age_median_months: float | None = None
    age_q3_months: float | None = None
    age_max_months: float | None = None
    cd4_pct: float | None = None
    cd4_pct_sd: float | None = None
    cd4_pct_lowest: float | None = None
    past_event_share: float | None = None
    acutely_ill_share: float | None = None
    suppressed_share: float | None = None
    failing_share: float | None = None
    months_on_art: int | None = None
    infection: str = ""
    other_deaths: str = ""
    cotrimoxazole: str = ""
    regimen: str = ""
    start_below_cd4_pct: float | None = None
    monitoring: str = ""
    visit_months: int | None = None
    viral_load_months: int | None = None
    intervention: str = ""
    mother_prophylaxis: str = ""
    mothers_mix: str = ""
    mothers_suppressed_share: float | None = None
    mother_low_cd4_share: float | None = None
    breastfed_share: float | None = None
    breastfeeding_months: float | None = None
    assay: str = ""
    test_age_months: str = ""
    result_delay_months: int | None = None


COHORT_COLUMNS = tuple(field.name for field in fields(StudyCohort))
AGE_COLUMNS = tuple(name for name in COHORT_COLUMNS if name.startswith("age_"))
_COLUMNS: dict[str, Any] = {
    "study": TEXT,
    "arm": TEXT,
    "split": Label(SPLITS),
    "outcome": NAME,
    "against": TEXT,
    "from_months": MONTHS,
    "months": MONTHS,
    **dict.fromkeys(("observed", "lower_95", "upper_95"), _FIGURE),
    "children": Number("a number of children", low=1, is_head_count=True),
    "strategy": TEXT,
    "care": Label(("routine", "trial")),
    "country": TEXT,
    "year": Number("a calendar year", 1980, 2100),
    **dict.fromkeys(AGE_COLUMNS, _AGE),
    **dict.fromkeys(("cd4_pct", "cd4_pct_sd", "cd4_pct_lowest"), CD4_PCT),
    **dict.fromkeys(("past_event_share", "acutely_ill_share"), SHARE),
    **dict.fromkeys(("suppressed_share", "failing_share"), SHARE),
    "months_on_art": MONTHS,
    "infection": Label(_INFECTED, {name.replace("_", " "): name for name in _INFECTED}),
    **dict.fromkeys(("other_deaths", "cotrimoxazole"), YES_NO),
    "regimen": NAME,
    "start_below_cd4_pct": CD4_PCT,
    "monitoring": Label(("viral load", "cd4", "none"), {"viral_load": "viral load"}),
    **dict.fromkeys(("visit_months", "viral_load_months"), _INTERVAL),
    "intervention": NAME,
    "mother_prophylaxis": NAME,
    "mothers_mix": TEXT,
    "mothers_suppressed_share": SHARE,
    **dict.fromkeys(("mother_low_cd4_share", "breastfed_share"), SHARE),
    "breastfeeding_months": _DURATION,
    "assay": NAME,
    "test_age_months": TEXT,
    "result_delay_months": MONTHS,
    **dict.fromkeys(("cannot_run", "setting", "assumed", "comment", "citation"), TEXT),
}
OBSERVATIONS = ItemsKind(
    columns=TableLayout(
        _COLUMNS,
        [("outcome",), ("months",), ("observed",)],
        tuple(_COLUMNS),
        synonyms={
            **dict.fromkeys(("n", "number_of_children"), "children"),
            **dict.fromkeys(("month", "months_since_entry"), "months"),
            **{name.removesuffix("_months"): name for name in AGE_COLUMNS},
            "cd4_sd": "cd4_pct_sd",
            "countries": "country",
        },
        refuses_unknown=True,
    )
)
