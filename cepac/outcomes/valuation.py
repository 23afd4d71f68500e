"""Valuing the kernel's counts: years of any kind, and costs, are weighted sums of them."""

from collections import defaultdict
from collections.abc import Container, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from cepac._kernel import LABELS
from cepac._typing import Array
from cepac.engine.counts import Counts
from cepac.engine.declared import COUNTS
from cepac.engine.layout import Layout
from cepac.engine.tallies import Term
from cepac.scenario.schema.economics import Costs
from cepac.scenario.schema.infancy import NO_PROPHYLAXIS
from cepac.scenario.schema.quantities import AGE, WEIGHT_KG, items
from cepac.scenario.schema.values import Values
from cepac.tables.table import Table

IN_CARE = slice(LABELS["status"].index("in_care"), LABELS["status"].index("lost"))
_ART_STEP, _MOTHER_STEP = LABELS["art_step"].index, LABELS["mother_step"].index
# An intervention with one of these names gets a suffix, to keep its costs apart.
COMPONENTS = {
    *("routine_care", "art", "visits_and_monitoring", "counselling", "resistance_tests"),
    *("toxicity", "prophylaxis", "mothers_art", "mothers_tests", "infant_tests"),
    *("false_positives", "events", "death", "discounted"),
}


@dataclass(frozen=True)
class Valuation:
    """A scenario's prices, weights and discounting, as terms over the counts' priced columns."""

    values: Values
    layout: Layout
    first_line: int = 0  # which a false positive takes

    @cached_property
    def discount(self) -> dict[str, Array]:
        """The discount factors of `health` and of `cost`, in each priced column."""
        rates, years = self.values.discounting.annual_rates, self.layout.priced_months / 12
        return {name: (1 + rate) ** -years for name, rate in rates.items()}

    def terms(
        self, count: str, weight: Array | float = 1.0, *by: str, **only: int | slice
    ) -> list[Term]:
        """A count at a price or weight, which varies `by` some axes, for `only` some labels."""
        return [Term(self.layout.rows(count, *by, **only), weight)]

    def of_rows(self, rows: Sequence[int]) -> list[Term]:
        return [Term(np.array([rows]))]

    def deaths(self, weight: Array | float = 1.0) -> list[Term]:
        return self.terms("deaths", weight) + self.terms("dying_uninfected", weight)

    def months_lived(
        self, living: str, dying: str, weight: Array | float, *by: str, **only: int | slice
    ) -> list[Term]:
        """The terms for months alive, in which the month of death counts as half."""
        months = self.terms(living, weight, *by, **only)
        return months + self.terms(dying, -0.5 * weight, *by, **only)

    def years_lived(self, with_hiv: Array | float = 1.0, without: float = 1.0) -> list[Term]:
        """Years alive. With HIV, their weight is a number or [status, stratum, history, month]."""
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
        """Years at 1 less their disability, from which each event takes a share of what is left.

        Events are counted by age and CD4, but not by status or history. So what is left is taken
        as the least of any state there, and no disability is ever counted twice.
        """
        assert self.values.disability
        health = 1 - self._weights("disability.weight")
        terms = self.years_lived(health)
        if weights := self.values.disability.event_weight:
            shares = weights.at(event=self.layout.events, age_from_months=self.layout.priced_ages)
            if months := self.values.disability.event_months:
                shares = shares * months.at(event=self.layout.events)[:, None]
            lost = health.min(axis=(0, 2))[:, None] * shares / 12
            terms += self.terms("events", -lost.reshape(-1, lost.shape[-1]), "stratum", "event")
        return terms

    def costs(self, counts: Counts) -> dict[str, Array]:
        """Each component's cost in each priced column."""
        return {name: counts.weighted_sum(terms) for name, terms in self.components.items()}

    @cached_property
    def components(self) -> dict[str, list[Term]]:
        """The terms of each component of the costs. Only routine care is halved at death."""
        costs, layout = self.values.costs, self.layout
        assert costs
        care = dict(self._care_costs(costs))
        events = costs.event.at(event=layout.events, age_from_months=layout.priced_ages)
        return {
            **care,
            **dict(self._infancy_costs(costs, care)),
            "events": self.terms("events", events, "event"),
            "death": self.terms("deaths", self._by_age(costs.death)),
        }

    def _care_costs(self, costs: Costs) -> Iterator[tuple[str, list[Term]]]:
        values, ages, terms = self.values, self.layout.priced_ages, self.terms
        regimens = [values.regimens[name] for name in values.regimens_used]
        if costs.routine_care:
            price = values.by_stratum("costs.routine_care", ages).T
            months = self.months_lived("alive", "dying", price, "stratum", status=IN_CARE)
            yield "routine_care", months
        if regimens:
            drugs = [_drug_price(drug.monthly_cost, costs.weight_bands, ages) for drug in regimens]
            yield "art", terms("on_line", np.array(drugs), "line")
        if drug := values.cotrimoxazole:
            price = drug.is_given(ages) * self._by_age(drug.monthly_cost)
            yield "cotrimoxazole", terms("alive", price, status=IN_CARE)
        for index, (name, course) in enumerate(values.offered.items()):
            monthly = self._by_age(course.monthly_cost) if course.monthly_cost else 0
            bought = terms("on_course", monthly, intervention=index)
            bought += terms("courses", course.start_cost or 0, intervention=index)
            bought += terms("doses", course.dose_cost or 0, intervention=index)
            yield _component_of(name, values.offered), bought
        if values.care:
            price = np.array([[costs.visit], [costs.cd4_test], [costs.viral_load_test]])
            yield "visits_and_monitoring", terms("services", price, "service")
        if values.art and self.layout.has_art_steps:
            rules = values.art.monitoring
            if rules.viral_load and rules.counselling_months:
                step = _ART_STEP("counsellings")
                yield "counselling", terms("art_steps", costs.counselling, art_step=step)
            if rules.on_confirmed_failure == "resistance-test":
                step = _ART_STEP("resistance_tests")
                yield "resistance_tests", terms("art_steps", costs.resistance_test, art_step=step)
            if any(regimen.monthly_toxicity_risk for regimen in regimens):
                price = np.array([[regimen.toxicity_cost] for regimen in regimens])
                yield "toxicity", terms("toxicities", price, "line")

    def _infancy_costs(
        self, costs: Costs, care: Mapping[str, list[Term]]
    ) -> Iterator[tuple[str, list[Term]]]:
        values, layout, terms = self.values, self.layout, self.terms
        if costs.prophylaxis and values.mother:
            axes = {axis: layout.labels[axis] for axis in ("mother_cd4", "prophylaxis")}
            price = costs.prophylaxis.at(**axes).reshape(-1, 1)
            yield "prophylaxis", terms("mothers", price, *axes)
        if values.mother and layout.follows_mothers:
            if costs.mother_art is not None:
                yield "mothers_art", terms("mother_on_art", costs.mother_art)
            if values.mother.tests:
                step = _MOTHER_STEP("mother_tests")
                yield "mothers_tests", terms("mother_steps", costs.mother_test, mother_step=step)
        if values.tests:
            price = np.array([[values.assays[name].cost] for name in layout.assays])
            yield "infant_tests", terms("tests", price, "assay")
        if values.tests and layout.has_uninfected:
            # Routine care as at the highest CD4, and the drugs of a child who starts ART.
            prices = {name: np.atleast_2d(bought[0].weight) for name, bought in care.items()}
            routine = prices["routine_care"][-1] if costs.routine_care else 0
            drugs = prices["art"][self.first_line] if values.lines else 0
            drugs = drugs + prices["cotrimoxazole"][0] if values.cotrimoxazole else drugs
            months = self.months_lived("uninfected", "dying_uninfected", routine, in_care=1)
            yield "false_positives", months + terms("uninfected", drugs, in_care=1)

    def _by_age(self, price: Table | None) -> Array:
        assert price  # the scenario's checks see to it
        return price.at(age_from_months=self.layout.priced_ages)

    def _weights(self, key: str) -> Array:
        """A table of quality or disability weights, as [status, stratum, history, month]."""
        axes = {"status": self.layout.labels["status"], "event_history": LABELS["history"]}
        return self.values.by_stratum(key, self.layout.priced_ages, **axes).transpose(2, 1, 3, 0)


