"""The unit of every column of numbers, found from its name."""

import re

_UNITS = {
    "years per child": r"(discounted_)?life_years",
    "months": r"age_months|age_(from|to)_months|exit_age_months|age_months_at_.*",
    "CD4%": r"cd4_pct(_from)?",
    "per 100 person-years": r"(first_)?rate_per_100_person_years",
    "person-years": r"person_years(_at_risk)?",
    "children": r"alive|children|deaths(_.*)?",
    "events per child": r"per_child",
    "events": r"(first_)?events(_.*)?",
    "share": r"survival|(lower|upper)_95|share(_.*)?",
    "1 for yes, 0 for no": r"female",
    "position in the labels attribute, or -1": r"cause_of_death",
    "as in the unit column": r"value|standard_error",
}


def unit_of(column: str) -> str:
    """Empty for a column of text."""
    for unit, pattern in _UNITS.items():
        if re.fullmatch(pattern, column):
            return unit
    return unit_of(column.removesuffix("_se")) if column.endswith("_se") else ""
