"""Cross-validation by study: the folds, the baseline, and the spread between studies.

A table of rows here has the columns of inputs/evidence/cross_validation.csv, and `variance`: the
sampling variance of the observed figure on the scale of errors.
"""

import numpy as np
import pandas as pd
from scipy.optimize import minimize_scalar

from cepac.fitting.errors import ANY_KIND

FOLDS = 5
ERA_ENDS = [2011, 2018]
LEAST_STUDIES = 2  # behind a baseline
LEAST_ROWS = 10  # for a kind of outcome to have a spread of its own


def folds_of(cohorts: pd.Series, seed: int) -> dict[str, int]:
    """Deal the sets of overlapping cohorts, in random order, each to the fold with fewest rows."""
    sizes, rows, folds = cohorts.value_counts().sort_index(), np.zeros(FOLDS), {}
    for name in np.random.default_rng(seed).permutation(sizes.index):
        fold = int(rows.argmin())
        rows[fold] += sizes[name]
        folds[name] = fold + 1
    return folds


def baseline_errors(rows: pd.DataFrame) -> pd.Series:
    """The error of the median of other studies of the same kind of outcome, domain and era.

    `harm` is the observed figure, turned so that more is worse. A study counts once, by its median.
    """
    rows = rows.assign(era=np.searchsorted(ERA_ENDS, rows["year"].fillna(0)))
    errors = pd.Series(np.nan, rows.index)
    for _, alike in rows.groupby(["kind", "domain", "era"]):
        for index, row in alike.iterrows():
            others = alike[alike["cohorts"] != row["cohorts"]].groupby("study")["harm"].median()
            if len(others) >= LEAST_STUDIES:
                errors[index] = (others.median() - row["harm"]) * row["sign"]
    return errors


def spreads(rows: pd.DataFrame) -> dict[str, float]:
    """The SD between studies of each kind of outcome: what sampling and the fit leave over."""

    def likeliest(some: pd.DataFrame) -> float:
        known = some["variance"] + some["fit_sd"] ** 2

        def deviance(sd: float) -> float:
            return (np.log(known + sd**2) + some["error"] ** 2 / (known + sd**2)).sum()

        return minimize_scalar(deviance, bounds=(0, 3), method="bounded").x

    by_kind = {kind: some for kind, some in rows.groupby("kind") if len(some) >= LEAST_ROWS}
    by_kind[ANY_KIND] = rows[rows["kind"] != "ratio"]
    return {kind: likeliest(some) for kind, some in by_kind.items()}
