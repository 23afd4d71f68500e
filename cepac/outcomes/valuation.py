"""The kernel counts and this prices: years of any kind and costs are weighted sums of counts."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cepac._kernel import LABELS
from cepac._typing import Array
from cepac.engine.counts import Counts
from cepac.engine.declared import COUNTS
from cepac.engine.layout import Layout
from cepac.engine.tallies import Term
from cepac.scenario.schema.quantities import AGE, WEIGHT_KG, items
from cepac.scenario.schema.values import Values
from cepac.tables.table import Table

IN_CARE = slice(LABELS["status"].index("in_care"), LABELS["status"].index("lost"))
_OF_A_COURSE = ("on_course", "courses", "doses")
_STEP = LABELS["art_step"].index
# What each plain component pays for: a count, the axes of its price, and which labels it takes.
_PRICED_BY: dict[str, tuple[str, tuple[str, ...], dict[str, int | slice]]] = {
    "art": ("on_line", ("line",), {}),
    "cotrimoxazole": ("alive", (), {"status": IN_CARE}),
    "visits_and_monitoring": ("services", ("service",), {}),
    "counselling": ("art_steps", (), {"art_step": _STEP("counsellings")}),
    "resistance_tests": ("art_steps", (), {"art_step": _STEP("resistance_tests")}),
    "toxicity": ("toxicities", ("line",), {}),
    "prophylaxis": ("mothers", ("mother_cd4", "prophylaxis"), {}),
    "mothers_art": ("mother_on_art", (), {}),
    "mothers_tests": (
        "mother_steps",
        (),
        {"mother_step": LABELS["mother_step"].index("mother_tests")},
    ),
    "infant_tests": ("tests", ("assay",), {}),
    "events": ("events", ("event",), {}),
    "death": ("deaths", (), {}),
}
_COMPONENTS = {*_PRICED_BY, "routine_care", "false_positives", "discounted"} - {"cotrimoxazole"}


@dataclass(frozen=True)
class Valuation:
    """What a scenario makes of counts, in their priced columns."""

    values: Values
    layout: Layout

    @cached_property
    def discount(self) -> dict[str, Array]:
        """What `health` and `cost` are worth in each month."""
        rates, years = self.values.discounting.annual_rates, self.layout.priced_months / 12
        return {name: (1 + rate) ** -years for name, rate in rates.items()}

    def all_of(self, *counts: str, worth: Array | float = 1.0, **only: int) -> list[Term]:
        """Each of these counts, summed over its axes."""
        return [Term(self.layout.rows(count, **only), worth) for count in counts]

    def months_lived(
        self, living: str, dying: str, worth: Array | float, *by: str, **only: int | slice
    ) -> list[Term]:
        """The terms for months alive, in which the month of death counts as half."""
        rows = [self.layout.rows(count, *by, **only) for count in (living, dying)]
        return [Term(rows[0], worth), Term(rows[1], -0.5 * worth)]

    def years_lived(self, with_hiv: Array | float = 1.0, without: float = 1.0) -> list[Term]:
        """Weighted, for those with HIV, by a number or by [status, stratum, history, month]."""
        by = COUNTS["alive"].axes if np.ndim(with_hiv) else ()
        weights = np.reshape(with_hiv, (-1, np.shape(with_hiv)[-1])) if by else with_hiv
        return [
            *self.months_lived("alive", "dying", weights / 12, *by),
            *self.months_lived("uninfected", "dying_uninfected", without / 12),
        ]

    def quality_years(self) -> list[Term]:
        assert self.values.quality
        weights = self._weights("quality.weight")
        return self.years_lived(weights, self.values.quality.uninfected_weight)

    def healthy_years(self) -> list[Term]:
        """Each month counts as 1 less its disability, and an event takes a share of what is left.

        Events are counted by age and CD4, but not by status or history. So what is left is taken
        as the least of any state there, and no disability is ever counted twice.
        """
        assert self.values.disability
        health = 1 - self._weights("disability.weight")
        terms = self.years_lived(health)
        if weights := self.values.disability.event_weight:
            shares = weights.at(event=self.layout.events, age_from_months=self.layout.priced_ages)
            lost = health.min(axis=(0, 2))[:, None] * shares / 12
            rows = self.layout.rows("events", "stratum", "event")
            terms.append(Term(rows, -lost.reshape(len(rows), -1)))
        return terms

    def costs(self, counts: Counts) -> dict[str, Array]:
        """Each component's cost in each priced column."""
        return {name: counts.worth(terms) for name, terms in self.components.items()}

    @cached_property
    def components(self) -> dict[str, list[Term]]:
        """The terms of each component of the costs. Only routine care is halved at death."""
        return {name: self._priced(name, price) for name, price in self.prices.items()}

    def _priced(self, component: str, price: Array) -> list[Term]:
        rows, courses = self.layout.rows, list(map(_component, self.layout.interventions))
        if component in courses:
            own = [rows(count, intervention=courses.index(component)) for count in _OF_A_COURSE]
            return list(map(Term, own, price))
        if component == "routine_care":
            return self.months_lived("alive", "dying", price, "stratum", status=IN_CARE)
        if component == "false_positives":
            care = self.months_lived("uninfected", "dying_uninfected", price[0], in_care=1)
            return [*care, Term(rows("uninfected", in_care=1), price[1])]
        count, by, only = _PRICED_BY[component]
        return [Term(rows(count, *by, **only), price)]

    @cached_property
    def prices(self) -> dict[str, Array]:
        """Each component's prices, as [whatever else they depend on, month]."""
        values, ages = self.values, self.layout.priced_ages
        prices: dict[str, Array] = {}
        costs = values.costs
        assert costs

        def by_age(table: Table | None) -> Array:
            assert table  # the scenario's checks see to it
            return table.at(age_from_months=ages)

        if costs.routine_care:
            prices["routine_care"] = self.values.by_stratum("costs.routine_care", ages).T
        if values.lines:
            drugs = [values.regimens[name].monthly_cost for name in values.lines]
            prices["art"] = np.array(
                [_drug_price(drug, costs.weight_bands, ages) for drug in drugs]
            )
        if drug := values.cotrimoxazole:
            prices["cotrimoxazole"] = drug.is_given(ages) * by_age(drug.monthly_cost)
        for name, one in values.offered.items():
            monthly = by_age(one.monthly_cost) if one.monthly_cost else np.zeros(len(ages))
            prices[_component(name)] = np.array(
                np.broadcast_arrays(monthly, one.start_cost or 0, one.dose_cost or 0)
            )
        if values.care:
            prices["visits_and_monitoring"] = np.array(
                [[costs.visit], [costs.cd4_test], [costs.viral_load_test]]
            )
        if values.art and self.layout.has_art_steps:
            rules, regimens = values.art.monitoring, [values.regimens[n] for n in values.lines]
            if rules.viral_load and rules.counselling_months:
                prices["counselling"] = np.array([costs.counselling])
            if rules.on_confirmed_failure == "resistance-test":
                prices["resistance_tests"] = np.array([costs.resistance_test])
            if any(regimen.monthly_toxicity_risk for regimen in regimens):
                prices["toxicity"] = np.array([[regimen.toxicity_cost] for regimen in regimens])
        if costs.prophylaxis and values.mother:
            kinds = {axis: self.layout.labels[axis] for axis in ("mother_cd4", "prophylaxis")}
            prices["prophylaxis"] = costs.prophylaxis.at(**kinds).reshape(-1, 1)
        if values.mother and self.layout.follows_mothers:
            if costs.mother_art is not None:
                prices["mothers_art"] = np.array([costs.mother_art])
            if values.mother.tests:
                prices["mothers_tests"] = np.array([costs.mother_test])
        if values.tests:
            prices["infant_tests"] = np.array([[values.assays[n].cost] for n in self.layout.assays])
        if values.tests and self.layout.has_uninfected:
            # Routine care as at the highest CD4, and the drugs of a child who starts ART.
            none = np.zeros((1, len(ages)))
            drugs_cost = prices.get("art", none)[0]
            if values.cotrimoxazole:
                drugs_cost = drugs_cost + prices["cotrimoxazole"]
            routine_care = prices.get("routine_care", none)[-1]
            prices["false_positives"] = np.array([routine_care, drugs_cost])
        prices["events"] = costs.event.at(event=self.layout.events, age_from_months=ages)
        return prices | {"death": by_age(costs.death)}

    def _weights(self, key: str) -> Array:
        """[status, stratum, history, month]"""
        weights = self.values.by_stratum(
            key,
            self.layout.priced_ages,
            status=self.layout.labels["status"],
            event_history=LABELS["history"],
        )
        return weights.transpose(2, 1, 3, 0)


def _component(intervention: str) -> str:
    """Its line in the costs, which is never that of anything else."""
    return f"{intervention}_intervention" if intervention in _COMPONENTS else intervention


def _drug_price(price: Table | None, weights: Table | None, ages: Array) -> Array:
    """A drug's price at each age. If it goes by weight, it is the mean over the weights then."""
    assert price
    if not (weights and price.edges(WEIGHT_KG)):
        return price.at(age_from_months=ages)
    bands = items(weights)
    starts = np.array([band[AGE] for band in bands])
    latest = np.where(starts <= ages[:, None], starts, -1).max(axis=1, keepdims=True)
    shares = (starts == latest) * [band.get("share", 1.0) for band in bands]
    prices = price.at(age_from_months=ages, weight_from_kg=[band[WEIGHT_KG] for band in bands])
    return np.average(prices, axis=1, weights=shares)
