"""The interval of a figure, from its draws."""

import numpy as np

from cepac._typing import Array

_PERCENTILES = {"median": 0.5, "percentile_2_5": 0.025, "percentile_97_5": 0.975}


def interval_of(values: Array, is_icer: bool) -> dict[str, float]:
    """The mean and the percentiles of a figure's draws. Each percentile is one of the draws.

    An ICER has no mean, which a gain near 0 would swamp. Its empty draws rank above all others,
    and a percentile that falls among them is empty too. Any other figure's are left out.
    """
    shares = list(_PERCENTILES.values())
    mean = error = np.nan
    if is_icer:
        ranked = np.where(np.isnan(values), np.inf, values)
        ends = np.quantile(ranked, shares, method="inverted_cdf")
        ends[np.isinf(ends)] = np.nan
    elif len(known := values[~np.isnan(values)]) > 1:
        ends = np.quantile(known, shares, method="inverted_cdf")
        spread = (known - known[0]).std(ddof=1)  # exactly 0 for a figure that never moves
        mean, error = known.mean(), spread / np.sqrt(len(known))
    else:
        ends = np.full(len(shares), np.nan)
    return {"mean": mean, "mean_se": error, **dict(zip(_PERCENTILES, ends, strict=True))}
