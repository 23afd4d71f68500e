"""What each column of a life table holds, going by the headings that publishers give it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import Enum
from typing import Any

from cepac.tables import stated_units
from cepac.tables.cells import SEX
from cepac.tables.headings import SOURCE, bare_name

RATE, PROBABILITY, BOTH = "mx", "qx", "both"


class Role(Enum):
    """What a life table's column holds, and its possible names in order of preference."""

    AGE = (
        *("agegrpstart", "agestart", "age_start", "age_from_years", "age_x", "age_group"),
        *("agegroup_display", "agegroup_code", "agegroup", "agegrp", "age", "age_years", "x"),
        *("age_group_name", "age_name"),
    )
    SPAN = ("agegrpspan", "age_interval_n", "age_interval", "n")
    SEX = ("sex", "sex_display", "sex_code", "gender", "sex_name", "sex_label")
    INDICATOR = (
        *("indicator", "indicatorname", "gho_display", "indicatorcode", "gho_code"),
        *("measure_name", "measure"),
    )
    METRIC = ("metric_name", "metric")  # IHME's: a number, a percentage or a rate
    CAUSE = ("cause_name", "cause")
    UNIT = ("unit", "units", "factvalueuom")
    VALUE = ("factvaluenumeric", "numericvalue", "numeric", "value", "display_value", "val")
    COUNTRY = (
        *("location", "country", "country_display", "region_subregion_country_or_area", "name"),
        *("country_code", "iso3", "iso3_code", "spatialdim", "spatialdimvaluecode", "locid"),
        *("location_name", "location_id"),
    )
    YEAR = (
        *("year", "period", "time", "year_display", "year_code", "timedim", "reference_date"),
        "year_id",
    )
    VARIANT = ("variant", "scenario_name")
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
    PROBABILITY: r"n?_?q_?x(_n)?|probability_of_(dying|death)(_q_x_n|_q_x)?|life_0+30",
}
_PERIOD = r"(?:19|20|21)\d\d(?:_\d{2,4})?"


@dataclass(frozen=True)
class ValueColumn:
    """A column of rates or probabilities. Fields that its heading does not give are empty."""

    position: int
    measure: str = ""
    sex: str = ""
    year: str = ""
    sign: str = ""  # such as `per 1000`


def sex_named(cell: Any) -> str:
    return _SEXES.get(bare_name(cell).removeprefix("sex_"), "")


def measure_named(cell: Any) -> str:
    """The measure in a name such as `nMx - age-specific death rate between ages x and x+n`."""
    name = f"_{bare_name(cell)}_"
    return next((key for key, form in _MEASURES.items() if re.search(f"_({form})_", name)), "")


def find_roles(header: Sequence[Any]) -> dict[Role, list[int]]:
    """The positions of the columns that have each role, in order of preference."""
    names = list(map(bare_name, header))
    positions = {role: [names.index(name) for name in role.value if name in names] for role in Role}
    return {role: columns for role, columns in positions.items() if columns}


def value_columns(header: Sequence[Any]) -> list[ValueColumn]:
    """Columns such as `mx`, `nqx female` and `mx_2020_2025`, or `Male` beside an indicator."""
    roles, measured, others = find_roles(header), [], []
    for position, cell in enumerate(header):
        sign, words = split_sign(cell)
        name = bare_name(words)
        if sign:  # without it, such a rate might be for a month
            name = re.sub(r"^(death|mortality)_rates?", RATE, name)
        year = re.search(rf"(?:^|_)({_PERIOD})(?=_|$)", name)
        rest = name.replace(year[0], "", 1).strip("_") if year else name
        period = year[1].replace("_", "-") if year else ""
        if column := _value_column(position, rest, period):
            measured.append(replace(column, sign=sign))
        elif rest in _SEXES or (year and not rest):
            others.append(ValueColumn(position, "", _SEXES.get(rest, ""), period, sign))
    if measured:
        return measured
    if Role.INDICATOR not in roles:
        sexes = [column for column in others if column.sex]
        return sexes if sexes[1:] else []  # a title may say what they hold
    return [ValueColumn(roles[Role.VALUE][0])] if Role.VALUE in roles else others


def split_sign(cell: Any) -> tuple[str, str]:
    """The `per 1000` in words such as `mx (per 1,000 person-years)`, and the words without it."""
    words = re.sub(r"[_()\[\]]", " ", str(cell or "")).strip()
    words = re.sub(r"(?i)(?<=0) ?(person.years?|py|population|people|persons)\b", "", words)
    return stated_units.split_proportion(re.sub(r"^(10{3,5}) ?(\w*x)$", r"\2 per \1", words))


def with_sexes_above(columns: list[ValueColumn], above: Sequence[Any]) -> list[ValueColumn]:
    """Give each column the sex in the row above it. `Males` holds up to the next label."""
    labels = (next(filter(None, reversed(above[: c.position + 1])), None) for c in columns)
    named = [replace(c, sex=c.sex or sex_named(s)) for c, s in zip(columns, labels, strict=True)]
    return named if all(column.sex for column in named) else columns


def _value_column(position: int, name: str, year: str) -> ValueColumn | None:
    sexes = "|".join(_SEXES)
    for measure, form in _MEASURES.items():
        if match := re.fullmatch(f"(?:(?P<a>{sexes})_)?(?:{form})(?:_?(?P<b>{sexes}))?", name):
            return ValueColumn(position, measure, _SEXES.get(match["a"] or match["b"], ""), year)
    return None


def columns_named(row: Sequence[Any]) -> int:
    """How many of a life table's columns a row names: none without both ages and values."""
    roles = {_ROLES.get(bare_name(cell)) for cell in row} - {None}
    if not roles & {Role.AGE, Role.DIMENSION} or not (values := value_columns(row)):
        return 0
    return len(roles) + len(values)
