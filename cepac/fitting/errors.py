"""The error of a prediction in log odds, and the interval in which a new study should fall.

A rate is first turned into the risk over its period. A ratio or an amount is in logarithms.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import stats
from scipy.special import expit, logit

from cepac._typing import Array
from cepac.fitting.observations import Observation
from cepac.outcomes.measures import RATE_OF_EVENTS

_OUTCOMES_OF_KIND = {
    "death": "dead alive dead_in_care death_rate death_rate_in_care deaths",
    "loss": "lost attrition ever_lost loss_rate",
    "suppression": "suppressed unsuppressed suppressed_of_alive ever_suppressed",
    "failure": "ever_failed failure_or_death switched on_second_line",
    "infection": "infected infected_postnatally hiv_free_survival infections infections_in_utero "
    "infections_delivery infections_breastfeeding",
}
_KINDS = {name: kind for kind, names in _OUTCOMES_OF_KIND.items() for name in names.split()}
ANY_KIND = "any"  # whose spread serves for a kind with too few studies of its own
OF_HEALTH = (  # the outcomes of which more is better
    *("alive", "suppressed", "suppressed_of_alive", "ever_suppressed", "hiv_free_survival"),
    *("started_art", "return_rate"),
)
_LEAST_SHARE = 1e-5  # a simulation with no case is far from a study with some, but not infinitely
_NODES = stats.norm.ppf((np.arange(400) + 0.5) / 400)
_TAIL = 0.05


def kind_of(row: Observation) -> str:
    """The kind of outcome whose studies are alike. It is empty for an amount, such as a cost."""
    if row.scale == "ratio":
        return "ratio"
    if row.outcome.startswith(RATE_OF_EVENTS):
        return "events"
    return _KINDS.get(row.outcome, row.outcome if row.is_share or row.scale == "rate" else "")


@dataclass(frozen=True)
class ErrorScale:
    """Some observations on the scale of errors. They run along the last axis of any array."""

    is_risk: Array  # or else the figure is in logarithms
    hundreds_of_years: Array  # of a rate's period, and 0 for any other figure
    children: Array  # whom a risk is of, or NaN if that is not known
    observed: Array
    variance: Array  # of `observed`, from sampling alone; 0 if it is not known

    @classmethod
    def of(cls, rows: Sequence[Observation]) -> "ErrorScale":
        is_rate = np.array([row.scale == "rate" for row in rows])
        is_risk = is_rate | [row.is_share for row in rows]
        period = is_rate * np.array([row.months - row.from_months for row in rows]) / 1_200
        figures = np.array([row.observed for row in rows])
        log_variance = np.array([row.variance or np.nan for row in rows])
        risk = np.where(is_rate, -np.expm1(-figures * period), np.where(is_risk, figures, 0.5))
        children = np.array([row.sample_size or np.nan for row in rows])
        children[is_rate] = 1 / (log_variance * risk)[is_rate]
        # Half a child keeps a share of 0 or 1 on the scale.
        half = np.where(
            (risk == 0) | (risk == 1), np.nan_to_num(0.5 / children, nan=_LEAST_SHARE), 0
        )
        risk = np.clip(risk, half, 1 - half)
        observed = np.where(is_risk, logit(risk), np.log(np.where(is_risk, 1, figures)))
        variance = np.where(is_risk, 1 / (children * risk * (1 - risk)), log_variance)
        return cls(
            is_risk, period, np.where(is_risk, children, np.nan), observed, np.nan_to_num(variance)
        )

    def scaled(self, figures: Array) -> Array:
        period = self.hundreds_of_years
        risk = np.where(period > 0, -np.expm1(-figures * period), figures)
        log_odds = logit(np.clip(risk, _LEAST_SHARE, 1 - _LEAST_SHARE))
        return np.where(self.is_risk, log_odds, np.log(np.maximum(figures, _LEAST_SHARE)))

    def figures(self, scaled: Array) -> Array:
        return np.where(self.is_risk, self._of_risk(expit(scaled)), np.exp(scaled))

    def _of_risk(self, risk: Array) -> Array:
        period = self.hundreds_of_years
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.where(period > 0, -np.log1p(-risk) / period, risk)

    def prediction_interval(self, predicted: Array, true_sd: Array) -> tuple[Array, Array]:
        """Where 90% of studies of each row's size should fall, given the SD of their true figures.

        A risk in a known number of children has binomial error, which matters where cases are few.
        """
        centre = self.scaled(predicted)
        sd = np.sqrt(true_sd**2 + self.variance)
        is_counted = np.isfinite(self.children * centre * true_sd)
        limits = []
        for share in (_TAIL, 1 - _TAIL):
            risk = np.zeros(len(centre))
            risks = expit(centre[is_counted] + np.outer(_NODES, true_sd[is_counted]))
            risk[is_counted] = _quantile_of_share(share, self.children[is_counted], risks)
            smooth = self.figures(centre + stats.norm.ppf(share) * sd)
            limits.append(np.where(is_counted, self._of_risk(risk), smooth))
        return np.minimum(limits[0], predicted), np.maximum(limits[1], predicted)


def _quantile_of_share(share: float, children: Array, risks: Array) -> Array:
    """A quantile of the observed share, where each column of `risks` is equally likely to hold."""
    children = np.maximum(children.round(), 1)
    too_few, enough = np.full(len(children), -1.0), children
    while (enough - too_few > 1).any():
        cases = np.ceil((too_few + enough) / 2)
        is_enough = stats.binom.cdf(cases, children, risks).mean(axis=0) >= share
        too_few, enough = np.where(is_enough, too_few, cases), np.where(is_enough, cases, enough)
    return enough / children
