"""Fits come from the exact solver. The Monte Carlo kernel checks the winners."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from scipy.stats import binom, norm

from cepac.analysis.simulation import run_cohort
from cepac.engine.cohort import Cohort
from cepac.engine.curves import Curves
from cepac.engine.workers import Workers
from cepac.fitting import goodness
from cepac.fitting.target import Observed
from cepac.outcomes import tables
from cepac.outcomes.contents import Part
from cepac.scenario.scenario import Scenario

CHILDREN = 200_000
_FALSE_ALARM = 1e-4


def confirm(
    winners: Mapping[str, Scenario], observed: Observed, cohort: Cohort, workers: Workers
) -> Part:
    rows = []
    for name, scenario in winners.items():
        start = observed.start_age_months
        exact = Curves(scenario, start).survival([], np.empty((1, 0)), observed.ages)[0].clip(0, 1)
        counts = run_cohort(scenario, cohort, workers).counts
        shares = tables.survival(counts, False).set_index("age_months")["survival"]
        at_start, *alive = np.rint(shares[[start, *observed.ages]].to_numpy() * cohort.children)
        tail = np.minimum(
            binom.cdf(alive, at_start, exact), binom.sf(np.subtract(alive, 1), at_start, exact)
        )
        rows.append(
            {
                "set": name,
                "rmse": float(goodness.rmse(exact, observed.survival)),
                "summed_deviation_pct": float(
                    goodness.summed_deviation_pct(exact, observed.survival)
                ),
                "simulated_rmse": float(
                    goodness.rmse(np.divide(alive, max(at_start, 1)), observed.survival)
                ),
                "largest_z": float(norm.isf(min(tail.min(), 0.5))),
                "confirmed": bool(2 * tail.min() > _FALSE_ALARM / len(exact)),
            }
        )
    title = f"Exact fit, checked by simulating {cohort.children:,} children (seed {cohort.seed})"
    return Part(title, pd.DataFrame(rows), "headline")
