"""The inputs in each period of a projection, made alike enough for a child to pass between them."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from cepac.messages import Fault, InputError
from cepac.scenario import keys
from cepac.scenario.changes import Change, Entries, Entry, apply_changes
from cepac.scenario.drafts import SHARED
from cepac.scenario.history import WITH_LINES, History, Row, made_table
from cepac.scenario.inputs import draft_of, place_of_scenario, with_entries
from cepac.scenario.scenario import Scenario
from cepac.scenario.schema.infancy import MOTHER_CD4, NO_PROPHYLAXIS
from cepac.scenario.schema.quantities import items
from cepac.scenario.schema.values import Values
from cepac.scenario.sections import Key

Strategy = Callable[[str, Entries], Entries]  # applies the named strategy to shared entries
_Dated = dict[int, Entries]  # by the date from which they hold

_JULY = 6  # months after January
_LINES, _SCHEDULE = ("art", "lines"), ("testing", "schedule")
_MOTHER_TESTS, _PROPHYLAXIS = ("mother", "tests"), ("mother", "prophylaxis")
_NAMING_REGIMENS = (("art", "transition", "from"), ("art", "young_children", "regimen"), _LINES)
_TRANSITION_TO = ("art", "transition", "to")


@dataclass(frozen=True)
class Period:
    """The inputs from one date until the next period's."""

    start_date: int
    values: Values  # with the regimens, tests and interventions of every period
    lines: tuple[str, ...]  # its own


def periods_by_strategy(
    scenario: Scenario, history: History, shared: Entries, names: Sequence[str], under: Strategy
) -> dict[str, list[Period]]:
    """The periods of the shared inputs and of each strategy. All share the past."""
    projection = history.projection
    future = range(projection.future_date, projection.end_date)
    past = _dated(history, shared, range(future.start))
    futures = {SHARED: _dated(history, shared, future)}
    for name in filter(None, names):
        sets_lines = any(change.key == _LINES for change in draft_of(scenario).strategies[name])
        dated = _dated(history, shared, future, WITH_LINES if sets_lines else ())
        futures[name] = {date: under(name, entries) for date, entries in dated.items()}
    union = _Union([e for dated in (past, *futures.values()) for e in dated.values()])

    def checked(dated: _Dated, name: str) -> Iterator[Period]:
        for date, entries in dated.items():
            try:
                yield union.period(scenario, date, entries)
            except InputError as error:
                place, year = place_of_scenario(scenario), projection.years.start + date // 12
                place = place.at(strategy=name) if name else place
                faults = (
                    Fault("projection.in-year", place, year=year, cause=f) for f in error.faults
                )
                raise InputError(*faults) from None

    shared_past = list(checked(past, SHARED))
    return {name: [*shared_past, *checked(futures[name], name)] for name in futures}


def _dated(history: History, shared: Entries, dates: range, left_out: Sequence[Key] = ()) -> _Dated:
    """The entries on the first of these dates, and on each later one on which they may change."""
    projection = history.projection
    dated: _Dated = {}
    undated = {key: entry for key, entry in shared.items() if key[0] != "projection"}
    listed: list[Change] = []
    for date in dates[::_JULY]:
        year = projection.years.start + date // 12
        before, listed = listed, history.listed_changes(year)
        listed = [change for change in listed if change.key[:2] not in left_out]
        if date == dates.start or date % 12 == _JULY * projection.mid_year or listed != before:
            of_series = history.changes_of_series(projection.series_year(date))
            dated[date] = apply_changes(undated, [*of_series, *listed])
    return dated


