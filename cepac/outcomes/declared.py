"""Every outcome per child, declared once. Any analysis can report any of them."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Literal

from cepac._kernel import LABELS
from cepac._typing import Array
from cepac.engine.counts import Counts
from cepac.engine.layout import Layout
from cepac.outcomes.columns import MONEY_PER_CHILD
from cepac.outcomes.valuation import Valuation
from cepac.scenario.checks import check_names
from cepac.scenario.inputs import place_of
from cepac.scenario.scenario import Scenario
from cepac.scenario.schema.quantities import AGE_5_MONTHS
from cepac.scenario.schema.values import Values

_DISCOUNTED = "discounted_"
_FOUND = LABELS["cascade_step"].index("linked_by_test")


@dataclass(frozen=True)
class Outcome:
    title: str
    unit: str
    monthly: Callable[[Counts, Valuation], Array]  # summed over the children, by priced column
    discounted_as: Literal["health", "cost", ""] = ""  # with one, there is a discounted_ twin
    needs: str = ""  # the section of the scenario without which it does not exist
    is_main: bool = False  # or else it is reported only if report.outcomes names it


OUTCOMES = {
    "life_years": Outcome(
        "Life-years: the month of death counts as half.",
        "years per child",
        lambda counts, _: (counts.alive - 0.5 * counts.deaths) / 12,
        "health",
        is_main=True,
    ),
    "qalys": Outcome(
        "Quality-adjusted life-years.",
        "QALYs per child",
        lambda counts, valuation: valuation.quality_months(counts) / 12,
        "health",
        needs="quality",
        is_main=True,
    ),
    "cost": Outcome(
        "All costs.",
        MONEY_PER_CHILD,
        lambda counts, valuation: valuation.total_cost(counts),
        "cost",
        needs="costs",
        is_main=True,
    ),
    "deaths": Outcome("Deaths of any cause.", "per child", lambda counts, _: counts.deaths),
    "deaths_under_5": Outcome(
        "Deaths of any cause before the fifth birthday.",
        "per child",
        lambda counts, _: counts.deaths * (counts.layout.priced_ages < AGE_5_MONTHS),
    ),
    "infections": Outcome(
        "Infections in utero, at delivery or by breastfeeding.",
        "per child",
        lambda counts, _: counts.by_month("infections") * counts.layout.is_exposed,
    ),
    "children_found": Outcome(
        "Children with HIV whom a test brings into care.",
        "per child",
        lambda counts, _: counts["cascade"][:, _FOUND].sum(axis=0),
    ),
    "events": Outcome(
        "Clinical events of any type.", "per child", lambda counts, _: counts.by_month("events")
    ),
    "years_on_art": Outcome(
        "Years on ART, suppressed or failing.",
        "years per child",
        lambda counts, _: (
            (counts.by_month("on_line") - 0.5 * counts.by_month("dying_on_line")) / 12
        ),
    ),
}


@dataclass(frozen=True)
class Outcomes:
    """The outcomes that exist for one scenario: those above, and each count of what happens."""

    values: Values
    layout: Layout

    @cached_property
    def valuation(self) -> Valuation:
        return Valuation(self.values, self.layout)

    @cached_property
    def declared(self) -> dict[str, Outcome]:
        found = {}
        for name, outcome in OUTCOMES.items():
            if not outcome.needs or getattr(self.values, outcome.needs):
                found[name] = outcome
                if outcome.discounted_as:
                    found[_DISCOUNTED + name] = outcome
        return found

    @cached_property
    def counted(self) -> dict[str, Outcome]:
        return {
            name: Outcome(count.title, "per child", partial(_of_rows, rows))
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
            return months * float(sum(p.max(initial=0) for p in self.valuation.prices.values()))
        return 0.0 if outcome is None else months / 12 if outcome.discounted_as else months

    def sums(self, counts: Counts, names: Sequence[str]) -> list[float]:
        """Each outcome, summed over the children. One that does not exist here is 0."""
        monthly: dict[str, Array] = {}
        counts, sums = counts.priced, []
        for name in names:
            if (outcome := self.find(name)) is None:
                sums.append(0.0)
                continue
            plain = name.removeprefix(_DISCOUNTED)
            if plain not in monthly:
                monthly[plain] = outcome.monthly(counts, self.valuation)
            discount = 1 if plain == name else self.valuation.discount[outcome.discounted_as]
            sums.append(float((monthly[plain] * discount).sum()))
        return sums


def _of_rows(rows: Sequence[int], counts: Counts, _: Valuation) -> Array:
    return counts.of_rows(rows)


def further_outcomes(scenario: Scenario, cases: Iterable[Scenario]) -> dict[str, str]:
    """The unit of each outcome that report.outcomes names. It must exist in one of the cases."""
    names, known = scenario.values.report.outcomes or (), dict[str, Outcome]()
    for case in cases if names else ():
        outcomes = Outcomes(case.values, Layout.of(case.values))
        known |= outcomes.declared | outcomes.counted
    check_names(place_of(scenario, "report.outcomes"), "outcome", names, known)
    return {name: known[name].unit for name in names}
