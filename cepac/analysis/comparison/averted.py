"""Infections averted and children found by each strategy, and what each of them costs."""

from typing import Any

import numpy as np
import pandas as pd

from cepac.analysis.comparison.differences import Batches
from cepac.messages.units import MONEY
from cepac.outcomes.contents import Part
from cepac.outcomes.tables import Z_95
from cepac.outcomes.totals import batch_error
from cepac.scenario.inputs import currency_of

# By column: the outcome, the sign of a gain in it, and the column of its cost.
_GAINS = {
    "infections_averted": ("infections", -1, "cost_per_infection_averted"),
    "more_children_found": ("children_found", 1, "cost_per_child_found"),
}


def averted_parts(batches: Batches) -> dict[str, Part]:
    """Against the comparator, or else the first strategy. Only gains that some have appear."""
    names, children = list(batches.compared.by_name), batches.children
    against = batches.compared.comparator or names[0]
    names.remove(against)
    cost = batches.gains("discounted_cost", against).sum(axis=1)
    columns: dict[str, Any] = {}
    for name, (outcome, sign, price) in _GAINS.items():
        if (gain := sign * batches.gains(outcome, against)).any():
            total, error = gain.sum(axis=1) + 0.0, batch_error(gain, children) * children.sum()
            each = cost / np.where(total > Z_95 * error, total, np.nan)
            columns |= {name: total, f"{name}_se": error, price: each}
    if not columns:
        return {}
    frame = pd.DataFrame({"strategy": names, "against": against, "added_cost": cost, **columns})
    title = (
        f"Among all {children.sum():,.0f} simulated children, with all discounted costs in "
        f"{currency_of(batches.compared.scenario)}. A cost for each needs a clear gain"
    )
    units = dict.fromkeys(_GAINS, "children")
    return {"averted": Part(title, frame, "headline", units, MONEY)}
