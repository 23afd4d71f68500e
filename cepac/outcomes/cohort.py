"""The tables of one cohort, from its totals."""

from dataclasses import replace
from functools import partial

import pandas as pd

from cepac.engine.counts import Counts
from cepac.engine.declared import COUNTS
from cepac.messages.units import MONEY, MONEY_PER_CHILD
from cepac.outcomes import programme_tables as programme
from cepac.outcomes import tables
from cepac.outcomes.contents import LabelledArray, Part
from cepac.outcomes.totals import Totals
from cepac.scenario.inputs import currency_of, typed_names
from cepac.scenario.scenario import Scenario
from cepac.scenario.schema.quantities import COUNT, PCT

INFECTED = "infected_"  # opens the name of each table for the infected of an exposed cohort
_MILESTONES_MONTHS = (6, 12, 24, 36, 48, 60, 120, 240, 480, 720)


def cohort_parts(scenario: Scenario, totals: Totals) -> dict[str, Part]:
    """All of a cohort's tables. If only some have HIV, each is repeated for the infected alone."""
    parts = _all_parts(scenario, totals)
    infected = totals.infected()
    if totals.counts.layout.has_uninfected and infected.counts.children:
        for name, part in _all_parts(scenario, infected).items():
            stays = part.role != "headline" or name in ("summary", "milestones")
            title = f"{part.title}: infected children alone"
            role = part.role if stays else "detail"
            parts[INFECTED + name] = replace(part, title=title, role=role)
    return parts


def _all_parts(scenario: Scenario, totals: Totals) -> dict[str, Part]:
    counts, ages = totals.counts, scenario.values.report.age_from_months
    survival = tables.survival(counts, totals.is_exact)
    milestones = survival.iloc[:, 0].isin(_MILESTONES_MONTHS)
    milestones.iloc[-1], milestones.iloc[0] = True, False
    by_stratum = tables.deaths_by_stratum(counts, ages)
    return {
        "summary": Part("Outcomes per child", summary_table(scenario, totals), "headline"),
        **_parts_by_group(totals),
        "milestones": Part("Survival", survival[milestones].reset_index(drop=True), "headline"),
        "deaths": Part("Deaths by cause", tables.deaths(counts), "headline"),
        "events": Part("Clinical events, in years with HIV", tables.events(counts), "headline"),
        **_infancy_parts(scenario, totals),
        **_care_parts(scenario, totals),
        "survival": Part("Survival by month", survival),
        "monthly": tables.monthly(counts),
        **({"since_entry": programme.since_entry(counts)} if counts.layout.has_cells else {}),
        "events_by_stratum": Part("Events by age and CD4", tables.events_by_stratum(counts, ages)),
        "deaths_by_stratum": Part("Deaths by age and CD4", by_stratum, other_unit="children"),
        "time_in_states": Part("Time in each state", tables.time_in_states(counts, ages)),
    }


def _parts_by_group(totals: Totals) -> dict[str, Part]:
    if not (rows := totals.by_group()):
        return {}
    units = {name: outcome.unit for name in totals.names if (outcome := totals.outcomes.find(name))}
    title = "Outcomes per child of each group"
    return {"groups": Part(title, pd.DataFrame(rows), "headline", units, adds_currency=True)}


def _infancy_parts(scenario: Scenario, totals: Totals) -> dict[str, Part]:
    counts, layout, titled = totals.counts, totals.counts.layout, {}
    if layout.has_mothers:
        titled["mothers"] = "Mothers with HIV", programme.mothers(counts)
        titled["feeding"] = "Feeding and orphanhood", programme.feeding(counts)
    if layout.is_exposed:
        titled["infections"] = "Infections by route", programme.infections(totals)
        by_mother = programme.infections_by_mother(counts)
        titled["infections_by_mother"] = "Infections by the mother's state", by_mother
    if layout.assays:
        assays, yields = typed_names(scenario, layout.assays), programme.case_finding(totals)
        titled["tests"] = "Children's tests", programme.tests(counts, assays)
        titled["found"] = "Children with HIV whom tests bring into care", yields
    if layout.has_routes:
        titled["cascade"] = "The cascade, by route of infection", programme.cascade(counts)
    part = partial(Part, other_unit="share", adds_currency=True)
    minor = ("mothers", "feeding") if layout.groups else ()
    return {
        name: part(*table, "detail" if name in minor else "headline")
        for name, table in titled.items()
    }


def _care_parts(scenario: Scenario, totals: Totals) -> dict[str, Part]:
    counts, values, parts = totals.counts, scenario.values, {}
    if values.care:
        parts["care"] = Part("Time by care status", programme.time_in_care(counts), "headline")
    if values.lines:
        lines = programme.lines(counts, typed_names(scenario, values.regimens_used))
        parts["lines"] = Part("Lines of ART", lines, "headline")
        title = "On ART and lost, of those alive with HIV. The other shares are of those on ART"
        shares = programme.retention(counts, values.report.months_since_entry)
        parts["programme"] = Part(title, shares, "headline", other_unit="share")
    if values.offered:
        courses = programme.interventions(counts, typed_names(scenario, tuple(values.offered)))
        parts["interventions"] = Part("Interventions", courses, "headline", other_unit="share")
    if values.costs:
        money, valuation = f"{currency_of(scenario)} per child", totals.outcomes.valuation
        by_component = programme.costs(counts, valuation)
        parts["costs"] = Part(f"Costs, in {money}", by_component, "headline")
        title = f"Costs by year, in {money} who entered"
        by_year = programme.cost_by_year(counts, valuation)
        parts["cost_by_year"] = Part(title, by_year, other_unit=MONEY_PER_CHILD)
    return parts


def summary_table(scenario: Scenario, totals: Totals) -> pd.DataFrame:
    errors = totals.standard_errors()
    rows = [
        (name, mean, errors[name], outcome.unit.replace(MONEY, currency_of(scenario)))
        for name, mean in totals.means().items()
        if (outcome := totals.outcomes.find(name))
    ]
    return pd.DataFrame(rows, columns=["outcome", "value", "standard_error", "unit"])


def labelled_counts(counts: Counts) -> dict[str, LabelledArray]:
    layout = counts.layout
    edges = {PCT: layout.pct_edges} | ({COUNT: layout.count_edges} if layout.count_edges else {})
    arrays = {}
    for name, count in COUNTS.items():
        labels = {axis: layout.labels[axis] for axis in count.axes}
        labels["age_months"] = layout.ages.tolist()
        if counts[name].size and count.is_saved:
            strata = edges if "stratum" in count.axes else {}
            arrays[name] = LabelledArray(counts[name], tuple(labels), labels | strata, "children")
    return arrays
