"""Mothers, infections and infant tests, as tables that people read."""

from itertools import product

import numpy as np
import pandas as pd

from cepac._typing import Array
from cepac.engine.counts import CASCADE, NURTURES, ROUTES, Counts

_TRANSMITTED = slice(ROUTES.index("in_utero"), None)


def mothers(counts: Counts) -> pd.DataFrame:
    labels = counts.layout.labels
    frame = pd.DataFrame(
        product(labels["mother_cd4"], labels["prophylaxis"]), columns=["mother_cd4", "prophylaxis"]
    )
    return frame.assign(share_of_children=counts["mothers"].sum(axis=-1).ravel() / counts.children)


def feeding(counts: Counts) -> pd.DataFrame:
    breastfed = counts["nurture"][NURTURES.index("breastfed")]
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
            "route": [*ROUTES[_TRANSMITTED], "any"],
            "children": children,
            "share_of_children": share,
            "share_of_children_se": np.sqrt(share * (1 - share) / counts.children),
        }
    )


def cascade(counts: Counts) -> pd.DataFrame:
    """Of the children infected by each route, the share who ever reach each step."""
    reached = dict(zip(ROUTES, counts["cascade"].sum(axis=-1), strict=True))
    if counts.layout.is_exposed:
        reached["any"] = np.sum([reached[route] for route in ROUTES[_TRANSMITTED]], axis=0)
    rows = [(route, row[0], *row[1:] / row[0]) for route, row in reached.items() if row[0]]
    return pd.DataFrame(rows, columns=["route", "children", *(f"share_{s}" for s in CASCADE[1:])])


def tests(counts: Counts) -> pd.DataFrame:
    sums = {name: counts[name].sum(axis=1) for name in ("tests", "test_errors", "test_results")}
    return pd.DataFrame({"assay": counts.layout.assays, **sums})


def monthly(counts: Counts) -> pd.DataFrame:
    columns: dict[str, Array] = {}
    layout = counts.layout
    if layout.prophylaxis:
        columns |= dict(zip(NURTURES, counts["nurture"], strict=True))
        columns["mother_deaths"] = counts.by_month("mother_deaths")
    if layout.is_exposed:
        columns |= dict(zip(("uninfected", "false_positive"), counts["uninfected"], strict=True))
        routes = zip(ROUTES[_TRANSMITTED], counts["infections"][_TRANSMITTED], strict=True)
        columns |= {f"infections_{route}": row for route, row in routes}
    if layout.assays:
        columns |= {
            name: counts.by_month(name) for name in ("tests", "test_errors", "test_results")
        }
    return pd.DataFrame(columns, index=range(len(layout.ages)))
