"""Fits come from the exact solver. The Monte Carlo kernel checks the winners."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from scipy.stats import binom, norm

from cepac.analysis.simulation import run_cohort
from cepac.engine.cohort import Cohort
from cepac.evaluate.run import Run
from cepac.fitting import goodness
from cepac.fitting.target import Observed
from cepac.outcomes import tables
from cepac.outcomes.contents import Part
from cepac.scenario.scenario import Scenario

CHILDREN = 200_000
_FALSE_ALARM = 1e-4


def confirm(winners: Mapping[str, Scenario], observed: Observed, cohort: Cohort, run: Run) -> Part:
    rows = []
    for name, scenario in winners.items():
        start, exact = observed.start_age_months, observed.solved(scenario).clip(0, 1)
        counts = run_cohort(scenario, cohort, run).counts
        shares = tables.survival(counts, False).set_index("age_months")["survival"]
        at_start, *alive = np.rint(shares[[start, *observed.ages]].to_numpy() * cohort.children)
        below = binom.cdf(alive, at_start, exact)
        tail = np.minimum(below, binom.sf(np.subtract(alive, 1), at_start, exact))
        simulated = np.divide(alive, max(at_start, 1))
        row = {
            "set": name,
            "rmse": float(goodness.rmse(exact, observed.survival)),
            "summed_deviation_pct": float(goodness.summed_deviation_pct(exact, observed.survival)),
            "simulated_rmse": float(goodness.rmse(simulated, observed.survival)),
            "largest_z": float(norm.isf(min(tail.min(), 0.5))),
            "confirmed": bool(2 * tail.min() > _FALSE_ALARM / len(exact)),
        }
        rows.append(row)
    title = f"Exact fit, checked by simulating {cohort.children:,} children (seed {cohort.seed})"
    return Part(title, pd.DataFrame(rows), "headline")
