"""The kernel counts and this prices: life-years, QALYs and costs are weighted sums of counts."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cepac._kernel import LABELS
from cepac._typing import Array
from cepac.engine.counts import Counts
from cepac.engine.layout import Layout
from cepac.scenario.schema.values import Values
from cepac.tables.table import Table

_IN_CARE = slice(LABELS["status"].index("in_care"), LABELS["status"].index("lost"))


@dataclass(frozen=True)
class Valuation:
    """What a scenario makes of counts."""

    values: Values
    layout: Layout

    @cached_property
    def discount(self) -> dict[str, Array]:
        """What `health` and `cost` are worth in each month."""
        rates, years = self.values.discounting, np.arange(len(self.layout.ages)) / 12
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
    def prices(self) -> dict[str, Array]:
        """By month, and before that by whatever else the price depends on."""
        values, ages = self.values, self.layout.ages
        prices: dict[str, Array] = {}
        costs = values.costs
        assert costs

        def by_age(table: Table | None) -> Array:
            assert table  # the scenario's checks see to it
            return table.at(age_from_months=ages)

        if costs.routine_care:
            prices["routine_care"] = self.values.by_stratum("costs.routine_care", ages).T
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
        weights = self.values.by_stratum(
            "quality.weight",
            self.layout.ages,
            status=self.layout.labels["status"],
            event_history=LABELS["history"],
        )
        return weights.transpose(2, 1, 3, 0)
