"""What a programme does and costs, as tables: mothers, infant tests, care and ART."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd

from cepac._kernel import LABELS
from cepac._typing import Array
from cepac.engine.counts import Counts
from cepac.engine.declared import TRANSMITTED, WITHOUT_HIV
from cepac.outcomes import tables
from cepac.outcomes.contents import Part
from cepac.outcomes.totals import Totals, batch_error
from cepac.outcomes.valuation import Valuation
from cepac.scenario.schema.infancy import NO_PROPHYLAXIS
from cepac.scenario.schema.quantities import AGE_5_MONTHS
from cepac.scenario.schema.treatment import ON_ART

_CD4_SUM_UNITS = 10_000  # in a point or a cell


def mothers(counts: Counts) -> pd.DataFrame:
    labels = counts.layout.labels
    rows = product(labels["mother_cd4"], labels["prophylaxis"])
    frame = pd.DataFrame(rows, columns=["mother_cd4", "prophylaxis"])
    return frame.assign(share_of_children=counts["mothers"].sum(axis=-1).ravel() / counts.children)


def feeding(counts: Counts) -> pd.DataFrame:
    counts = counts.since_entry
    breastfed = counts["nurture"][LABELS["nurture"].index("breastfed")]
    deaths = counts.by_month("mother_deaths")
    in_5_years = deaths[:60].sum() if len(deaths) >= 60 else np.nan
    sums = {
        "share_breastfed_at_entry": breastfed[0],
        "months_breastfed_per_child": breastfed.sum(),
        "share_orphaned_in_5_years": in_5_years,
    }
    return pd.DataFrame([sums]) / counts.children


def infections(totals: Totals) -> pd.DataFrame:
    counts = totals.counts
    by_route = counts["infections"][list(map(LABELS["route"].index, TRANSMITTED))].sum(axis=1)
    children = np.append(by_route, by_route.sum())
    share = children / counts.children
    error = np.sqrt(np.abs(share * (1 - share)) / counts.children)
    if counts.layout.is_weighted:
        names = *(f"infections_{route}" for route in TRANSMITTED), "infections"
        sums = np.array([totals.batches[name] for name in names])
        error = batch_error(sums, totals.batches["children"])
    frame = pd.DataFrame({"route": [*TRANSMITTED, "any"], "children": children})
    return frame.assign(share_of_children=share, share_of_children_se=error)


def infections_by_mother(counts: Counts) -> pd.DataFrame:
    """Infections by the mother's state at the time. States that infected no child are left out."""
    layout, (*states, known) = counts.layout, LABELS["mother_state"]
    by_period = counts["infections_by_mother"].sum(axis=-1)
    frame = pd.DataFrame(
        {
            "mother": [*states, *[known] * len(layout.prophylaxis)],
            "prophylaxis": [*[NO_PROPHYLAXIS] * len(states), *layout.prophylaxis],
            **dict(zip(layout.labels["period"], by_period, strict=True)),
            "children": by_period.sum(axis=0),
        }
    )
    frame = frame[frame["children"] > 0].reset_index(drop=True)
    return frame.assign(share_of_infections=frame["children"] / by_period.sum())


def case_finding(totals: Totals) -> pd.DataFrame:
    """The children whom tests find, and the undiscounted cost of children's tests for each."""
    counts, batches = totals.counts, totals.batches
    children, tests = batches["children_found"].sum(), counts["tests"].sum()
    error = batch_error(batches["children_found"], batches["children"]) * counts.children
    row = {"children_found": children, "children_found_se": float(error)}
    row["tests_per_child_found"] = tests / children if children else np.nan
    if totals.outcomes.values.costs:
        cost = totals.outcomes.valuation.costs(counts)["infant_tests"].sum()
        row["test_cost_per_child_found"] = cost / children if children else np.nan
    return pd.DataFrame([row])


def cascade(counts: Counts) -> pd.DataFrame:
    """The share who ever reach each step of the cascade, by route of infection."""
    reached = dict(zip(LABELS["route"], counts["cascade"].sum(axis=-1), strict=True))
    if counts.layout.is_exposed:
        reached["any"] = np.sum([reached[route] for route in TRANSMITTED], axis=0)
    rows = [(route, row[0], *row[1:] / row[0]) for route, row in reached.items() if row[0]]
    shares = (f"share_{step}" for step in LABELS["cascade_step"][1:])
    return pd.DataFrame(rows, columns=["route", "children", *shares])


def tests(counts: Counts, assays: tuple[str, ...]) -> pd.DataFrame:
    sums = {name: counts[name].sum(axis=1) for name in ("tests", "test_errors", "test_results")}
    return pd.DataFrame({"assay": assays, **sums})


def time_in_care(counts: Counts) -> pd.DataFrame:
    years = counts.life_months.sum(axis=(1, 2, 3)) / 12
    statuses = [*LABELS["status"], *(WITHOUT_HIV.values() if counts.layout.has_uninfected else ())]
    without_hiv = counts["uninfected"] - 0.5 * counts["dying_uninfected"]
    years = np.append(years, without_hiv.sum(axis=1) / 12)
    return pd.DataFrame({"status": statuses, "life_years": years / counts.children})