def _component_of(intervention: str, interventions: Container[str]) -> str:
    """The name of an intervention's component of cost, which no other component has."""
    name = intervention
    while name in COMPONENTS or (name != intervention and name in interventions):
        name += "_intervention"
    return name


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


class Item(NamedTuple):
    """Something to buy. If the user named it, its use tells it from others of that name."""

    name: str
    unit: str
    use: str = ""


MOTHERS_ART = Item("mothers' ART", "months")
_SERVICES = {
    "visits": Item("clinic visit", "visits"),
    "cd4_tests": Item("CD4", "tests"),
    "viral_load_tests": Item("viral load", "tests"),
}
_ART_STEPS = {
    "resistance_tests": Item("drug resistance", "tests"),
    "counsellings": Item("adherence counselling", "courses"),
}


def purchases(valuation: Valuation) -> dict[Item, list[Term]]:
    """The counts that make up each item. A month's drugs are bought whole, even if a child dies."""
    values, layout, terms = valuation.values, valuation.layout, valuation.terms
    items = defaultdict[Item, list[Term]](list)
    for line, regimen in enumerate(values.regimens_used):
        item = Item(regimen, "months", "ART")
        items[item] += terms("on_line", line=line)
        if line == valuation.first_line and layout.has_uninfected:  # for false positives
            items[item] += terms("uninfected", in_care=1)
    if drug := values.cotrimoxazole:
        item, is_given = Item("cotrimoxazole", "months"), drug.is_given(layout.priced_ages)
        items[item] += terms("alive", is_given, status=IN_CARE)
        if layout.has_uninfected:
            items[item] += terms("uninfected", is_given, in_care=1)
    for index, service in enumerate(layout.labels["service"]):
        items[_SERVICES[service]] += terms("services", service=index)
    for index, step in enumerate(layout.labels["art_step"]):
        if step in _ART_STEPS:
            items[_ART_STEPS[step]] += terms("art_steps", art_step=index)

    for index, assay in enumerate(layout.assays):
        items[Item(assay, "tests", "assay")] += terms("tests", assay=index)
    is_priced = bool(values.costs and values.costs.prophylaxis)
    for index, name in enumerate(layout.prophylaxis if layout.is_exposed or is_priced else ()):
        if name != NO_PROPHYLAXIS:
            item = Item(f"mothers' prophylaxis: {name}", "courses")
            items[item] += terms("mothers", prophylaxis=index)
    if layout.follows_mothers:
        index = LABELS["mother_step"].index("mother_tests")
        items[Item("mothers' HIV", "tests")] += terms("mother_steps", mother_step=index)
        items[MOTHERS_ART] += terms("mother_on_art")

    for index, (name, intervention) in enumerate(values.offered.items()):
        use = "" if name == "cotrimoxazole" else "intervention"  # That one stands for the section.
        items[Item(name, "courses", use)] += terms("courses", intervention=index)
        if intervention.has_doses:
            items[Item(name, "doses", use)] += terms("doses", intervention=index)
        if intervention.monthly_cost or not intervention.has_doses:
            items[Item(name, "months", use)] += terms("on_course", intervention=index)
    return dict(items)
