"""Faults that show only when a scenario's values are taken together."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from cepac import limits
from cepac.messages import InputError, Place, suggest
from cepac.scenario.changes import Entry
from cepac.scenario.inputs import Inputs, draft_of, place_of, typed_names
from cepac.scenario.schema.quantities import AGE, AGE_5_MONTHS, COUNT, PCT
from cepac.scenario.schema.values import LATER_KEYS, MAY_PASS_AGE_5, Values
from cepac.scenario.sections import YEARLY, Key
from cepac.tables.cells import SEX, YES_NO
from cepac.tables.table import Table

_ROUNDING = 1e-12  # 0.2 x 5 may come out a hair above 1

_KEYS_OF_AGE_5 = {
    text: tuple(text.split("."))
    for text in (*LATER_KEYS, *LATER_KEYS.values(), "mortality.chronic_multiplier")
}


def check(scenario: Inputs[Values]) -> None:
    _check_ages(scenario)
    _check_events(scenario)
    _check_multipliers(scenario)
    _check_later_ages(scenario)
    _check_treatment(scenario)
    if max(len(scenario.values.edges(column)) for column in (PCT, COUNT)) > limits.CD4_STRATA:
        raise InputError(
            f"{scenario.name}: the tables have more than the limit of {limits.CD4_STRATA} "
            "CD4 strata between them. Merge some."
        )


def check_names(place: Place, what: str, given: Iterable[str], known: Iterable[str]) -> None:
    known = list(known)
    for name in given:
        if name not in known:
            raise InputError(f"{place}: the {what} '{name}' is unknown. {suggest(name, known)}")


def check_shares(place: Place, shares: Sequence[float], whose: str = "", advice: str = "") -> None:
    # Each may have been rounded to a whole percentage.
    slack = min(0.005 * np.count_nonzero(shares), 0.02)
    if abs(sum(shares) - 1) > slack - 1e-9:
        raise InputError(
            f"{place}: the shares{whose} add up to {sum(shares):.6g}. "
            f"Make them add up to 1{advice}."
        )


def check_event_column(table: Table, events: tuple[str, ...]) -> None:
    """Refuse a table by event unless it has all the scenario's events, and no others."""
    for row, name in enumerate(table.rows.cells.get("event", ())):
        check_names(table.rows.place(row), "event", [name], events)
    for name in events:
        if name not in (table.edges("event") or events):
            raise InputError(f"{table.rows.origin}: the event '{name}' has no row. Add one.")


def _check_ages(scenario: Inputs[Values]) -> None:
    values = scenario.values
    entry, end = values.cohort.youngest_months, values.end_age_months
    if end <= entry:
        raise InputError(
            f"{place_of(scenario, 'end_age_months')}: the run ends at {end} months, but children "
            f"enter at {entry}. Give a later end."
        )
    for key, table in scenario.values.tables.items():
        needed = max(AGE_5_MONTHS, entry) if ".".join(key) in LATER_KEYS.values() else entry
        first = min(table.edges(AGE), default=0)
        if first > needed:
            raise InputError(
                f"{table.rows.origin}: no band covers ages {needed} to {first - 1} months. "
                f"Add rows with {AGE} = {needed}."
            )


def _check_events(scenario: Inputs[Values]) -> None:
    events = scenario.values.event_names
    if len(events) > limits.EVENT_TYPES:
        raise InputError(
            f"{scenario.values.events.risk.rows.origin}: there are {len(events)} types of event, "
            f"and the limit is {limits.EVENT_TYPES}. Merge some."
        )
    for table in scenario.values.tables.values():
        if table.edges("event") and tuple(sorted(table.edges("event"))) != events:
            check_event_column(table, events)


def _check_multipliers(scenario: Inputs[Values]) -> None:
    values = scenario.values
    mortality = values.mortality
    entry, end = values.cohort.youngest_months, min(values.last_age_months, AGE_5_MONTHS)
    highest = max(
        max(mortality.acute.values) * mortality.acute_multiplier,
        max(mortality.chronic.values) * max(mortality.chronic_multiplier.values),
    )
    if entry >= end or highest <= 1:
        return
    ages = [entry, *(age for age in scenario.values.edges(AGE) if entry < age < end)]
    acute = mortality.acute.rows_at(age_from_months=ages, event=scenario.values.event_names)
    chronic = mortality.chronic.rows_at(
        age_from_months=ages, cd4_pct_from=scenario.values.edges(PCT), event_history=YES_NO.choices
    )
    by_age = mortality.chronic_multiplier.at(age_from_months=ages)
    for name, table, rows, multipliers in (
        ("acute", mortality.acute, acute, np.full(len(ages), mortality.acute_multiplier)),
        ("chronic", mortality.chronic, chronic.reshape(len(ages), -1), by_age),
    ):
        risks = table.values[rows] * multipliers[:, None]
        if risks.max() > 1 + _ROUNDING:
            age, column = np.unravel_index(risks.argmax(), risks.shape)
            row = int(rows[age, column])
            raise InputError(
                f"{place_of(scenario, f'mortality.{name}_multiplier')}: {multipliers[age]:g} times "
                f"the risk of {table.values[row]:g} ({table.rows.place(row)}) is "
                f"{risks.max():g} at {ages[age]} months, and a risk cannot exceed 1. "
                "Lower one of them."
            )


