"""Care and its costs, as tables that people read."""

import numpy as np
import pandas as pd

from cepac._kernel import LABELS
from cepac.engine.counts import Counts
from cepac.engine.declared import WITHOUT_HIV
from cepac.outcomes.tables import product_limit
from cepac.outcomes.valuation import Valuation


def time_in_care(counts: Counts) -> pd.DataFrame:
    years = counts.life_months.sum(axis=(1, 2, 3)) / 12
    statuses = [*LABELS["status"], *(WITHOUT_HIV.values() if counts.layout.has_uninfected else ())]
    years = np.append(years, counts.uninfected_months.sum(axis=1) / 12)
    return pd.DataFrame({"status": statuses, "life_years": years / counts.children})


def lines(counts: Counts, regimens: tuple[str, ...]) -> pd.DataFrame:
    months = (counts["on_line"] - 0.5 * counts["dying_on_line"]).sum(axis=1)
    return pd.DataFrame(
        {
            "line": np.arange(len(regimens)) + 1,
            "regimen": regimens,
            "share_who_start": counts["line_starts"].sum(axis=1) / counts.children,
            "life_years": months / 12 / counts.children,
        }
    )


def costs(counts: Counts, valuation: Valuation) -> pd.DataFrame:
    rows = [
        (
            name,
            cost.sum() / counts.children,
            (cost * valuation.discount["cost"]).sum() / counts.children,
        )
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
            "share_alive_at_start": product_limit(counts.since_entry)[0][starts],
            **{
                name: np.add.reduceat(layout.by_months_since_entry(cost), starts) / counts.children
                for name, cost in monthly.items()
            },
        }
    )
