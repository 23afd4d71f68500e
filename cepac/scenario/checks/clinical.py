"""Faults and cautions on the tables of untreated disease, and helpers that other checks share."""

from collections.abc import Collection, Iterable, Iterator, Sequence

import numpy as np

from cepac import limits
from cepac.messages import Caution, Fault, InputError, Place, suggest
from cepac.scenario.changes import Entry
from cepac.scenario.citations import rows_set_by_user
from cepac.scenario.inputs import Inputs, draft_of, place_of, place_of_scenario
from cepac.scenario.keys import dotted
from cepac.scenario.schema.quantities import AGE, AGE_5_MONTHS, COUNT, PCT
from cepac.scenario.schema.values import LATER_KEYS, MAY_PASS_AGE_5, Values
from cepac.scenario.sections import YEARLY, Key
from cepac.tables.cells import SEX, YES_NO
from cepac.tables.table import Table

_ROUNDING = 1e-12  # 0.2 x 5 may come out a hair above 1
_MOST_NON_AIDS_DEATHS_BY_5 = 0.25
_KEYS_OF_AGE_5 = {
    text: tuple(text.split("."))
    for text in (*LATER_KEYS, *LATER_KEYS.values(), "mortality.chronic_multiplier")
}
_UNKNOWN_NAME_CODES = {
    "assay": "checks.unknown-assay",
    "country": "checks.unknown-country",
    "disease": "checks.unknown-disease",
    "event": "checks.unknown-event",
    "input": "checks.unknown-input",
    "line": "checks.unknown-line",
    "outcome": "checks.unknown-outcome",
    "prophylaxis": "checks.unknown-prophylaxis",
    "regimen": "checks.unknown-regimen",
}


def unknown_name(place: Place, kind: str, name: str, known: Iterable[str]) -> Fault:
    """The fault for a name of this kind, such as "event", with the nearest known name."""
    key = {"assay": "assays", "line": "art.lines", "regimen": "regimens"}.get(kind)  # lists them
    return Fault(_UNKNOWN_NAME_CODES[kind], place, name=name, hint=suggest(name, known), key=key)


def check_names(place: Place, kind: str, names: Iterable[str], known: Collection[str]) -> None:
    """Raise an error that lists each name that is not known."""
    if unknown := dict.fromkeys(name for name in names if name not in known):
        raise InputError(*(unknown_name(place, kind, name, known) for name in unknown))


def missing_cost(scenario: Inputs[Values], key: Key) -> Fault:
    """The fault for a drug or an assay that has no price, where costs are counted."""
    return Fault("checks.missing-cost", place_of(scenario, dotted(key)), key=dotted(key))


def add_up_to_1(shares: Sequence[float]) -> bool:
    """Whether shares add up to 1, given that each may have been rounded to a whole percentage."""
    return abs(sum(shares) - 1) <= min(0.005 * np.count_nonzero(shares), 0.02) - 1e-9


def is_set_by_user(scenario: Inputs[Values], key: Key) -> bool:
    entry = draft_of(scenario).entries.get(key)
    return bool(entry and any(rows_set_by_user(key, entry)))


def is_as_bundled(scenario: Inputs[Values], name: str, dotted_keys: Iterable[str]) -> bool:
    """Whether each of these inputs has the value that it has in the named bundled scenario."""
    entries, bundled = draft_of(scenario).entries, next(draft_of(scenario).bundled(name)).entries
    keys = (tuple(text.split(".")) for text in dotted_keys)
    shared = entries.keys() & bundled.keys()
    return all(key in shared and _numbers(entries[key]) == _numbers(bundled[key]) for key in keys)


def _numbers(entry: Entry) -> object:
    return entry.value.typed_values if isinstance(entry.value, Table) else entry.value


def faults(scenario: Inputs[Values]) -> Iterator[Fault]:
    values = scenario.values
    missing_rows = [*_age_band_faults(values), *_event_faults(values)]
    yield from missing_rows or _multiplier_faults(scenario)
    for name in values.acute_illness.events if values.acute_illness else ():
        if name not in values.event_names:
            place = place_of(scenario, "acute_illness.events")
            yield unknown_name(place, "event", name, values.event_names)
    if values.passes_age_5:
        yield from _age_5_faults(scenario)
    if max(len(values.edges(column)) for column in (PCT, COUNT)) > limits.CD4_STRATA:
        yield Fault("checks.too-many-strata", place_of_scenario(scenario), limit=limits.CD4_STRATA)


def _age_band_faults(values: Values) -> Iterator[Fault]:
    """A fault for each table whose first age band begins after children need it."""
    entry = values.cohort.youngest_months
    for key, table in values.tables.items():
        needed = max(AGE_5_MONTHS, entry) if ".".join(key) in LATER_KEYS.values() else entry
        if (first := min(table.edges(AGE), default=0)) > needed:
            yield Fault("checks.no-age-band", table.rows.origin, first=needed, last=first - 1)


