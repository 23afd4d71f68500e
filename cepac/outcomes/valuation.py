"""The kernel counts and this prices: life-years, QALYs and costs are weighted sums of counts."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cepac._typing import Array
from cepac.engine.counts import IN_CARE, Counts, Layout
from cepac.scenario.scenario import Scenario
from cepac.tables.cells import YES_NO
from cepac.tables.table import Table


@dataclass(frozen=True)
class Valuation:
    """What a scenario makes of counts."""

    scenario: Scenario
    layout: Layout

    @cached_property
    def health_discount(self) -> Array:
        return self._discount(self.scenario.values.discounting.health_annual_rate)

    @cached_property
    def cost_discount(self) -> Array:
        return self._discount(self.scenario.values.discounting.cost_annual_rate)

    def sums(self, counts: Counts) -> dict[str, float]:
        """Each outcome, summed over the children."""
        monthly = {"life_years": (counts.alive - 0.5 * counts.deaths) / 12}
        if quality := self.scenario.values.quality:
            with_hiv = (counts.life_months * self._weights).sum(axis=(0, 1, 2))
            without = quality.uninfected_weight * counts.uninfected_months.sum(axis=0)
            monthly["qalys"] = (with_hiv + without) / 12
        if self.scenario.values.costs:
            monthly["cost"] = np.sum(list(self.costs(counts).values()), axis=0)
        sums: dict[str, float] = {}
        for name, values in monthly.items():
            discount = self.cost_discount if name == "cost" else self.health_discount
            sums |= {name: values.sum(), f"discounted_{name}": (values * discount).sum()}
        return sums

    def costs(self, counts: Counts) -> dict[str, Array]:
        """Each component's cost by month. Only routine care is halved in the month of death."""
        prices = self._prices
        used = {"events": counts["events"].sum(axis=0), "death": counts["deaths"].sum(axis=(0, 1))}
        if self.layout.has_care:
            in_care = counts["alive"][IN_CARE].sum(axis=(0, 2))
            used |= {
                "routine_care": in_care - 0.5 * counts["dying"][IN_CARE].sum(axis=(0, 2)),
                "cotrimoxazole": in_care.sum(axis=0),
                "art": counts["on_line"],
                "visits_and_monitoring": counts["services"],
                "infant_tests": counts["tests"],
            }
        if "prophylaxis" in prices:
            used["prophylaxis"] = counts["mothers"].reshape(-1, len(self.layout.ages))
        if "false_positives" in prices:
            used["false_positives"] = np.array(
                [counts.uninfected_months[1], counts["uninfected"][1]]
            )
        return {
            name: np.einsum("km,km->m", *np.atleast_2d(used[name], price))
            for name, price in prices.items()
        }

    @cached_property
    def _prices(self) -> dict[str, Array]:
        """By month, and before that by whatever else the price depends on."""
        values, ages = self.scenario.values, self.layout.ages
        prices: dict[str, Array] = {}
        costs = values.costs
        assert costs

        def by_age(table: Table | None) -> Array:
            assert table  # the scenario's checks see to it
            return table.at(age_from_months=ages)

        if costs.routine_care:
            prices["routine_care"] = self.scenario.values.by_stratum("costs.routine_care", ages).T
        if values.lines:
            prices["art"] = np.array(
                [by_age(values.regimens[n].monthly_cost) for n in values.lines]
            )
        if drug := values.cotrimoxazole:
            given = (ages >= drug.start_age_months) & (ages < drug.end_age_months)
            prices["cotrimoxazole"] = given * by_age(drug.monthly_cost)
        if values.care:
            prices["visits_and_monitoring"] = np.array(
                [[costs.visit], [costs.cd4_test], [costs.viral_load_test]]
            )
        if costs.prophylaxis and values.mother:
            kinds = {axis: self.layout.labels[axis] for axis in ("mother_cd4", "prophylaxis")}
            prices["prophylaxis"] = costs.prophylaxis.at(**kinds).reshape(-1, 1)
        if values.tests:
            prices["infant_tests"] = np.array([[values.assays[n].cost] for n in self.layout.assays])
        if values.tests and values.cohort.exposed:
            # Routine care as at the highest CD4, and the drugs of a child who starts ART.
            none = np.zeros((1, len(ages)))
            drugs = prices.get("art", none)[0] + prices.get("cotrimoxazole", 0)
            prices["false_positives"] = np.array([prices.get("routine_care", none)[-1], drugs])
        prices["events"] = costs.event.at(event=self.layout.events, age_from_months=ages)
        return prices | {"death": by_age(costs.death)}

    @cached_property
    def _weights(self) -> Array:
        weights = self.scenario.values.by_stratum(
            "quality.weight",
            self.layout.ages,
            status=self.layout.labels["status"],
            event_history=YES_NO.choices,
        )
        return weights.transpose(2, 1, 3, 0)

    def _discount(self, own_rate: float | None) -> Array:
        rate = self.scenario.values.discounting.annual_rate if own_rate is None else own_rate
        return (1 + rate) ** (-np.arange(len(self.layout.ages)) / 12)
