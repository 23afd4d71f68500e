"""Faults and cautions on a projection's series."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import combinations

from cepac.messages import Caution, Fault, InputError, Message
from cepac.messages.words import year_runs
from cepac.scenario.changes import Source
from cepac.scenario.checks.clinical import is_set_by_user
from cepac.scenario.history import History
from cepac.scenario.inputs import Inputs, draft_of, place_of
from cepac.scenario.keys import dotted
from cepac.scenario.reported import RoutineData, ages_of, reported_years
from cepac.scenario.schema.cohort import YEAR_FROM
from cepac.scenario.schema.projection import OLDEST_YEARS, ProjectionSettings, rows_of
from cepac.scenario.schema.quantities import AGE, AGE_5_MONTHS, AGE_20_MONTHS
from cepac.scenario.schema.values import Values
from cepac.tables.rows import SOURCE
from cepac.tables.table import Table

_MOST_FUTURE_YEARS = 50
_MOST_DIFFERENCE = 0.1  # between routine data and the series that they replace
_MOST_RISE = 3  # of the children on ART in a year, once there are some
_SOME_ON_ART = 1_000
_MOST_INCIDENCE = 0.1
_MOST_AT_START = 0.25  # of the highest share of mothers with HIV


def faults(scenario: Inputs[Values]) -> Iterator[Message]:
    values = scenario.values
    if not (projection := values.projection):
        return
    place = place_of(scenario, "projection.last_data_year")
    if not (values.cohort.exposed and values.mother and values.transmission and values.lines):
        yield Fault("projection.needs-births", place)
    elif values.end_age_months < AGE_20_MONTHS or values.cohort.follow_up_months:
        yield Fault("projection.needs-lives", place_of(scenario, "end_age_months"))
    elif not len(projection.births.rows):
        yield Fault("projection.no-births", place_of(scenario, "projection.births"))
    elif (last := projection.last_data_year) not in projection.births.rows.cells["year"]:
        years = projection.births.rows.cells["year"]
        yield Fault("projection.last-year", place, year=last, first=min(years), last=max(years))
    elif not 0 < len(projection.future_years) <= _MOST_FUTURE_YEARS:
        place = place_of(scenario, "projection.end_year")
        yield Fault("projection.end-year", place, first=last + 1, last=last + _MOST_FUTURE_YEARS)
    else:
        yield from _mother_faults(projection)
        yield from _age_faults(projection.eligibility)
        yield from _age_faults(projection.hiv_deaths)
        yield from _eligibility_faults(projection.eligibility)
        try:
            yield from _change_faults(History(values))
            yield from [*_band_faults(projection)] or _reported_faults(projection)
        except InputError as error:  # in reading a dated change, or the routine data
            yield from error.faults
    for name, changes in draft_of(scenario).strategies.items():
        for change in changes:
            if change.key[0] == "projection":
                yield Fault("projection.strategy-changes-past", change.place, name=name)


def _gap_faults(table: Table, years: list[int], last: int) -> Iterator[Fault]:
    if missing := sorted(set(range(min(years, default=last + 1), last + 1)) - set(years)):
        yield Fault("projection.gap", table.rows.origin, years=year_runs(missing))


def _mother_faults(projection: ProjectionSettings) -> Iterator[Fault]:
    births, years = projection.births, list(projection.births.rows.cells["year"])
    yield from _gap_faults(births, years, max(years))
    for number, row in enumerate(rows_of(births)):
        if not row["births"] or row.get("mothers_with_hiv", 0) > row["births"]:
            yield Fault("projection.too-few-births", births.rows.place(number), year=row["year"])
    feeding = projection.breastfeeding
    if feeding and {row.get("with_prophylaxis") for row in rows_of(feeding)} == {"yes"}:
        yield Fault("projection.feeding-of-treated", feeding.rows.origin)
    if not (treated := projection.prophylaxis) or not (rows := rows_of(treated)):
        return
    if "mothers_with_hiv" not in births.rows.cells:
        yield Fault("projection.treated-of-whom", treated.rows.origin)
    last = max(projection.last_data_year, *(row["year"] for row in rows))
    yield from _gap_faults(treated, [row["year"] for row in rows], last)
    by_year = defaultdict[int, float](float)
    for row in rows:
        by_year[row["year"]] += row["mothers"]
    yield from _end_faults(treated, by_year, projection.last_data_year)


def _end_faults(table: Table, by_year: dict[int, float], last_data_year: int) -> Iterator[Fault]:
    """A fault if a programme that had begun treats nobody in some year, as unfilled years say."""
    begun = [year for year in by_year if by_year[year]]
    if ended := [year for year in by_year if not by_year[year] and begun and year > min(begun)]:
        year = min(ended)
        code = "projection.falls-to-zero" if year <= last_data_year else "projection.zero-later"
        yield Fault(code, table.rows.origin, year=year, last=year - 1)


def _age_faults(table: Table | None) -> Iterator[Fault]:
    rows = rows_of(table)
    for year in {row[YEAR_FROM] for row in rows} - {row[YEAR_FROM] for row in rows if not row[AGE]}:
        assert table
        yield Fault("projection.no-newborns", table.rows.origin, year=year)


def _eligibility_faults(table: Table | None) -> Iterator[Fault]:
    rows = rows_of(table)
    for number, row in enumerate(rows):
        assert table
        ages = sorted(other[AGE] for other in rows if other[YEAR_FROM] == row[YEAR_FROM])
        end = next((age for age in ages if age > row[AGE]), AGE_20_MONTHS)
        needed = {"below_cd4_pct": row[AGE] < AGE_5_MONTHS, "below_cd4_count": end > AGE_5_MONTHS}
        if row.keys() & needed and any(needed[name] and name not in row for name in needed):
            yield Fault("projection.bound-of-other-age", table.rows.place(number))


def _change_faults(history: History) -> Iterator[Fault]:
    dated = history.dated_rows
    history.listed_changes(history.projection.last_data_year)  # refuses tests with no schedule
    for years, change in dated:
        if not years:
            yield Fault("projection.years-swapped", change.entry.origin)
    for (years, change), (other_years, other) in combinations(dated, 2):
        first, end = max(years.start, other_years.start), min(years.stop, other_years.stop)
        if change.name == other.name and first < end:
            row = change.entry.origin.get("row")
            yield Fault("projection.changes-overlap", other.entry.origin, key=other.name, row=row)


def _band_faults(projection: ProjectionSettings) -> Iterator[Fault]:
    """Faults where a year's bands of children on ART are not all ages, once, on one date."""
    rows, table = rows_of(projection.on_art), projection.on_art
    for year in dict.fromkeys(row["year"] for row in rows):
        assert table
        own = [row for row in rows if row["year"] == year]
        place = table.rows.place(rows.index(own[0]))
        ages = sorted(age for row in own for age in ages_of(row))
        if ages != list(range(OLDEST_YEARS + 1)) or not all(map(ages_of, own)):
            yield Fault("projection.bands", place, year=year)
        elif len({row.get("month", 12) for row in own}) > 1:
            yield Fault("projection.two-months", place, year=year)
        elif year < projection.years.start and any(row["children"] for row in own):
            yield Fault("projection.before-births", place, year=year)