def _check_later_ages(scenario: Inputs[Values]) -> None:
    if not scenario.values.passes_age_5:
        return
    entries = draft_of(scenario).entries
    given = {text: entries[key].value for text, key in _KEYS_OF_AGE_5.items() if key in entries}
    ending = {
        key: later
        for key, later in LATER_KEYS.items()
        if key in given and (key not in MAY_PASS_AGE_5 or given[key].edges(PCT) or later in given)
    }
    if missing := [later for later in ending.values() if later not in given]:
        raise InputError(
            f"{place_of(scenario, 'end_age_months')}: past age 5, CD4% becomes a count, and these "
            f"inputs are needed: {', '.join(missing)}. Add them, extend the bundled 'lifetime', "
            f"or end at {AGE_5_MONTHS} months."
        )
    for key in (*ending, "mortality.chronic_multiplier"):
        table = given.get(key)
        if isinstance(table, Table) and max(table.edges(AGE), default=0) >= AGE_5_MONTHS:
            raise InputError(
                f"{table.rows.origin}: {key} ends at age 5, so its bands from {AGE_5_MONTHS} "
                f"months would not be used. Delete them, and use "
                f"{ending.get(key, 'the later risks')}."
            )
    if "costs.routine_care_from_age_5" in given and "costs.routine_care" not in given:
        raise InputError(
            f"{place_of(scenario, 'costs.routine_care_from_age_5')}: give costs.routine_care for "
            "the years under 5 too, even if it is 0."
        )


def _check_treatment(scenario: Inputs[Values]) -> None:
    values = scenario.values
    if art := values.art:
        check_names(place_of(scenario, "art.lines"), "regimen", art.lines, values.regimens)
        if len(art.lines) > limits.ART_LINES:
            raise InputError(
                f"{place_of(scenario, 'art.lines')}: there are {len(art.lines)} lines, and the "
                f"limit is {limits.ART_LINES}. Remove some."
            )
        for name, criteria in (("start", art.start), ("monitoring", art.monitoring)):
            place = place_of(scenario, f"art.{name}.events")
            check_names(place, "event", criteria.events, scenario.values.event_names)
    drugs = {f"regimens.{name}": values.regimens[name].monthly_cost for name in values.lines}
    if cotrimoxazole := values.cotrimoxazole:
        drugs["cotrimoxazole"] = cotrimoxazole.monthly_cost
        if cotrimoxazole.end_age_months < cotrimoxazole.start_age_months:
            raise InputError(
                f"{place_of(scenario, 'cotrimoxazole.end_age_months')}: it ends at "
                f"{cotrimoxazole.end_age_months} months, before it starts. Give a later end."
            )
    for name, cost in drugs.items():
        if values.costs and cost is None:
            raise InputError(
                f"{scenario.name}: the scenario counts costs, but {name}.monthly_cost is missing. "
                "Give it, even if it is 0."
            )


_MOST_NON_AIDS_DEATHS_BY_5 = 0.25
_TRANSMISSION_KEYS = (("transmission", "by_delivery"), ("transmission", "breastfeeding"))
_CEILING_KEYS = (
    ("art", "cd4_ceiling_pct"),
    ("art", "cd4_ceiling_count"),
    ("cd4", "count_at_age_5", "intercept"),
    ("cd4", "count_at_age_5", "cells_per_point"),
)


def clinical_cautions(scenario: Inputs[Values]) -> list[str]:
    return [*_of_treatment(scenario), *_of_care(scenario), *_of_non_aids_death(scenario)]


def _of_non_aids_death(scenario: Inputs[Values]) -> Iterator[str]:
    values = scenario.values
    table = values.mortality.non_aids
    last_band = max(table.edges(AGE), default=0)
    if values.last_age_months > 2 * AGE_5_MONTHS and last_band < AGE_5_MONTHS:
        yield (
            f"mortality.non_aids has no band from age 5: its risk at {last_band} months holds to "
            "the end."
        )
    ages = np.arange(values.cohort.youngest_months, min(values.last_age_months, AGE_5_MONTHS))
    died = 1 - (1 - table.at(sex=SEX.choices, age_from_months=ages)).prod(axis=1).mean()
    if died > _MOST_NON_AIDS_DEATHS_BY_5:
        yield (
            f"mortality.non_aids alone would kill {died:.0%} of the children by "
            f"{ages[-1] + 1} months. {YEARLY}"
        )


