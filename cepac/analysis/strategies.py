"""The strategies that an analysis sets against each other, and the terms on which it does."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from cepac import limits
from cepac.evaluate.left_out import without_left_out
from cepac.evaluate.parameter_space import only_strategies
from cepac.messages import NOWHERE, Caution, InputError, Message
from cepac.messages.units import MONEY
from cepac.outcomes.declared import BEFORE_20, further_outcomes, outcomes_of_others
from cepac.scenario.checks.cautions import cautions
from cepac.scenario.checks.economics import comparator_of
from cepac.scenario.inputs import currency_of, draft_of, place_of, place_of_scenario
from cepac.scenario.preparing import overridden_notes, with_settings
from cepac.scenario.scenario import Scenario
from cepac.scenario.schema.quantities import AGE_20_MONTHS

HEALTHY_YEARS = "discounted_healthy_years"  # a gain in it is DALYs averted
BASE = "base"  # names the shared inputs of a scenario without strategies
_COMPARATOR = "economics.comparator"
_OLD_AGE_MONTHS = 80 * 12
_LIKE_FOR_LIKE = ("end_age_months", "cohort", "discounting")


@dataclass(frozen=True)
class Effect:
    """A measure of health: its outcome, its words in titles and units, and its messages."""

    outcome: str
    per: str  # as in "the ICER is per life-year"
    gained: str  # as in "US$ per DALY averted"
    lost: str
    gains: str  # the name of a difference in it
    years: Message
    cost_code: str  # of the verdict that gives the cost of a year gained
    saving_code: str  # of the one that gives the saving for a year lost
    threshold_code: str


EFFECTS = {
    "life_years": Effect(
        "discounted_life_years",
        *("life-year", "life-year gained", "life-year lost", "life-years gained"),
        Message("comparison.in-life-years"),
        *("comparison.costs-per-life-year", "comparison.saves-per-life-year"),
        "comparison.threshold-per-life-year",
    ),
    "qalys": Effect(
        *("discounted_qalys", "QALY", "QALY gained", "QALY lost", "QALYs gained"),
        Message("comparison.in-qalys"),
        *("comparison.costs-per-qaly", "comparison.saves-per-qaly"),
        "comparison.threshold-per-qaly",
    ),
    "dalys": Effect(
        *(HEALTHY_YEARS, "DALY averted", "DALY averted", "DALY lost", "DALYs averted"),
        Message("comparison.in-dalys"),
        *("comparison.costs-per-daly", "comparison.saves-per-daly"),
        "comparison.threshold-per-daly",
    ),
}


def effect_of(scenario: Scenario) -> Effect:
    """What counts as health when a scenario's strategies are compared."""
    first = (scenario.strategy(scenario.strategies[0]) if scenario.strategies else scenario).values
    usual = "qalys" if first.quality else "dalys" if first.disability else "life_years"
    return EFFECTS[scenario.values.economics.effect or usual]


def as_names(names: Sequence[str] | None) -> list[str]:
    """An argument that gives no name, one or several, as a list without repeats."""
    return [names] if isinstance(names, str) else list(dict.fromkeys(names or ()))