class _Union:
    """Every regimen, kind of prophylaxis, test and intervention that any period has."""

    def __init__(self, periods: Sequence[Entries]) -> None:
        self._named: dict[Key, dict[Key, Entry]] = {}  # each named section, from the first with it
        beginnings: dict[Key, Entry] = {}
        for entries in periods:
            # A child's offer is noted when it falls due, which may be before the strategies part.
            for key in (key for key in entries if key[::2] == ("interventions", "begins")):
                if beginnings.setdefault(key, entries[key]).value != entries[key].value:
                    raise InputError.coded("projection.two-beginnings", entries[key].origin)
            sections = [key for key in entries if key[0] in ("regimens", "assays", "interventions")]
            for key in [key for key in sections if key[:2] not in self._named]:
                self._named.setdefault(key[:2], {})[key] = entries[key]
        # In order of first use, so that a later one moves no earlier one's random numbers.
        used = _all_of(_regimens(entries) for entries in periods)
        self._regimens = [name for name in used if ("regimens", name) in self._named]
        self._tests = _all_of(_tests(entries) for entries in periods)
        self._mother_tests = _all_of(_mother_tests(entries) for entries in periods)
        tables = (entries[_PROPHYLAXIS].value for entries in periods if _PROPHYLAXIS in entries)
        self._prophylaxis = _all_of([[NO_PROPHYLAXIS], *(t.edges("prophylaxis") for t in tables)])

    def period(self, scenario: Scenario, date: int, entries: Entries) -> Period:
        """Add what a period lacks, with no uptake or coverage, and check its inputs."""
        if not (lines := entries[_LINES].value if _LINES in entries else ()):
            raise InputError.coded("projection.needs-art")
        origin, present = entries[_LINES].origin, {key[:2] for key in entries}
        added: dict[Key, Entry] = {_LINES: Entry(_all_of([self._regimens, lines]), origin)}
        for section in (section for section in self._named if section not in present):
            added |= self._named[section]
            if section[0] == "interventions":
                added[*section, "coverage"] = Entry(0.0, origin)
        for key, rows in self._tables(entries).items():
            if rows:
                place = entries[key].origin if key in entries else origin
                added[key] = Entry(made_table(key, rows, place.at(key=keys.dotted(key))), place)
        return Period(date, with_entries(scenario, {**entries, **added}, {}).values, lines)

    def _tables(self, entries: Entries) -> dict[Key, list[Row]]:
        tests, uptakes = _tests(entries), _mother_tests(entries)
        unused = {"uptake": 0.0, "offered_to": None}
        return {
            _SCHEDULE: [
                {"age_months": age, "assay": assay, **tests.get((age, assay), unused)}
                for age, assay in self._tests
            ],
            _MOTHER_TESTS: [
                {"age_months": age, "uptake": uptakes.get(age, 0.0)} for age in self._mother_tests
            ],
            _PROPHYLAXIS: list(self._prophylaxis_rows(entries)) if _PROPHYLAXIS in entries else [],
        }

    def _prophylaxis_rows(self, entries: Entries) -> Iterator[Row]:
        table = entries[_PROPHYLAXIS].value
        names = table.edges("prophylaxis")
        for cd4 in MOTHER_CD4.choices:
            shares = dict(zip(names, table.at(mother_cd4=[cd4], prophylaxis=names)[0], strict=True))
            for name in self._prophylaxis:
                yield {"mother_cd4": cd4, "prophylaxis": name, "share": shares.get(name, 0.0)}


def _all_of(lists: Iterable[Iterable[Any]]) -> tuple[Any, ...]:
    return tuple(dict.fromkeys(item for each in lists for item in each))


def _regimens(entries: Entries) -> Iterator[str]:
    for key in (*_NAMING_REGIMENS, _TRANSITION_TO):
        names = entries[key].value if key in entries else ()
        yield from [names] if isinstance(names, str) else names


def _tests(entries: Entries) -> dict[tuple[int, str], Row]:
    """The infant tests' uptake and who is offered them, by their age and assay."""
    tests = {}
    for row in items(entries[_SCHEDULE].value) if _SCHEDULE in entries else ():
        age = row["age_months"] if "age_months" in row else row["months_since_entry"]
        assay = row["assay"]
        if (age, assay) in tests:
            place = entries[_SCHEDULE].value.rows.origin
            raise InputError.coded("projection.test-twice", place, age=age, assay=assay)
        tests[age, assay] = {"uptake": row["uptake"], "offered_to": row.get("offered_to")}
    return tests


def _mother_tests(entries: Entries) -> dict[int, float]:
    rows = items(entries[_MOTHER_TESTS].value) if _MOTHER_TESTS in entries else ()
    return {row["age_months"]: row["uptake"] for row in rows}