def _of_treatment(scenario: Inputs[Values]) -> Iterator[str]:
    values = scenario.values
    art, conversion = values.art, values.cd4.count_at_age_5
    if not art or not art.lines:
        return
    rules, regimens = art.monitoring, [values.regimens[name] for name in art.lines]
    is_monitored = any(
        (rules.viral_load, rules.cd4_fall_share, rules.below_cd4_pct, rules.below_cd4_count)
    ) or bool(rules.events)
    moves = art.transition or any(regimen.monthly_toxicity_risk for regimen in regimens)
    if len(art.lines) + art.stop_after_last_failure > 1 and not is_monitored and not moves:
        yield "art.monitoring has no way to find failure, so no child leaves line 1."
    has_resistance = any(regimen.monthly_resistance_risk for regimen in regimens) or any(
        row.resistant_share for row in values.cohort.rows
    )
    if rules.on_confirmed_failure == "resistance-test" and not has_resistance:
        yield (
            "No child is ever resistant, so no resistance test leads to a switch. Give the "
            "regimens a monthly_resistance_risk."
        )
    for line, following in pairwise(typed_names(scenario, art.lines)):
        if line == following:
            yield (
                f"art.lines has {line} twice in a row. Each line is a fresh start, with a new "
                "chance of suppression. To stay on a failing regimen, list it once."
            )
    if values.passes_age_5 and conversion and art.cd4_ceiling_count is not None:
        cells = conversion.intercept + conversion.cells_per_point * art.cd4_ceiling_pct
        is_kept = cells > art.cd4_ceiling_count and not art.cd4_cut_to_ceiling
        if is_kept and not _is_as_bundled(scenario, "lifetime", _CEILING_KEYS):
            yield (
                f"art.cd4_ceiling_pct converts to {cells:,.0f} cells at age 5, above the "
                f"art.cd4_ceiling_count of {art.cd4_ceiling_count:,.0f}. Children keep the higher "
                "count, and so live longer once ART fails. Make the two ceilings agree, or set "
                "art.cd4_cut_to_ceiling."
            )


def _is_as_bundled(scenario: Inputs[Values], name: str, keys: Sequence[Key]) -> bool:
    ours, theirs = draft_of(scenario).entries, next(draft_of(scenario).bundled(name)).entries
    return all(key in ours and _plain(ours[key]) == _plain(theirs[key]) for key in keys)


def _plain(entry: Entry) -> Any:
    return entry.value.typed_values if isinstance(entry.value, Table) else entry.value


def _of_care(scenario: Inputs[Values]) -> Iterator[str]:
    values = scenario.values
    rows = values.cohort.rows
    in_care = [
        float(row.status != "not_in_care") if row.status else values.entry_share for row in rows
    ]
    if values.care and not (any(in_care) or values.care.diagnosis_on_event or values.tests):
        yield "No child can reach care, so care and treatment change nothing."
    if values.tests and min(in_care) == 1:
        who = "child with HIV" if values.cohort.groups else "child"
        yield f"Every {who} enters in care, so none is tested. Lower care.entry_share."
    if (groups := values.cohort.groups) and None in groups.rows.cells.get("children", ()):
        yield f"{groups.rows.origin}: a row whose children is empty stands for 1 child. Fill it in."
    total = sum(row.children for row in rows)
    for row in rows:
        if len(rows) >= 3 and row.group.lower().startswith("all") and 2 * row.children == total:
            yield f"In cohort.groups, '{row.group}' equals the other rows' sum. Delete any total."
    if any(0 < (row.cd4_pct or 0) < 1 for row in rows):
        yield "In cohort.groups, a cd4_pct is below 1. It is in points: write 25 for 25%."
    if any(row.resistant_share and row.status != "failing" for row in rows):
        yield "In cohort.groups, resistant_share is used only where the status is failing."
    if (mother := values.mother) and not values.cohort.exposed:
        if mother.may_go_untreated or mother.may_change_art:
            yield "Without cohort.exposed, mothers' re-tests and changes of ART are not used."
    elif mother and mother.monthly_infection_risk and mother.hiv_share == 1:
        yield "Every mother has HIV at delivery, so none is infected later. Lower mother.hiv_share."
    # routine-care keeps one at hand, for cohorts of births.
    is_unused = values.transmission and not (values.cohort.exposed or groups)
    if is_unused and not _is_as_bundled(scenario, "routine-care", _TRANSMISSION_KEYS):
        yield "[transmission] is not used: without cohort.exposed, every child has HIV."
