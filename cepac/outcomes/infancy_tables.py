"""Mothers, infections and infant tests, as tables that people read."""

from itertools import product

import numpy as np
import pandas as pd

from cepac._kernel import LABELS
from cepac.engine.counts import Counts
from cepac.engine.declared import TRANSMITTED
from cepac.outcomes.totals import Totals, batch_error
from cepac.scenario.schema.infancy import NO_PROPHYLAXIS

_TRANSMITTED = [LABELS["route"].index(route) for route in TRANSMITTED]


def mothers(counts: Counts) -> pd.DataFrame:
    labels = counts.layout.labels
    frame = pd.DataFrame(
        product(labels["mother_cd4"], labels["prophylaxis"]), columns=["mother_cd4", "prophylaxis"]
    )
    return frame.assign(share_of_children=counts["mothers"].sum(axis=-1).ravel() / counts.children)


def feeding(counts: Counts) -> pd.DataFrame:
    counts = counts.since_entry
    breastfed = counts["nurture"][LABELS["nurture"].index("breastfed")]
    deaths = counts.by_month("mother_deaths")
    in_5_years = deaths[:60].sum() if len(deaths) >= 60 else np.nan
    return pd.DataFrame(
        {
            "share_breastfed_at_entry": [breastfed[0] / counts.children],
            "months_breastfed_per_child": [breastfed.sum() / counts.children],
            "share_orphaned_in_5_years": [in_5_years / counts.children],
        }
    )


def infections(totals: Totals) -> pd.DataFrame:
    counts = totals.counts
    by_route = counts["infections"][_TRANSMITTED].sum(axis=1)
    children = np.append(by_route, by_route.sum())
    share = children / counts.children
    error = np.sqrt(np.abs(share * (1 - share)) / counts.children)
    if counts.layout.is_weighted:
        names = *(f"infections_{route}" for route in TRANSMITTED), "infections"
        error = batch_error(
            np.array([totals.batches[n] for n in names]), totals.batches["children"]
        )
    return pd.DataFrame(
        {
            "route": [*TRANSMITTED, "any"],
            "children": children,
            "share_of_children": share,
            "share_of_children_se": error,
        }
    )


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


def found(totals: Totals) -> pd.DataFrame:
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
    """Of the children infected by each route, the share who ever reach each step."""
    reached = dict(zip(LABELS["route"], counts["cascade"].sum(axis=-1), strict=True))
    if counts.layout.is_exposed:
        reached["any"] = np.sum([reached[route] for route in TRANSMITTED], axis=0)
    rows = [(route, row[0], *row[1:] / row[0]) for route, row in reached.items() if row[0]]
    return pd.DataFrame(
        rows, columns=["route", "children", *(f"share_{s}" for s in LABELS["cascade_step"][1:])]
    )


def tests(counts: Counts, assays: tuple[str, ...]) -> pd.DataFrame:
    sums = {name: counts[name].sum(axis=1) for name in ("tests", "test_errors", "test_results")}
    return pd.DataFrame({"assay": assays, **sums})
