"""Pediatric inputs that are each allowed, but that together may not do what their author meant."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from cepac.scenario.changes import Entry
from cepac.scenario.inputs import Inputs, draft_of, typed_names
from cepac.scenario.plausible import YEARLY
from cepac.scenario.schema.quantities import AGE, AGE_5_MONTHS
from cepac.scenario.schema.values import Values
from cepac.scenario.sections import Key
from cepac.tables.cells import SEX
from cepac.tables.table import Table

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
        yield f"{groups.rows.name}: a row whose children is empty stands for 1 child. Fill it in."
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
