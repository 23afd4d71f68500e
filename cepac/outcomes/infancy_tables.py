"""Mothers, infections and infant tests, as tables that people read."""

from itertools import product

import numpy as np
import pandas as pd

from cepac._kernel import LABELS
from cepac.engine.counts import Counts
from cepac.engine.declared import TRANSMITTED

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


def infections(counts: Counts) -> pd.DataFrame:
    by_route = counts["infections"][_TRANSMITTED].sum(axis=1)
    children = np.append(by_route, by_route.sum())
    share = children / counts.children
    return pd.DataFrame(
        {
            "route": [*TRANSMITTED, "any"],
            "children": children,
            "share_of_children": share,
            "share_of_children_se": np.sqrt(share * (1 - share) / counts.children),
        }
    )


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
