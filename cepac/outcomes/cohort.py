"""The tables of one cohort, from its totals."""

from dataclasses import replace

import pandas as pd

from cepac.engine.counts import Counts
from cepac.engine.declared import COUNTS
from cepac.messages.units import MONEY, MONEY_PER_CHILD
from cepac.outcomes import care_tables, infancy_tables, programme_tables, tables
from cepac.outcomes.contents import LabelledArray, Part
from cepac.outcomes.totals import Totals
from cepac.scenario.inputs import currency_of, typed_names
from cepac.scenario.scenario import Scenario
from cepac.scenario.schema.quantities import COUNT, PCT

INFECTED = "infected_"  # opens the name of each table for the infected of an exposed cohort
_MILESTONES_MONTHS = (6, 12, 24, 36, 48, 60, 120, 240, 480, 720)


def cohort_parts(scenario: Scenario, totals: Totals) -> dict[str, Part]:
    """All of a cohort's tables. If only some have HIV, each comes again for those alone."""
    parts = _group_parts(scenario, totals)
    infected = totals.infected()
    if totals.counts.layout.has_uninfected and infected.counts.children:
        for name, part in _group_parts(scenario, infected).items():
            stays = part.role != "headline" or name in ("summary", "milestones")
            title = f"{part.title}: infected children alone"
            parts[INFECTED + name] = replace(
                part, title=title, role=part.role if stays else "detail"
            )
    return parts


def _group_parts(scenario: Scenario, totals: Totals) -> dict[str, Part]:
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
        **(
            {"since_entry": programme_tables.since_entry(counts)} if counts.layout.has_cells else {}
        ),
        "events_by_stratum": Part("Events by age and CD4", tables.events_by_stratum(counts, ages)),
        "deaths_by_stratum": Part("Deaths by age and CD4", by_stratum, other_unit="children"),
        "time_in_states": Part("Time in each state", tables.time_in_states(counts, ages)),
    }


def _parts_by_group(totals: Totals) -> dict[str, Part]:
    if not (rows := totals.by_group()):
        return {}
    units = {name: found.unit for name in totals.names if (found := totals.outcomes.find(name))}
    return {
        "groups": Part("Outcomes per child of each group", pd.DataFrame(rows), "headline", units)
    }


def _infancy_parts(scenario: Scenario, totals: Totals) -> dict[str, Part]:
    counts, layout, found = totals.counts, totals.counts.layout, {}
    if layout.has_mothers:
        found["mothers"] = "Mothers with HIV", infancy_tables.mothers(counts)
        found["feeding"] = "Feeding and orphanhood", infancy_tables.feeding(counts)
    if layout.is_exposed:
        found["infections"] = "Infections by route", infancy_tables.infections(totals)
        by_mother = infancy_tables.infections_by_mother(counts)
        found["infections_by_mother"] = "Infections by the mother's state", by_mother
    if layout.assays:
        found["tests"] = (
            "Children's tests",
            infancy_tables.tests(counts, typed_names(scenario, layout.assays)),
        )
        found["found"] = (
            "Children with HIV whom tests bring into care",
            infancy_tables.found(totals),
        )
    if layout.has_routes:
        found["cascade"] = "The cascade, by route of infection", infancy_tables.cascade(counts)
    minor = ("mothers", "feeding") if layout.groups else ()
    return {
        name: Part(*table, "detail" if name in minor else "headline", other_unit="share")
        for name, table in found.items()
    }


def _care_parts(scenario: Scenario, totals: Totals) -> dict[str, Part]:
    counts, values, parts = totals.counts, scenario.values, {}
    if values.care:
        parts["care"] = Part("Time by care status", care_tables.time_in_care(counts), "headline")
    if values.lines:
        lines = care_tables.lines(counts, typed_names(scenario, values.lines))
        parts["lines"] = Part("Lines of ART", lines, "headline")
        parts["programme"] = Part(
            "On ART and lost, of those alive with HIV. The other shares are of those on ART",
            programme_tables.programme(counts, values.report.months_since_entry),
            "headline",
            other_unit="share",
        )
    if values.offered:
        given = programme_tables.interventions(counts, typed_names(scenario, tuple(values.offered)))
        parts["interventions"] = Part("Interventions", given, "headline", other_unit="share")
    if values.costs:
        money, valuation = f"{currency_of(scenario)} per child", totals.outcomes.valuation
        parts["costs"] = Part(
            f"Costs, in {money}", care_tables.costs(counts, valuation), "headline"
        )
        title = f"Costs by year, in {money} who entered"
        by_year = care_tables.cost_by_year(counts, valuation)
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
