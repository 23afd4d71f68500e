"""A cohort's counts as tables that people read."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from cepac._kernel import LABELS
from cepac._typing import Array
from cepac.engine.counts import Counts
from cepac.engine.layout import Layout
from cepac.outcomes.contents import Part
from cepac.scenario.schema.quantities import AGE_5_MONTHS, COUNT, PCT

Z_95 = 1.959963984540054
SINCE_ENTRY = "months_since_entry"


def product_limit(counts: Counts) -> tuple[Array, Array]:
    """Kaplan-Meier survival by months since entry, and its effective sample size.

    Survival is NaN from where children are alive, but none is followed any further.
    """
    alive, deaths = counts.alive, counts.deaths
    if not counts.layout.has_cells:
        share = np.append(alive, max(alive[-1] - deaths[-1], 0)) / counts.children
        return share, np.array(counts.effective_children)
    with np.errstate(divide="ignore", invalid="ignore"):
        share = np.append(1, np.cumprod(1 - deaths / alive))
        greenwood = np.append(0, np.cumsum(deaths / alive / (alive - deaths)))
        children = (1 - share) / share / greenwood
    share[np.maximum.accumulate(share == 0)] = 0
    children = np.where(np.isfinite(children), children, np.append(alive[0], alive).clip(1))
    children[share == 0] = alive[0]
    return share, children * counts.effective_children / counts.children


def survival(counts: Counts, exact: bool) -> pd.DataFrame:
    """Survival by month, with Wilson's 95% limits for the Monte Carlo error."""
    layout, (share, children) = counts.layout, product_limit(counts.since_entry)
    clock, first = (SINCE_ENTRY, 0) if layout.has_cells else ("age_months", layout.entry_month)
    spread = 0 if exact else Z_95**2 / children
    centre = (share + spread / 2) / (1 + spread)
    half = np.sqrt(spread * np.abs(share * (1 - share)) + spread**2 / 4) / (1 + spread)
    return pd.DataFrame(
        {
            clock: first + np.arange(len(share)),
            "survival": share,
            "lower_95": np.clip(centre - half, 0, share),
            "upper_95": np.clip(centre + half, share, 1),
        }
    ).dropna()


def monthly(counts: Counts, clock: str = "age_months") -> Part:
    declared = counts.layout.monthly_columns
    columns = {name: counts.of_rows(rows) for name, (_, rows) in declared.items()}
    months = np.arange(len(counts.alive)) if clock == SINCE_ENTRY else counts.layout.ages
    frame = pd.DataFrame({clock: months, "alive": counts.alive, **columns})
    units = {name: count.unit for name, (count, _) in declared.items()}
    return Part("Counts by month of age", frame, units=units)


def deaths(counts: Counts) -> pd.DataFrame:
    frame = pd.DataFrame({"cause": LABELS["cause"], "deaths": counts.deaths_by_cause.sum(axis=1)})
    return frame.assign(share_of_children=frame["deaths"] / counts.children)


def events(counts: Counts) -> pd.DataFrame:
    sums = {name: values.sum(axis=(0, 2)) for name, values in event_counts(counts).items()}
    frame = _with_rates(pd.DataFrame({"event": counts.layout.events, **sums}))
    frame.insert(2, "per_child", frame["events"] / counts.children)
    return frame.drop(columns=["person_years", "person_years_at_risk"])


def events_by_stratum(counts: Counts, age_edges: Sequence[int]) -> pd.DataFrame:
    return _with_rates(_by_stratum(counts.layout, age_edges, ["event"], event_counts(counts)))


def deaths_by_stratum(counts: Counts, age_edges: Sequence[int]) -> pd.DataFrame:
    columns = {"person_years": counts.life_months.sum(axis=(0, 2)) / 12}
    for position, cause in enumerate(LABELS["cause"]):
        columns[f"deaths_{cause}"] = counts["deaths"][:, position]
    return _by_stratum(counts.layout, age_edges, [], columns)


def time_in_states(counts: Counts, age_edges: Sequence[int]) -> pd.DataFrame:
    columns = {"person_years": counts.life_months.swapaxes(0, 1) / 12}
    frame = _by_stratum(counts.layout, age_edges, ["status", "history"], columns)
    return frame.rename(columns={"history": "event_history"})


def event_counts(counts: Counts) -> dict[str, Array]:
    """Events and years by stratum, type and month. A first event or death ends risk mid-month."""
    months = counts.life_months.sum(axis=(0, 2))[:, None]
    after_first = counts["had_event"] + 0.5 * (counts["first_events"] - counts["dying_with_event"])
    return {
        "events": counts["events"],
        "person_years": np.broadcast_to(months / 12, after_first.shape),
        "first_events": counts["first_events"],
        "person_years_at_risk": np.maximum(months - after_first, 0) / 12,
    }


def _with_rates(frame: pd.DataFrame) -> pd.DataFrame:
    """Insert a rate after each column of person-years. A rate over no time is left empty."""
    for prefix, time in (("", "person_years"), ("first_", "person_years_at_risk")):
        years = frame[time].where(frame[time] > 1e-14)
        position = list(frame).index(time) + 1
        rate = 100 * frame[f"{prefix}events"] / years
        frame.insert(position, f"{prefix}rate_per_100_person_years", rate)
    return frame


def _by_stratum(
    layout: Layout, age_edges: Sequence[int], axes: list[str], columns: dict[str, Array]
) -> pd.DataFrame:
    """Turn arrays of [stratum, *axes, month] into rows by age band, CD4 stratum and `axes`."""
    ages = {*age_edges, AGE_5_MONTHS}
    inner = sorted(age for age in ages if layout.entry_month < age < layout.end_month)
    starts = np.array([layout.entry_month, *inner])
    sizes = [len(starts), *(layout.sizes[axis] for axis in ("stratum", *axes))]
    band, stratum, *others = np.indices(sizes).reshape(len(sizes), -1)
    table: dict[str, Any] = {
        "age_from_months": starts[band],
        "age_to_months": np.array([*inner, layout.end_month])[band] - 1,
    }
    is_young = starts[band] < AGE_5_MONTHS
    for name, edges in ((PCT, layout.pct_edges), (COUNT, layout.count_edges)):
        if edges:
            padded = np.array([*edges, *[np.nan] * sizes[1]])
            table[name] = np.where(is_young == (name == PCT), padded[stratum], np.nan)
    for axis, index in zip(axes, others, strict=True):
        table[axis] = np.array(layout.labels[axis], object)[index]
    for name, values in columns.items():
        by_band = np.add.reduceat(values, starts - layout.entry_month, axis=-1)
        table[name] = np.moveaxis(by_band, -1, 0).ravel()
    exists = stratum < np.where(is_young, len(layout.pct_edges), len(layout.count_edges))
    return pd.DataFrame(table)[exists].reset_index(drop=True)