def _event_faults(values: Values) -> Iterator[Fault]:
    """Faults in tables by event, which must have all the events of events.risk, and no others."""
    events, limit = values.event_names, limits.EVENT_TYPES
    if len(events) > limit:
        place = values.events.risk.rows.origin
        yield Fault("checks.too-many-events", place, count=len(events), limit=limit)
        return
    for table in values.tables.values():
        if not (listed := table.edges("event")) or tuple(sorted(listed)) == events:
            continue
        unknown = [name for name in listed if name not in events]
        for name in unknown:
            place = table.rows.place(table.rows.cells["event"].index(name))
            yield unknown_name(place, "event", name, events)
        for name in () if unknown else sorted(set(events) - set(listed)):
            yield Fault("checks.event-without-row", table.rows.origin, name=name)


def _multiplier_faults(scenario: Inputs[Values]) -> Iterator[Fault]:
    """A fault for each multiplier of mortality that takes a monthly risk above 1."""
    values, mortality = scenario.values, scenario.values.mortality
    entry, end = values.cohort.youngest_months, min(values.last_age_months, AGE_5_MONTHS)
    highest = max(
        max(mortality.acute.values) * mortality.acute_multiplier,
        max(mortality.chronic.values) * max(mortality.chronic_multiplier.values),
    )
    if entry >= end or highest <= 1:
        return
    ages = [entry, *(age for age in values.edges(AGE) if entry < age < end)]
    acute = mortality.acute.rows_at(age_from_months=ages, event=values.event_names)
    chronic = mortality.chronic.rows_at(
        age_from_months=ages, cd4_pct_from=values.edges(PCT), event_history=YES_NO.choices
    )
    by_age = mortality.chronic_multiplier.at(age_from_months=ages)
    for name, table, rows, multipliers in (
        ("acute", mortality.acute, acute, np.full(len(ages), mortality.acute_multiplier)),
        ("chronic", mortality.chronic, chronic.reshape(len(ages), -1), by_age),
    ):
        risks = table.values[rows] * multipliers[:, None]
        if risks.max() > 1 + _ROUNDING:
            band, column = np.unravel_index(risks.argmax(), risks.shape)
            row = int(rows[band, column])
            place = place_of(scenario, f"mortality.{name}_multiplier")
            terms = {"multiplier": multipliers[band], "risk": table.values[row], "age": ages[band]}
            row_place = table.rows.place(row)
            yield Fault("checks.risk-above-1", place, product=risks.max(), row=row_place, **terms)


def _age_5_faults(scenario: Inputs[Values]) -> Iterator[Fault]:
    """Faults in the inputs that end at age 5, and in those that take over from them."""
    entries = draft_of(scenario).entries
    stated = {text: entries[key].value for text, key in _KEYS_OF_AGE_5.items() if key in entries}
    successors = {
        key: later
        for key, later in LATER_KEYS.items()
        if key in stated
        if key not in MAY_PASS_AGE_5 or stated[key].edges(PCT) or later in stated
    }
    if missing := [later for later in successors.values() if later not in stated]:
        yield Fault("checks.missing-from-age-5", place_of(scenario, "end_age_months"), keys=missing)
    for key in (*successors, "mortality.chronic_multiplier"):
        table = stated.get(key)
        if isinstance(table, Table) and max(table.edges(AGE), default=0) >= AGE_5_MONTHS:
            later = successors.get(key, LATER_KEYS["mortality.chronic"])
            yield Fault("checks.bands-past-age-5", table.rows.origin, key=key, later=later)
    under_5, from_5 = "costs.routine_care", "costs.routine_care_from_age_5"
    if from_5 in stated and under_5 not in stated:
        yield Fault("checks.no-cost-under-5", place_of(scenario, from_5), key=under_5)


def cautions(scenario: Inputs[Values]) -> Iterator[Caution]:
    values, key = scenario.values, "mortality.non_aids"
    table, place = values.mortality.non_aids, place_of(scenario, key)
    last_band = max(table.edges(AGE), default=0)
    if values.last_age_months > 2 * AGE_5_MONTHS and last_band < AGE_5_MONTHS:
        yield Caution("checks.life-table-ends", place, key=key, age=last_band)
    ages = np.arange(values.cohort.youngest_months, min(values.last_age_months, AGE_5_MONTHS))
    died = 1 - (1 - table.at(sex=SEX.choices, age_from_months=ages)).prod(axis=1).mean()
    if died > _MOST_NON_AIDS_DEATHS_BY_5:
        share, age = round(died, 2), ages[-1] + 1
        yield Caution("checks.many-deaths", place, key=key, share=share, age=age, hint=YEARLY)