def _totals_on_art(projection: ProjectionSettings, with_routine: bool = True) -> dict[int, float]:
    reported = reported_years(projection, with_routine)
    return {year: sum(r.on_art.values()) for year, r in reported.items() if r.on_art}


def _reported_faults(projection: ProjectionSettings) -> Iterator[Fault]:
    RoutineData.of(projection).starts()  # refuses periods that do not join
    on_art = _totals_on_art(projection)
    if table := projection.on_art or projection.routine_data:
        yield from _gap_faults(table, list(on_art), projection.last_data_year)
        yield from _end_faults(table, on_art, projection.last_data_year)
        if rows_of(projection.on_art) and not on_art:
            yield Fault("projection.art-after-last-year", table.rows.origin)


def cautions(scenario: Inputs[Values]) -> Iterator[Caution]:
    if not (projection := scenario.values.projection):
        return
    history = History(scenario.values)
    years = sorted({row["year"] for row in rows_of(projection.prophylaxis)})
    if above := [year for year in years if history.treated_share(year) > 1.005]:
        place = place_of(scenario, "projection.prophylaxis")
        most = max(map(history.treated_share, above))
        yield Caution("projection.more-mothers-treated", place, years=year_runs(above), most=most)
    for key, later in _later_years(projection).items():
        place = place_of(scenario, f"projection.{key}")
        yield Caution("projection.later-rows-unused", place, years=year_runs(later))
    yield from _mother_cautions(scenario, projection)
    yield from _change_cautions(history)
    yield from _reported_cautions(scenario, projection)
    yield from _replaced_cautions(scenario, history)


