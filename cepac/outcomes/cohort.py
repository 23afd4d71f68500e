"""The Result of one cohort, put together from its totals."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from cepac.engine.counts import TABLES, Counts
from cepac.outcomes import care_tables, infancy_tables, tables
from cepac.outcomes.contents import LabelledArray, Part, gather
from cepac.outcomes.totals import Totals
from cepac.outcomes.units import unit_of
from cepac.results.classes import INFECTED, Result
from cepac.scenario.inputs import currency_of, typed_names
from cepac.scenario.scenario import Scenario
from cepac.scenario.schema.quantities import COUNT, PCT

_MILESTONES_MONTHS = (6, 12, 24, 36, 48, 60, 120, 240, 480, 720)


def run_result(
    scenario: Scenario, totals: Totals, settings: Mapping[str, Any], notes: Sequence[str] = ()
) -> Result:
    layout = totals.counts.layout
    method = "the exact solution, as shares of one child"
    if not totals.is_exact:
        method = f"{settings['children']:,} children, seed {settings['seed']}"
    title = f"{scenario.name}: {method}, ages {layout.entry_month} to {layout.end_month} months"
    notes = list(notes)
    if scenario.strategies:
        notes.append(
            "No strategy is applied: these are the base inputs. "
            f"The strategies are {', '.join(scenario.strategies)}."
        )
    parts = cohort_parts(totals)
    return Result(gather("run", title, scenario, settings, notes, parts, _labelled(totals.counts)))


def cohort_parts(totals: Totals) -> dict[str, Part]:
    """For an exposed cohort, each table comes again for the infected alone, if there are any."""
    parts = _group_parts(totals)
    infected = totals.infected()
    if totals.counts.layout.is_exposed and infected.counts.children:
        for name, part in _group_parts(infected).items():
            stays = part.role != "headline" or name in ("summary", "milestones")
            title = f"{part.title}: infected children alone"
            parts[INFECTED + name] = Part(title, part.frame, part.role if stays else "detail")
    return parts


def _group_parts(totals: Totals) -> dict[str, Part]:
    counts = totals.counts
    ages = totals.scenario.values.report.age_from_months
    survival = tables.survival(counts, totals.is_exact)
    milestones = survival["age_months"].isin([*_MILESTONES_MONTHS, counts.layout.end_month])
    milestones.iloc[0] = False
    monthly = tables.monthly(counts).join(infancy_tables.monthly(counts))
    if counts.layout.has_care:
        monthly = monthly.join(care_tables.monthly(counts))
    return {
        "summary": Part("Outcomes per child", _summary(totals), "headline"),
        "milestones": Part("Survival", survival[milestones].reset_index(drop=True), "headline"),
        "deaths": Part("Deaths by cause", tables.deaths(counts), "headline"),
        "events": Part("Clinical events, in years with HIV", tables.events(counts), "headline"),
        **_infancy_parts(counts),
        **_care_parts(totals),
        "survival": Part("Survival by month", survival),
        "monthly": Part("Counts by month of age", monthly),
        "events_by_stratum": Part("Events by age and CD4", tables.events_by_stratum(counts, ages)),
        "deaths_by_stratum": Part("Deaths by age and CD4", tables.deaths_by_stratum(counts, ages)),
        "time_in_states": Part("Time in each state", tables.time_in_states(counts, ages)),
    }


def _infancy_parts(counts: Counts) -> dict[str, Part]:
    layout = counts.layout
    optional = {
        "mothers": ("Mothers", infancy_tables.mothers, layout.prophylaxis),
        "feeding": ("Feeding and orphanhood", infancy_tables.feeding, layout.prophylaxis),
        "infections": ("Infections by route", infancy_tables.infections, layout.is_exposed),
        "tests": ("Infant tests", infancy_tables.tests, layout.assays),
        "cascade": (
            "The cascade, by route of infection",
            infancy_tables.cascade,
            layout.labels["route"],
        ),
    }
    return {
        name: Part(title, table(counts), "headline")
        for name, (title, table, applies) in optional.items()
        if applies
    }


def _care_parts(totals: Totals) -> dict[str, Part]:
    counts, values, parts = totals.counts, totals.scenario.values, {}
    if values.care:
        parts["care"] = Part("Time by care status", care_tables.time_in_care(counts), "headline")
    if values.lines:
        parts["lines"] = Part(
            "Lines of ART",
            care_tables.lines(counts, typed_names(totals.scenario, values.lines)),
            "headline",
        )
    if values.costs:
        money = f"{values.costs.currency} per child"
        costs = care_tables.costs(counts, totals.valuation)
        by_year = care_tables.cost_by_year(counts, totals.valuation)
        parts["costs"] = Part(f"Costs, in {money}", costs, "headline")
        parts["cost_by_year"] = Part(f"Costs by year, in {money} who entered", by_year)
    return parts


def _summary(totals: Totals) -> pd.DataFrame:
    errors, currency = totals.standard_errors(), currency_of(totals.scenario)
    rows = [
        (name, mean, errors[name], unit_of(name, currency)) for name, mean in totals.means().items()
    ]
    return pd.DataFrame(rows, columns=["outcome", "value", "standard_error", "unit"])


def _labelled(counts: Counts) -> dict[str, LabelledArray]:
    layout = counts.layout
    edges = {PCT: layout.pct_edges} | ({COUNT: layout.count_edges} if layout.count_edges else {})
    return {
        name: LabelledArray(
            counts[name],
            (*axes, "age_months"),
            {**{axis: layout.labels[axis] for axis in axes}, "age_months": layout.ages.tolist()}
            | (edges if "stratum" in axes else {}),
            "children",
        )
        for name, axes in TABLES.items()
        if counts[name].size
    }
