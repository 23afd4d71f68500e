"""The columns of life tables, as WHO's Global Health Observatory and the UN name them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import Enum
from typing import Any

from cepac.tables.cells import SEX
from cepac.tables.headings import SOURCE, bare_name

RATE, PROBABILITY, BOTH = "mx", "qx", "both"


class Role(Enum):
    """What a column tells. Each has its names, of which the first that is found is used."""

    AGE = (
        *("agegrpstart", "agestart", "age_start", "age_from_years", "age_x", "age_group"),
        *("agegroup_display", "agegroup_code", "agegroup", "agegrp", "age", "age_years", "x"),
    )
    SPAN = ("agegrpspan", "age_interval_n", "age_interval", "n")
    SEX = ("sex", "sex_display", "sex_code", "gender")
    INDICATOR = ("indicator", "indicatorname", "gho_display", "indicatorcode", "gho_code")
    VALUE = ("factvaluenumeric", "numericvalue", "numeric", "value", "display_value")
    COUNTRY = (
        *("location", "country", "country_display", "region_subregion_country_or_area", "name"),
        *("country_code", "iso3", "iso3_code", "spatialdim", "spatialdimvaluecode", "locid"),
    )
    YEAR = ("year", "period", "time", "year_display", "year_code", "timedim", "reference_date")
    VARIANT = ("variant",)
    DIMENSION = ("dim1", "dim2", "dim3")  # WHO's, each of which holds sexes or ages
    CITATION = (SOURCE,)


_ROLES = {name: role for role in Role for name in role.value}
_SEXES = {
    **{word: sex for sex in SEX.choices for word in (sex, f"{sex}s")},
    **SEX.synonyms,
    "mle": "male",
    "fmle": "female",
    **dict.fromkeys(("both", "both_sexes", "btsx", "total", "all", "persons"), BOTH),
}
_MEASURES = {
    RATE: r"n?_?m_?x(_n)?|(age_specific_|central_)death_rate(_m_x_n|_m_x)?|life_0+29",
    PROBABILITY: r"n?_?q_?x(_n)?|probability_of_dying(_q_x_n|_q_x)?|life_0+30",
}
_PERIOD = r"(?:19|20|21)\d\d(?:_\d{2,4})?"


@dataclass(frozen=True)
class ValueColumn:
    """A column of rates or probabilities. What its heading leaves open, other columns tell."""

    at: int
    measure: str = ""
    sex: str = ""
    year: str = ""


def sex_named(cell: Any) -> str:
    return _SEXES.get(bare_name(cell).removeprefix("sex_"), "")


def measure_named(cell: Any) -> str:
    """The measure in a name such as `nMx - age-specific death rate between ages x and x+n`."""
    name = f"_{bare_name(cell)}_"
    return next((key for key, form in _MEASURES.items() if re.search(f"_({form})_", name)), "")


def find_roles(header: Sequence[Any]) -> dict[Role, list[int]]:
    """The columns with each role, the most telling first."""
    names = list(map(bare_name, header))
    found = {role: [names.index(name) for name in role.value if name in names] for role in Role}
    return {role: columns for role, columns in found.items() if columns}


def value_columns(header: Sequence[Any]) -> list[ValueColumn]:
    """Columns such as `mx`, `nqx female` and `mx_2020_2025`, or `Male` beside an indicator."""
    roles, measured, others = find_roles(header), [], []
    for at, name in enumerate(map(bare_name, header)):
        year = re.search(rf"(?:^|_)({_PERIOD})(?=_|$)", name)
        rest = name.replace(year[0], "", 1).strip("_") if year else name
        period = year[1].replace("_", "-") if year else ""
        if column := _measured(at, rest, period):
            measured.append(column)
        elif rest in _SEXES or (year and not rest):
            others.append(ValueColumn(at, "", _SEXES.get(rest, ""), period))
    if measured or Role.INDICATOR not in roles:
        return measured
    return [ValueColumn(roles[Role.VALUE][0])] if Role.VALUE in roles else others


def with_sexes_above(columns: list[ValueColumn], above: Sequence[Any]) -> list[ValueColumn]:
    """The columns with the sex of a row above them: `Males` holds up to the next label."""
    labels = (next(filter(None, reversed(above[: column.at + 1])), None) for column in columns)
    named = [replace(c, sex=c.sex or sex_named(s)) for c, s in zip(columns, labels, strict=True)]
    return named if all(column.sex for column in named) else columns


def _measured(at: int, name: str, year: str) -> ValueColumn | None:
    sexes = "|".join(_SEXES)
    for measure, form in _MEASURES.items():
        if match := re.fullmatch(f"(?:(?P<a>{sexes})_)?(?:{form})(?:_?(?P<b>{sexes}))?", name):
            return ValueColumn(at, measure, _SEXES.get(match["a"] or match["b"], ""), year)
    return None


def columns_named(row: Sequence[Any]) -> int:
    """How many of a life table's columns a row names: none without both ages and values."""
    roles = {_ROLES.get(bare_name(cell)) for cell in row} - {None}
    if not roles & {Role.AGE, Role.DIMENSION} or not (values := value_columns(row)):
        return 0
    return len(roles) + len(values)