def _mother_cautions(scenario: Inputs[Values], projection: ProjectionSettings) -> Iterator[Caution]:
    rows = sorted(rows_of(projection.births), key=lambda row: row["year"])
    first, place = rows[0]["year"], place_of(scenario, "projection.births")
    if high := next((r for r in rows if r.get("annual_incidence", 0) > _MOST_INCIDENCE), None):
        values = {"value": high["annual_incidence"], "year": high["year"]}
        yield Caution("projection.high-incidence", place, **values)
    if "mothers_with_hiv" not in rows[0]:
        return
    shares = [row["mothers_with_hiv"] / row["births"] for row in rows]
    if shares[0] > _MOST_AT_START * max(shares):
        until = first + OLDEST_YEARS + 1
        yield Caution("projection.late-start", place, year=first, share=shares[0], until=until)
    if not rows_of(projection.prophylaxis):
        code = "projection.none-treated" if projection.prophylaxis else "projection.always-treated"
        yield Caution(code, place_of(scenario, "projection.prophylaxis"), year=first)


def _change_cautions(history: History) -> Iterator[Caution]:
    """Cautions on a user's dated changes that no year takes. The regional history has its own."""
    projection = history.projection
    for (years, change), row in zip(history.dated_rows, rows_of(projection.changes), strict=True):
        is_cost = change.key[0] == "costs" or "cost" in change.key[-1]
        taken = projection.future_years if is_cost else projection.years
        is_own = Source.parse(row.get(SOURCE, "")).status not in ("assumed", "derived")
        if is_own and not any(year in years for year in taken):
            place = change.entry.origin
            yield Caution("projection.change-outside", place, first=taken[0], last=taken[-1])


def _later_years(projection: ProjectionSettings) -> dict[str, list[int]]:
    """The years of reported numbers that lie after the last year of data, by their key."""
    data = RoutineData.of(projection)
    years = {
        "on_art": {row["year"] for row in rows_of(projection.on_art)},
        "suppressed": {row["year"] for row in rows_of(projection.suppressed)},
        "routine_data": {*data.on_art, *data.suppressed_shares},
    }
    later = {key: sorted(y for y in years[key] if y > projection.last_data_year) for key in years}
    return {key: later[key] for key in later if later[key]}


def _reported_cautions(
    scenario: Inputs[Values], projection: ProjectionSettings
) -> Iterator[Caution]:
    used, of_series = _totals_on_art(projection), _totals_on_art(projection, with_routine=False)
    if not used:
        yield Caution("projection.uncontrolled", place_of(scenario, "projection.on_art"))
    gaps = {year: abs(used[year] / n - 1) for year, n in of_series.items() if n}
    if differing := [year for year in gaps if gaps[year] > _MOST_DIFFERENCE]:
        place, year = place_of(scenario, "projection.routine_data"), max(gaps, key=gaps.__getitem__)
        values = {"year": year, "routine": used[year], "series": of_series[year]}
        yield Caution("projection.routine-differs", place, years=year_runs(differing), **values)
    for year in (year for year in used if year - 1 in used):
        smaller, larger = sorted([used[year - 1], used[year]])
        is_scale_up = smaller == used[year - 1] < _SOME_ON_ART
        if larger > max(_MOST_RISE * smaller, _SOME_ON_ART) and smaller and not is_scale_up:
            place = place_of(scenario, "projection.on_art")
            counts = {"before": used[year - 1], "after": used[year]}
            yield Caution("projection.art-leaps", place, year=year, **counts)


def replaced_for_good(history: History) -> dict[tuple[str, ...], Message]:
    """The inputs that a series replaces in the last year, each with the words for that series."""
    year = history.projection.years[-1]
    return {
        change.key: Message("projection.series-at", place=change.entry.origin)
        for change in history.changes_in(year)
        if change.selector is None and change.key != ("mortality", "non_aids")
    }


def _replaced_cautions(scenario: Inputs[Values], history: History) -> Iterator[Caution]:
    """Cautions on a user's shared inputs that a series replaces, so that they change nothing."""
    replaced = replaced_for_good(history)
    for key, entry in draft_of(scenario).entries.items():
        series = replaced.get(key)
        if series and is_set_by_user(scenario, key) and not entry.origin.get("strategy"):
            place = place_of(scenario, dotted(key))
            yield Caution("projection.replaced", place, key=dotted(key), series=series)