def lines(counts: Counts, regimens: tuple[str, ...]) -> pd.DataFrame:
    months = (counts["on_line"] - 0.5 * counts["dying_on_line"]).sum(axis=1)
    share = counts["line_starts"].sum(axis=1) / counts.children
    frame = pd.DataFrame({"line": np.arange(len(regimens)) + 1, "regimen": regimens})
    return frame.assign(share_who_start=share, life_years=months / 12 / counts.children)


def costs(counts: Counts, valuation: Valuation) -> pd.DataFrame:
    discount, children = valuation.discount["cost"], counts.children
    rows = [
        (name, cost.sum() / children, (cost * discount).sum() / children)
        for name, cost in valuation.costs(counts).items()
    ]
    return pd.DataFrame(rows, columns=["component", "cost", "discounted_cost"])


def cost_by_year(counts: Counts, valuation: Valuation) -> pd.DataFrame:
    """Each year's costs per child who entered. A budget is this times the size of the cohort."""
    components = valuation.costs(counts)
    total = np.sum(list(components.values()), axis=0)
    monthly = {f"{name}_cost": cost for name, cost in components.items()}
    monthly |= {"cost": total, "discounted_cost": total * valuation.discount["cost"]}
    layout = counts.layout
    starts = np.arange(0, layout.follow_up_months, 12)
    return pd.DataFrame(
        {
            "year_of_cohort": starts // 12 + 1,
            "share_alive_at_start": tables.product_limit(counts.since_entry)[0][starts],
            **{
                name: np.add.reduceat(layout.by_months_since_entry(cost), starts) / counts.children
                for name, cost in monthly.items()
            },
        }
    )


def since_entry(counts: Counts) -> Part:
    part = tables.monthly(counts.since_entry, tables.SINCE_ENTRY)
    frame = part.frame.assign(**mean_cd4(counts))
    return replace(part, title="Counts by month since entry", frame=frame)


def mean_cd4(counts: Counts) -> dict[str, Array]:
    """The mean CD4 of those alive with HIV as each month since entry starts, in both units."""
    layout = counts.layout
    cells = Counts(layout, counts.matrix, layout.priced_columns)
    level, slope = cells["cd4"]
    cd4 = (level + slope * layout.priced_months) / _CD4_SUM_UNITS
    alive, is_young = cells.by_month("alive"), layout.priced_ages < AGE_5_MONTHS
    by_month = layout.by_months_since_entry
    return {
        name: _share(by_month(cd4 * has_unit), by_month(alive * has_unit))
        for name, has_unit in (("mean_cd4_pct", is_young), ("mean_cd4_count", ~is_young))
    }


def present(staying: Array, ending: Array) -> Array:
    """The children who reach each month since entry, with those whose follow-up ends then."""
    blank = np.zeros((*staying.shape[:-1], 1))
    return np.append(staying, blank, -1) + np.append(blank, ending, -1)


def retention(counts: Counts, months: Sequence[int]) -> pd.DataFrame:
    """The shares on ART, lost and suppressed, at the given months that the run reaches.

    Children whose follow-up ends then count too.
    """
    counts = counts.since_entry
    reached = np.array(sorted({month for month in months if month <= len(counts.alive)}), int)

    def at_months(staying: Array, ending: str) -> Array:
        return present(staying, counts[ending])[..., reached]

    each_month = counts["alive"].sum(axis=(1, 2))
    by_status = at_months(each_month, "ending")
    status = dict(zip(LABELS["status"], by_status, strict=True))
    alive, on_art = by_status.sum(axis=0), status["suppressed"] + status["failing"]
    # Tests at a month's end show the state during it, before any switch that they bring.
    during = each_month[[LABELS["status"].index(name) for name in ON_ART]]
    before_tests = np.append(np.nan, _share(during[0], during.sum(axis=0)))[reached]
    by_line = at_months(counts["on_line"], "ending_on_line")
    lines = zip(counts.layout.labels["line"], by_line, strict=True)
    return pd.DataFrame(
        {
            tables.SINCE_ENTRY: reached,
            "survival": tables.product_limit(counts)[0][reached],
            "share_on_art": _share(on_art, alive),
            "share_lost": _share(status["lost"], alive),
            "share_suppressed": _share(status["suppressed"], on_art),
            "share_suppressed_before_tests": before_tests,
            "share_resistant": _share(at_months(counts["resistant"], "ending_resistant"), on_art),
            **{f"share_on_{line}": _share(children, on_art) for line, children in lines},
        }
    )


def interventions(counts: Counts, names: Sequence[str]) -> pd.DataFrame:
    tables_by_column = {"courses": "courses", "course_months": "on_course", "doses": "doses"}
    sums = {column: counts[table].sum(axis=1) for column, table in tables_by_column.items()}
    reached = counts["reached"].sum(axis=1)
    frame = pd.DataFrame({"intervention": names, "children_reached": reached})
    return frame.assign(share_reached=reached / counts.children, **sums)


def _share(part: Array, whole: Array) -> Array:
    """The part over the whole, or NaN where the whole is 0."""
    return np.divide(part, whole, out=np.full(part.shape, np.nan), where=whole > 0)
