"""What programmes report, by the time since entry, as tables that people read."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from cepac._kernel import LABELS
from cepac._typing import Array
from cepac.engine.counts import Counts
from cepac.outcomes import tables
from cepac.outcomes.contents import Part
from cepac.scenario.schema.quantities import AGE_5_MONTHS
from cepac.scenario.schema.treatment import ON_ART

_CD4_SUM_UNITS = 10_000  # in a point or a cell


def since_entry(counts: Counts) -> Part:
    part = tables.monthly(counts.since_entry, tables.SINCE_ENTRY)
    frame = part.frame.assign(**mean_cd4(counts))
    return replace(part, title="Counts by month since entry", frame=frame)


def mean_cd4(counts: Counts) -> dict[str, Array]:
    """The mean CD4 of those alive with HIV as each month since entry starts, in both units."""
    layout, cells = counts.layout, counts.priced
    level, slope = cells["cd4"]
    cd4 = (level + slope * layout.priced_months) / _CD4_SUM_UNITS
    alive, is_young = cells.by_month("alive"), layout.priced_ages < AGE_5_MONTHS
    return {
        name: _share(
            layout.by_months_since_entry(cd4 * own), layout.by_months_since_entry(alive * own)
        )
        for name, own in (("mean_cd4_pct", is_young), ("mean_cd4_count", ~is_young))
    }


def present(staying: Array, ending: Array) -> Array:
    """The children who reach each month since entry, with those whose follow-up ends then."""
    blank = np.zeros((*staying.shape[:-1], 1))
    return np.append(staying, blank, -1) + np.append(blank, ending, -1)


def programme(counts: Counts, months: Sequence[int]) -> pd.DataFrame:
    """The shares on ART, lost and suppressed, at those of these months that the run reaches.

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
    lines = zip(
        counts.layout.labels["line"], at_months(counts["on_line"], "ending_on_line"), strict=True
    )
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
    sums = {name: counts[name].sum(axis=1) for name in ("reached", "courses", "on_course", "doses")}
    return pd.DataFrame(
        {
            "intervention": names,
            "children_reached": sums["reached"],
            "share_reached": sums["reached"] / counts.children,
            "courses": sums["courses"],
            "course_months": sums["on_course"],
            "doses": sums["doses"],
        }
    )


def _share(part: Array, whole: Array) -> Array:
    """The part over the whole, or NaN where there is no one."""
    return np.divide(part, whole, out=np.full(part.shape, np.nan), where=whole > 0)
