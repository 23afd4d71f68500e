"""Every outcome per child, declared once. Any analysis can report any of them."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from itertools import chain
from typing import Literal

import numpy as np

from cepac._kernel import LABELS
from cepac._typing import Array
from cepac.engine.counts import Counts
from cepac.engine.layout import Layout
from cepac.engine.tallies import Tallies, Term, Weighting
from cepac.messages.units import MONEY_PER_CHILD
from cepac.outcomes.valuation import Valuation
from cepac.scenario.checks.clinical import check_names
from cepac.scenario.inputs import place_of
from cepac.scenario.scenario import Scenario
from cepac.scenario.schema.quantities import AGE_5_MONTHS, AGE_20_MONTHS
from cepac.scenario.schema.values import Values

CHILDREN = "children"  # no outcome, but summed like one
BEFORE_20 = "_before_20"
_DISCOUNTED = "discounted_"
_FOUND = LABELS["cascade_step"].index("linked_by_test")
_LONG_FOLLOW_UP_MONTHS, _EARLY_MONTHS = 240, 120


def early_months(values: Values, layout: Layout) -> int:
    """The time from entry in which deaths averted are counted. Over a lifetime, none is."""
    months = layout.follow_up_months
    usual = _EARLY_MONTHS if months > _LONG_FOLLOW_UP_MONTHS else months
    return min(values.economics.deaths_within_months or usual, months)


@dataclass(frozen=True)
class Outcome:
    title: str
    unit: str
    terms: Callable[[Valuation], list[Term]]  # the counts that it sums, with their weights
    discounted_as: Literal["health", "cost", ""] = ""  # with one, there is a discounted_ twin
    needs: str = ""  # the section of the scenario without which it does not exist
    is_main: bool = False  # or else it is reported only if report.outcomes names it


OUTCOMES = {
    "life_years": Outcome(
        "Life-years: the month of death counts as half.",
        "years per child",
        Valuation.years_lived,
        "health",
        is_main=True,
    ),
    "qalys": Outcome(
        "Quality-adjusted life-years.",
        "QALYs per child",
        Valuation.quality_years,
        "health",
        needs="quality",
        is_main=True,
    ),
    "healthy_years": Outcome(
        "Life-years, each weighted by 1 less its disability. A gain in them is DALYs averted.",
        "years per child",
        Valuation.healthy_years,
        "health",
        needs="disability",
        is_main=True,
    ),
    "cost": Outcome(
        "All costs.",
        MONEY_PER_CHILD,
        lambda valuation: list(chain(*valuation.components.values())),
        "cost",
        needs="costs",
        is_main=True,
    ),
    "deaths": Outcome("Deaths of any cause.", "per child", Valuation.deaths),
    "deaths_under_5": Outcome(
        "Deaths of any cause before the fifth birthday.",
        "per child",
        lambda valuation: valuation.deaths(valuation.layout.priced_ages < AGE_5_MONTHS),
    ),
    "early_deaths": Outcome(
        "Deaths of any cause within `economics.deaths_within_months` of entry.",
        "per child",
        lambda valuation: valuation.deaths(
            valuation.layout.priced_months < early_months(valuation.values, valuation.layout)
        ),
    ),
    "infections": Outcome(
        "Infections in utero, at delivery or by breastfeeding.",
        "per child",
        lambda valuation: valuation.terms("infections", valuation.layout.is_exposed),
    ),
    "children_found": Outcome(
        "Children with HIV whom a test brings into care.",
        "per child",
        lambda valuation: valuation.terms("cascade", cascade_step=_FOUND),
    ),
    "events": Outcome(
        "Clinical events of any type.", "per child", lambda valuation: valuation.terms("events")
    ),
    "years_on_art": Outcome(
        "Years on ART, suppressed or failing.",
        "years per child",
        lambda valuation: valuation.months_lived("on_line", "dying_on_line", 1 / 12),
    ),
}


def _before_20(name: str) -> Outcome:
    outcome = OUTCOMES[name]

    def terms(valuation: Valuation) -> list[Term]:
        is_young = valuation.layout.priced_ages < AGE_20_MONTHS
        return [Term(term.rows, term.weight * is_young) for term in outcome.terms(valuation)]

    return replace(
        outcome, title=f"The part of `{name}` before age 20.", terms=terms, is_main=False
    )


OUTCOMES |= {
    name + BEFORE_20: _before_20(name) for name in ("life_years", "qalys", "healthy_years")
}


@dataclass(frozen=True)
class Outcomes:
    """The outcomes that exist for one scenario: the declared, and each count of events."""

    values: Values
    layout: Layout
    _weightings: dict[tuple[str, ...], Weighting] = field(default_factory=dict)

    @cached_property
    def valuation(self) -> Valuation:
        return Valuation(self.values, self.layout)

    @cached_property
    def declared(self) -> dict[str, Outcome]:
        outcomes = {}
        for name, outcome in OUTCOMES.items():
            if not outcome.needs or getattr(self.values, outcome.needs):
                outcomes[name] = outcome
                if outcome.discounted_as:
                    outcomes[_DISCOUNTED + name] = outcome
        return outcomes

    @cached_property
    def counted(self) -> dict[str, Outcome]:
        return {
            name: Outcome(count.title, "per child", partial(Valuation.of_rows, rows=rows))
            for name, (count, rows) in self.layout.monthly_columns.items()
            if not count.is_stay
        }

    @property
    def main(self) -> list[str]:
        return [name for name, outcome in self.declared.items() if outcome.is_main]

    def find(self, name: str) -> Outcome | None:
        return self.declared.get(name) or self.counted.get(name)

    def span(self, name: str) -> float:
        """The most by which two children can differ in an outcome."""
        outcome, months = self.find(name), self.layout.follow_up_months
        if outcome and outcome.discounted_as == "cost":
            costs = self.valuation.components.values()
            return months * sum(max(float(np.max(t.weight)) for t in terms) for terms in costs)
        return 0.0 if outcome is None else months / 12 if outcome.discounted_as else months

    def sums(self, counts: Counts, names: Sequence[str]) -> list[float]:
        """Each outcome, summed over the children."""
        return [float(self.monthly(counts, name).sum()) for name in names]

    def monthly(self, counts: Counts, name: str) -> Array:
        """An outcome in each priced column."""
        plain = name.removeprefix(_DISCOUNTED)
        return counts.weighted_sum(self._terms(plain)) * (
            1 if plain == name else self._discount(plain)
        )

    def weigh(self, tallies: Tallies, names: Sequence[str], kinds: Sequence[int]) -> Array:
        """Each outcome, summed over some kinds of children from their sparse tallies."""
        plain = [name.removeprefix(_DISCOUNTED) for name in names]
        figures = tuple(dict.fromkeys([CHILDREN, *plain]))
        if figures not in self._weightings:
            terms, discounts = map(self._terms, figures), map(self._discount, figures)
            self._weightings[figures] = Weighting(self.layout, list(terms), list(discounts))
        sums = self._weightings[figures].of(tallies, kinds)
        return sums[list(map(figures.index, plain)), [int(name not in figures) for name in names]]

    def _terms(self, name: str) -> list[Term]:
        """An outcome's terms, or none if it does not exist in this scenario."""
        if name == CHILDREN:
            return self.valuation.terms("entrants")
        return outcome.terms(self.valuation) if (outcome := self.find(name)) else []

    def _discount(self, name: str) -> Array:
        outcome = self.declared.get(name)
        return self.valuation.discount[(outcome and outcome.discounted_as) or "health"]


def further_outcomes(scenario: Scenario, cases: Iterable[Scenario]) -> dict[str, str]:
    """The unit of each outcome that report.outcomes names. It must exist in one of the cases."""
    names = scenario.values.report.outcomes or ()
    known = _outcomes_in(cases if names else ())
    check_names(place_of(scenario, "report.outcomes"), "outcome", names, known)
    return {name: known[name].unit for name in names}


def outcomes_of_others(scenario: Scenario, chosen: Mapping[str, Scenario]) -> list[str]:
    """The outcomes of report.outcomes that exist only under strategies that are not chosen."""
    others = [name for name in scenario.strategies if name not in chosen]
    if not (others and (names := scenario.values.report.outcomes)):
        return []
    absent = set(names) - _outcomes_in(chosen.values()).keys()
    return sorted(absent & _outcomes_in(map(scenario.strategy, others if absent else ())).keys())


def _outcomes_in(cases: Iterable[Scenario]) -> dict[str, Outcome]:
    each = (Outcomes(case.values, Layout.of(case.values)) for case in cases)
    return {name: o for one in each for name, o in (one.declared | one.counted).items()}
