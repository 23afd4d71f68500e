"""How many of a projection's births are drawn, and what each stands for.

Each month has two strata: mothers who have HIV or may well get it, and the others. The first has
enough births for about as many infections in every year. Both are sized from that year's inputs
alone, so that no later change moves an earlier child. That decides the variance, and no mean.
"""

import math
from collections.abc import Sequence

import numpy as np

from cepac._kernel import DTYPES
from cepac._typing import Array
from cepac.engine.inputs import KernelInputs
from cepac.engine.units import risk_of
from cepac.scenario.schema.values import Values

WEIGHT_OF_ONE = 2**24  # the kernel's weight of one child
_INCIDENCE_MARGIN = 3  # for a rise while she breastfeeds, and for breastfeeding beyond the mean
_LEAST_RISK = 0.02  # of infection in the first stratum, so that its size has a bound


def births_to_draw(
    births_by_month: Sequence[float], risks: Sequence[tuple[float, float]], infected_a_month: float
) -> Array:
    """The kernel's `Births`, given each month's births and its `stratum_and_risk`."""
    rows = []
    for date, (births, (share, risk)) in enumerate(zip(births_by_month, risks, strict=True)):
        strata = (share, infected_a_month / max(risk, _LEAST_RISK)), (1 - share, infected_a_month)
        for is_low_risk, (part, wanted) in enumerate(strata):
            drawn = math.ceil(wanted)
            if weight := round(WEIGHT_OF_ONE * births * part / drawn):
                rows.append((date, drawn, is_low_risk, weight, share))
    return np.array(rows, DTYPES["Births"])


def stratum_and_risk(values: Values, inputs: KernelInputs) -> tuple[float, float]:
    """The share of births in the first stratum, and a rough risk of infection within it."""
    mother, rules = values.mother, inputs.mothers
    assert mother and rules
    months = min(math.ceil(max(f.mean_months for f in mother.feedings)), inputs.layout.end_month)
    incidence = rules.infection_hazard[months]
    share = rules.hiv_share + (1 - rules.hiv_share) * float(risk_of(_INCIDENCE_MARGIN * incidence))
    fed = mother.breastfeeding_share
    by_kind = rules.delivery_risk[0] + fed * rules.breastfeeding_hazard[0, ..., months]
    treated = (np.diff(rules.prophylaxis_cdf, prepend=0) * by_kind).sum(axis=1).mean()
    stays_on = 1 - risk_of(rules.art_change_hazard[1, months // 4])
    covered = rules.known_share * (1 - rules.art_stop_before_delivery_share) * stays_on
    covered *= 1 - rules.infected_in_pregnancy_share
    chronic = covered * treated + (1 - covered) * by_kind[:, rules.no_prophylaxis].mean()
    acute = fed * incidence * rules.acute_hazard[rules.acute_months]
    risk = rules.hiv_share * chronic + (1 - rules.hiv_share) * acute
    return share, share and min(float(risk) / share, 1.0)
