"""A projection's series as changes to the scenario's other inputs, for each year."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from cepac.messages import InputError, Place
from cepac.scenario import keys
from cepac.scenario.changes import Change, Entry, read_changes
from cepac.scenario.reported import RoutineData
from cepac.scenario.schema.cohort import YEAR_FROM
from cepac.scenario.schema.infancy import NO_PROPHYLAXIS
from cepac.scenario.schema.projection import ProjectionSettings, rows_of
from cepac.scenario.schema.quantities import AGE, AGE_5_MONTHS, AGE_15_MONTHS
from cepac.scenario.schema.values import Values
from cepac.scenario.sections import Key
from cepac.tables.cells import SEX
from cepac.tables.rows import Rows
from cepac.tables.table import MONTHLY_RISK, Table, TableKind

Row = dict[str, Any]
_Setting = tuple[str, Any]  # a dotted key and its value, which for a table is a list of rows

WITH_LINES = (("art", "transition"), ("art", "young_children"))  # may name any year's regimens
_PREGNANCY_MONTHS, _NEVER = 9, 9_999
_DATED_SECTIONS = (
    *("cd4", "events", "mortality", "acute_illness", "mother", "transmission", "testing", "assays"),
    *("care", "adherence", "art", "regimens", "cotrimoxazole", "interventions", "costs"),
    *("quality", "disability", "cohort", "end_age_months"),
)
_SCHEDULE = ("testing", "schedule")
_FILE_NAME = re.compile(r"\.[A-Za-z]{3}")  # A saved result could not hold such a table.
_NO_BOUND = {"pct": 101, "count": 100_000}  # above any CD4
_OF_MOTHERS = ("low_cd4_share", "art_stop_before_delivery_share", "monthly_art_stop_risk")
_OF_FEEDING = ("share", "mean_months", "sd_months")


def made_table(key: Key, rows: Sequence[Row], origin: Place) -> Table:
    """An input's table, from rows that need no checks since they are made of checked ones."""
    cells = {name: tuple(row[name] for row in rows) for name in rows[0]}
    numbers = tuple(range(1, len(rows) + 1))
    return Table(keys.find(Values, key).reader, Rows(origin, cells, numbers))


