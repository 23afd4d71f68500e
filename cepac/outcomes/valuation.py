"""The kernel counts and this prices: life-years, QALYs and costs are weighted sums of counts."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cepac._kernel import LABELS
from cepac._typing import Array
from cepac.engine.counts import Counts
from cepac.engine.layout import Layout
from cepac.scenario.schema.quantities import AGE, WEIGHT_KG, items
from cepac.scenario.schema.values import Values
from cepac.tables.table import Table

_IN_CARE = slice(LABELS["status"].index("in_care"), LABELS["status"].index("lost"))
_OF_A_COURSE = ("on_course", "courses", "doses")
_COMPONENTS = (
    *(
        "routine_care",
        "art",
        "visits_and_monitoring",
        "counselling",
        "resistance_tests",
        "toxicity",
    ),
    *("prophylaxis", "infant_tests", "false_positives", "events", "death", "discounted"),
    *("mothers_art", "mothers_tests"),
)


@dataclass(frozen=True)
class Valuation:
    """What a scenario makes of counts, in their priced columns."""

    values: Values
    layout: Layout

    @cached_property
    def discount(self) -> dict[str, Array]:
        """What `health` and `cost` are worth in each month."""
        rates, years = self.values.discounting, self.layout.priced_months / 12
        return {
            name: (1 + (rates.annual_rate if own is None else own)) ** -years
            for name, own in {
                "health": rates.health_annual_rate,
                "cost": rates.cost_annual_rate,
            }.items()
        }

    def quality_months(self, counts: Counts) -> Array:
        assert self.values.quality
        with_hiv = (counts.life_months * self._weights).sum(axis=(0, 1, 2))
        return with_hiv + self.values.quality.uninfected_weight * counts.uninfected_months.sum(
            axis=0
        )

    def total_cost(self, counts: Counts) -> Array:
        return np.sum(list(self.costs(counts).values()), axis=0)

    def costs(self, counts: Counts) -> dict[str, Array]:
        """Each component's cost by month. Only routine care is halved in the month of death."""
        prices = self.prices
        used = {"events": counts["events"].sum(axis=0), "death": counts["deaths"].sum(axis=(0, 1))}
        if self.layout.has_care:
            in_care = counts["alive"][_IN_CARE].sum(axis=(0, 2))
            used |= {
                "routine_care": in_care - 0.5 * counts["dying"][_IN_CARE].sum(axis=(0, 2)),
                "cotrimoxazole": in_care.sum(axis=0),
                "art": counts["on_line"],
                "visits_and_monitoring": counts["services"],
                "infant_tests": counts["tests"],
            }
        if self.layout.has_art_steps:
            steps = dict(zip(LABELS["art_step"], counts["art_steps"], strict=True))
            used |= {
                "toxicity": counts["toxicities"],
                "counselling": steps["counsellings"],
                "resistance_tests": steps["resistance_tests"],
            }
        for at, name in enumerate(self.layout.interventions):
            used[_component(name)] = np.array([counts[of][at] for of in _OF_A_COURSE])
        if "prophylaxis" in prices:
            used["prophylaxis"] = counts["mothers"].reshape(-1, len(self.layout.priced_ages))
        if self.layout.follows_mothers:
            used["mothers_art"] = counts["mother_on_art"]
            used["mothers_tests"] = counts["mother_steps"][
                LABELS["mother_step"].index("mother_tests")
            ]
        if "false_positives" in prices:
            used["false_positives"] = np.array(
                [counts.uninfected_months[1], counts["uninfected"][1]]
            )
        return {
            name: np.einsum("km,km->m", *np.atleast_2d(used[name], price))
            for name, price in prices.items()
        }

    @cached_property
    def prices(self) -> dict[str, Array]:
        """By month, and before that by whatever else the price depends on."""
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

    @cached_property
    def _weights(self) -> Array:
        weights = self.values.by_stratum(
            "quality.weight",
            self.layout.priced_ages,
            status=self.layout.labels["status"],
            event_history=LABELS["history"],
        )
        return weights.transpose(2, 1, 3, 0)


def _component(intervention: str) -> str:
    """Its line in the costs, which is never that of anything else."""
    return f"{intervention}_intervention" if intervention in _COMPONENTS else intervention


def _drug_price(price: Table | None, weights: Table | None, ages: Array) -> Array:
    """At each age: if it goes by weight, the mean over the children's weights at that age."""
    assert price
    if not (weights and price.edges(WEIGHT_KG)):
        return price.at(age_from_months=ages)
    bands = items(weights)
    starts = np.array([band[AGE] for band in bands])
    latest = np.where(starts <= ages[:, None], starts, -1).max(axis=1, keepdims=True)
    shares = (starts == latest) * [band.get("share", 1.0) for band in bands]
    prices = price.at(age_from_months=ages, weight_from_kg=[band[WEIGHT_KG] for band in bands])
    return np.average(prices, axis=1, weights=shares)