@dataclass(frozen=True)
class Strategies:
    """The strategies that are compared, with the outcomes and the threshold that judge them."""

    scenario: Scenario
    by_name: dict[str, Scenario]
    further: dict[str, str]  # the outcomes of report.outcomes, with their units
    comparator: str | None = None  # the strategy that is current practice
    passed_over: Sequence[Message] = ()  # notes on the ranges of strategies that are left out
    absent_outcomes: Sequence[str] = ()  # of report.outcomes, which only those strategies have

    @classmethod
    def of(
        cls,
        scenario: Scenario,
        names: Sequence[str] | None,
        threshold: float | None,
        outcomes: Sequence[str] | None,
        comparator: str | None = None,
    ) -> "Strategies":
        """The chosen strategies. What the arguments set joins the scenario, to be saved with it."""
        settings = {"economics.threshold": threshold, "report.outcomes": outcomes}
        scenario = with_settings(scenario, settings | {"economics.comparator": comparator})
        names = as_names(names) or scenario.strategies
        place = place_of_scenario(scenario)
        if len(names) > limits.STRATEGIES:
            counts = {"strategies": len(names), "limit": limits.STRATEGIES}
            raise InputError.coded("evaluate.too-many-strategies", place, **counts)
        strategies = {name: scenario.strategy(name) for name in names}
        if len(strategies) < 2:
            code = "evaluate.one-strategy" if strategies else "evaluate.no-strategies"
            raise InputError.coded(code, place)
        comparator = comparator_of(scenario)
        if comparator is not None and comparator not in strategies:
            place = place_of(scenario, "economics.comparator")
            raise InputError.coded("evaluate.comparator-left-out", place, name=comparator)
        terms = {
            (s.values.quality is None, s.values.disability is None, currency_of(s))
            for s in strategies.values()
        }
        if len(terms) > 1:
            raise InputError.coded("evaluate.unlike-terms", place)
        scenario, notes = without_left_out(scenario, strategies)
        if absent := outcomes_of_others(scenario, strategies) if outcomes is None else []:
            kept = [name for name in scenario.values.report.outcomes or () if name not in absent]
            scenario = with_settings(scenario, {"report.outcomes": kept})
        further = further_outcomes(scenario, strategies.values())
        scenario = only_strategies(scenario, strategies)
        return cls(scenario, strategies, further, comparator, notes, absent)

    @cached_property
    def measure(self) -> Effect:
        return effect_of(self.scenario)

    @property
    def effect(self) -> str:
        """The outcome that counts as health."""
        return self.measure.outcome

    @property
    def effect_before_20(self) -> str:
        """The outcome that is the effect's part before age 20, if any child is followed past it."""
        is_older = any(s.values.last_age_months > AGE_20_MONTHS for s in self.by_name.values())
        return self.effect + BEFORE_20 if is_older else ""

    @property
    def outcomes(self) -> list[str]:
        """What a sensitivity analysis or a PSA reports: cost, effect, and any further ones."""
        return list(dict.fromkeys(["discounted_cost", self.effect, *self.further]))

    @property
    def evaluated(self) -> list[str]:
        """The outcomes to sum: those reported, then any others that the verdicts' table needs."""
        needed = ["discounted_life_years", "early_deaths", "infections"]
        needed += [HEALTHY_YEARS] if self.has_disability else []
        return list(dict.fromkeys([*self.outcomes, *(needed if self.comparator else ())]))

    @property
    def has_disability(self) -> bool:
        return next(iter(self.by_name.values())).values.disability is not None

    @property
    def units(self) -> dict[str, str]:
        """The units of the columns that depend on the measure of health or the chosen outcomes."""
        ratios = ("icer", "threshold") if self.effect == HEALTHY_YEARS else ()
        return self.further | dict.fromkeys(ratios, f"{MONEY} per {self.measure.gained}")

    @property
    def threshold(self) -> float | None:
        return self.scenario.values.economics.threshold

    def needed_threshold(self) -> float:
        if self.threshold is None:
            raise InputError.coded("evaluate.no-threshold", place_of_scenario(self.scenario))
        return self.threshold

    def at_threshold(self) -> Message:
        """The opening of a verdict, as in "At 500 per DALY averted (US$)"."""
        amount = round(self.needed_threshold(), 2)  # a converted one has no end of digits
        currency = currency_of(self.scenario)
        return Message(self.measure.threshold_code, threshold=amount, currency=currency)

    def which_icer(self) -> str:
        """The end of a summary's title, which tells its ICERs from those against a comparator."""
        if not self.comparator:
            return ""
        return ". Each ICER here is against the next cheaper strategy on the frontier"

    def notes(self) -> list[Message]:
        """Notes on what could make the comparison unfair or incomplete."""
        by_name = {name: strategy.values for name, strategy in self.by_name.items()}
        notes = overridden_notes(self.scenario)
        if self.absent_outcomes:
            notes.append(Message("evaluate.outcomes-passed-over", names=self.absent_outcomes))
        for section in _LIKE_FOR_LIKE:
            first, *others = (getattr(values, section) for values in by_name.values())
            if any(other != first for other in others):
                notes.append(Message("evaluate.not-like-for-like", key=section))
        if with_threshold := [
            name
            for name, changes in draft_of(self.scenario).strategies.items()
            if any(change.key == ("economics", "threshold") for change in changes)
        ]:
            notes.append(Caution("evaluate.threshold-unused", names=with_threshold))
        last_age_months = min(values.last_age_months for values in by_name.values())
        if self.has_disability and last_age_months < _OLD_AGE_MONTHS:
            notes.append(Message("evaluate.short-follow-up"))
        without_care = [name for name, values in by_name.items() if not values.care]
        if 0 < len(without_care) < len(by_name):
            place = NOWHERE.in_form(place_of_scenario(self.scenario).form)
            notes.append(Message("evaluate.no-care", place, names=without_care))
        if unpriced := [name for name, values in by_name.items() if not values.costs]:
            notes.append(Message("evaluate.no-costs", names=unpriced))
        return notes


def with_comparator(
    scenario: Scenario, names: Sequence[str] | None, comparator: str | None
) -> tuple[Scenario, Strategies, list[Message]]:
    """The scenario to save, its strategies to run, and notes. It may have one or none."""
    scenario = with_settings(scenario, {_COMPARATOR: comparator})
    names = as_names(names) or list(scenario.strategies)
    named = comparator_of(scenario) if scenario.strategies or comparator is not None else None
    if named and named not in names:
        names.insert(0, named)
    if names[1:]:
        compared = Strategies.of(scenario, names, None, None)
        note = Message("budget.first-is-comparator", name=names[0])
        return compared.scenario, compared, [] if compared.comparator else [note]
    if not names:
        alone = scenario.replace({_COMPARATOR: None, f"strategies.{BASE}": {}})
        notes = [Message("budget.no-strategies", name=BASE), *cautions(scenario)]
        return scenario, Strategies(alone, {BASE: scenario}, {}), notes
    by_name, alone = {names[0]: scenario.strategy(names[0])}, only_strategies(scenario, names)
    return alone, Strategies(alone, by_name, {}), [Message("budget.one-strategy", name=names[0])]