@dataclass(frozen=True)
class History:
    """What the series of a scenario with a projection do to its other inputs."""

    values: Values

    @cached_property
    def projection(self) -> ProjectionSettings:
        assert self.values.projection
        return self.values.projection

    def changes_of_series(self, year: int) -> list[Change]:
        """The inputs that the series of births, mothers, deaths and eligibility set in a year."""
        projection, changes = self.projection, []
        for series, settings in (
            (projection.births, self._mothers),
            (projection.prophylaxis, self._prophylaxis),
            (projection.breastfeeding, self._feeding),
            (projection.other_deaths, self._other_deaths),
            (projection.hiv_deaths, self._hiv_deaths),
            (projection.eligibility, self._eligibility),
        ):
            # An empty series sets nothing, but for that of mothers: then none is treated.
            is_given = series and (len(series.rows) or series is projection.prophylaxis)
            for text, value in settings(year) if is_given else ():
                assert series
                key, origin = keys.split(text), series.rows.origin
                value = made_table(key, value, origin) if isinstance(value, list) else value
                changes.append(Change(key, Entry(value, origin)))
        return changes

    def changes_in(self, year: int) -> list[Change]:
        return [*self.changes_of_series(year), *self.listed_changes(year)]

    def listed_changes(self, year: int) -> list[Change]:
        """The rows of `projection.changes` that hold in a year, and then routine data's tests."""
        changes = [change for years, change in (*self.dated_rows, *self._tests) if year in years]
        return sorted(changes, key=lambda change: change.selector is not None)  # tables, then cells

    @cached_property
    def _tests(self) -> list[tuple[range, Change]]:
        """PMTCT_EID as the uptake of the first test in each band of age. Its last year holds."""
        if not (table := self.projection.routine_data):
            return []
        origin, dated = table.rows.origin, []
        for months, by_year in RoutineData.of(self.projection).infants_tested.items():
            ages = [test.month for test in self.values.tests if test.month in months]
            if by_year and not ages:
                band = {"first": months[0], "last": months[-1]}
                raise InputError.coded("routine.no-such-test", origin, **band)
            for year, share in by_year.items():
                change = Change(_SCHEDULE, Entry(share, origin), f"age_months={ages[0]}")
                dated.append((range(year, _NEVER if year == max(by_year) else year + 1), change))
        return dated

    @cached_property
    def dated_rows(self) -> list[tuple[range, Change]]:
        """Each row of `projection.changes` as a change, with its years."""
        table, dated = self.projection.changes, []
        for number, row in enumerate(rows_of(table)):
            assert table
            years = range(row.get("first_year", 0), row.get("last_year", _NEVER) + 1)
            dated.append((years, _read_change(row["key"], row["value"], table.rows.place(number))))
        return dated

    def births(self, year: int) -> Row:
        return _in_force(self._births, "year", year)[0]

    def treated_share(self, year: int) -> float:
        """The mothers treated over those with HIV, in the series' nearest year. It may pass 1."""
        if not (rows := _in_force(self._treated, "year", year, from_the_first=False)):
            return 0.0
        treated, with_hiv = sum(row["mothers"] for row in rows), self.births(rows[0]["year"])
        return treated and treated / max(with_hiv["mothers_with_hiv"], 1e-9)

    @cached_property
    def _births(self) -> list[dict[str, Any]]:
        return rows_of(self.projection.births)

    @cached_property
    def _treated(self) -> list[dict[str, Any]]:
        return rows_of(self.projection.prophylaxis)

    def _mothers(self, year: int) -> Iterator[_Setting]:
        row = self.births(year)
        yield from ((f"mother.{name}", row[name]) for name in _OF_MOTHERS if name in row)
        escapes_a_month = (1 - row.get("annual_incidence", 0)) ** (1 / 12)
        if "annual_incidence" in row:
            yield "mother.monthly_infection_risk", 1 - escapes_a_month
        if "mothers_with_hiv" in row:
            before = row["mothers_with_hiv"] / row["births"]
            in_pregnancy = (1 - before) * (1 - escapes_a_month**_PREGNANCY_MONTHS)
            yield "mother.hiv_share", before + in_pregnancy
            share = in_pregnancy and in_pregnancy / (before + in_pregnancy)
            yield "mother.infected_in_pregnancy_share", share

    def _prophylaxis(self, year: int) -> Iterator[_Setting]:
        """The mothers who are treated stand for those whose HIV is known."""
        assert self.values.mother
        known_share = min(self.treated_share(year), 1)
        mothers = dict.fromkeys((*self.values.mother.prophylaxis_names, NO_PROPHYLAXIS), 0.0)
        if known_share:
            rows = _in_force(self._treated, "year", year)
            mothers |= {row["prophylaxis"]: row["mothers"] for row in rows}
        else:
            mothers[NO_PROPHYLAXIS] = 1
        total = sum(mothers.values())
        yield "mother.known_share", known_share
        shares = [{"prophylaxis": name, "share": mothers[name] / total} for name in mothers]
        yield "mother.prophylaxis", shares

    def _feeding(self, year: int) -> Iterator[_Setting]:
        rows = rows_of(self.projection.breastfeeding)
        prefixes = {"no": "mother.breastfeeding_", "yes": "mother.feeding_with_prophylaxis."}
        for has_prophylaxis, prefix in prefixes.items():
            own = [row for row in rows if row.get("with_prophylaxis", "no") == has_prophylaxis]
            for row in _in_force(own, YEAR_FROM, year):
                yield from ((prefix + name, row[name]) for name in _OF_FEEDING)

    def _other_deaths(self, year: int) -> Iterator[_Setting]:
        series, usual = self.projection.other_deaths, self.values.mortality.non_aids
        assert series
        young = sorted(age for age in {0, *series.edges(AGE)} if age < AGE_15_MONTHS)
        older = sorted(age for age in {AGE_15_MONTHS, *usual.edges(AGE)} if age >= AGE_15_MONTHS)
        rows = []
        for sex in SEX.choices:
            risks = series.at(year_from=[year], sex=[sex], age_from_months=young).ravel().tolist()
            risks += usual.at(sex=[sex], age_from_months=older).ravel().tolist()
            by_age = zip(young + older, risks, strict=True)
            rows += [{"sex": sex, AGE: age, MONTHLY_RISK: risk} for age, risk in by_age]
        yield "mortality.non_aids", rows

    def _hiv_deaths(self, year: int) -> Iterator[_Setting]:
        rows = _in_force(rows_of(self.projection.hiv_deaths), YEAR_FROM, year)
        ratios = [{AGE: row[AGE], "rate_ratio": row["rate_ratio"]} for row in rows]
        yield "mortality.hiv_rate_ratio", ratios
        added = [{AGE: row[AGE], MONTHLY_RISK: row["added_monthly_risk"]} for row in rows]
        yield "mortality.added_hiv_risk", added

    def _eligibility(self, year: int) -> Iterator[_Setting]:
        rows = _in_force(rows_of(self.projection.eligibility), YEAR_FROM, year)
        has_bounds = any(row.keys() & {"below_cd4_pct", "below_cd4_count"} for row in rows)
        yield "art.start.always", not has_bounds
        if has_bounds:
            from_5 = [row | {AGE: AGE_5_MONTHS} for row in _in_force(rows, AGE, AGE_5_MONTHS)]
            from_5 += [row for row in rows if row[AGE] > AGE_5_MONTHS]
            under_5 = [row for row in rows if row[AGE] < AGE_5_MONTHS]
            for unit, bands in (("pct", under_5), ("count", from_5)):
                name, no_bound = f"below_cd4_{unit}", _NO_BOUND[unit]
                bounds = [{AGE: row[AGE], f"cd4_{unit}": row.get(name, no_bound)} for row in bands]
                yield f"art.start.{name}", bounds


def _in_force(
    rows: Sequence[Row], column: str, year: int, from_the_first: bool = True
) -> list[Row]:
    """The rows of the latest year up to this one. Before any, they are the first year's or none."""
    years = [row[column] for row in rows]
    first = min(years, default=None) if from_the_first else None
    latest = max((each for each in years if each <= year), default=first)
    return [row for row in rows if row[column] == latest]


def _read_change(text: str, value: str, place: Place) -> Change:
    key, selector = keys.cell_selector(keys.split(text, place))
    declared = keys.find(Values, key, place)
    if key[0] not in _DATED_SECTIONS or declared.is_section:
        raise InputError.coded("projection.not-a-dated-key", place, key=text)
    if isinstance(declared.reader, TableKind) and _FILE_NAME.search(value):
        raise InputError.coded("projection.dated-table", place, key=text)
    (change,) = read_changes(Values, {text: value}, Path(), place)
    return replace(change, selector=selector)
