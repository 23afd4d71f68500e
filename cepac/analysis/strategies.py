"""The strategies that an analysis sets against each other, and the terms on which it does."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from cepac import limits
from cepac.messages import InputError, Message
from cepac.messages.units import MONEY
from cepac.outcomes.declared import further_outcomes
from cepac.scenario.checks.economics import comparator_of
from cepac.scenario.inputs import currency_of, draft_of, place_of, place_of_scenario
from cepac.scenario.preparing import shadow_notes, with_settings
from cepac.scenario.scenario import Scenario

HEALTHY_YEARS = "discounted_healthy_years"  # a gain in it is DALYs averted
_OLD_AGE_MONTHS = 80 * 12
_LIKE_FOR_LIKE = ("end_age_months", "cohort", "discounting")


@dataclass(frozen=True)
class Effect:
    """A measure of health: its outcome, its words in titles and units, and its messages."""

    outcome: str
    year: str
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
        *(HEALTHY_YEARS, "DALY", "DALY averted", "DALY lost", "DALYs averted"),
        Message("comparison.in-dalys"),
        *("comparison.costs-per-daly", "comparison.saves-per-daly"),
        "comparison.threshold-per-daly",
    ),
}


def effect_of(scenario: Scenario) -> Effect:
    """What counts as health when its strategies are compared."""
    first = scenario.strategy(scenario.strategies[0]) if scenario.strategies else scenario
    usual = (
        "qalys" if first.values.quality else "dalys" if first.values.disability else "life_years"
    )
    return EFFECTS[scenario.values.economics.effect or usual]


@dataclass(frozen=True)
class Strategies:
    scenario: Scenario
    by_name: dict[str, Scenario]
    further: dict[str, str]  # the outcomes of report.outcomes, with their units
    comparator: str | None = None  # the strategy that is current practice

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
        names = [names] if isinstance(names, str) else names or scenario.strategies
        if len(names) > limits.STRATEGIES:
            raise InputError(
                f"{scenario.name}: there are {len(names):,} strategies, and the limit is "
                f"{limits.STRATEGIES:,}. Compare some at a time, with --strategy."
            )
        strategies = {name: scenario.strategy(name) for name in names}
        if len(strategies) < 2:
            code = "evaluate.one-strategy" if strategies else "evaluate.no-strategies"
            raise InputError.coded(code, place_of_scenario(scenario))
        comparator = comparator_of(scenario)
        if comparator is not None and comparator not in strategies:
            raise InputError(
                f"{place_of(scenario, 'economics.comparator')}: the comparator '{comparator}' is "
                "not among the chosen strategies. Add it with --strategy, or name one of them "
                "with --comparator."
            )
        terms = {
            (s.values.quality is None, s.values.disability is None, currency_of(s))
            for s in strategies.values()
        }
        if len(terms) > 1:
            raise InputError(
                f"{scenario.name}: the strategies differ in their currency, or only some have "
                "quality weights or disability weights. Set those outside the strategies, for all "
                "of them."
            )
        draft, further = draft_of(scenario), further_outcomes(scenario, strategies.values())
        kept = {name: draft.strategies[name] for name in strategies}
        return cls(
            Scenario(scenario.name, draft.entries, kept, scenario.edition),
            strategies,
            further,
            comparator,
        )

    @cached_property
    def measure(self) -> Effect:
        return effect_of(self.scenario)

    @property
    def effect(self) -> str:
        """The outcome that counts as health."""
        return self.measure.outcome

    @property
    def outcomes(self) -> list[str]:
        """What a sensitivity analysis or a PSA reports: cost, effect, and any further ones."""
        return list(dict.fromkeys(["discounted_cost", self.effect, *self.further]))

    @property
    def evaluated(self) -> list[str]:
        """Those outcomes, and after them any others that the verdicts' table needs."""
        needed = ["discounted_life_years", "early_deaths", "infections"]
        needed += [HEALTHY_YEARS] if self.has_disability else []
        return list(dict.fromkeys([*self.outcomes, *(needed if self.comparator else ())]))

    @property
    def rivals(self) -> list[str]:
        """All strategies but the comparator."""
        return [name for name in self.by_name if name != self.comparator]

    @property
    def has_disability(self) -> bool:
        return next(iter(self.by_name.values())).values.disability is not None

    @property
    def effect_words(self) -> str:
        """As in "the ICER is per ..."."""
        return self.measure.gained if self.effect == HEALTHY_YEARS else self.measure.year

    @property
    def units(self) -> dict[str, str]:
        """Of the columns whose unit depends on what is compared."""
        ratios = ("icer", "threshold") if self.effect == HEALTHY_YEARS else ()
        return self.further | dict.fromkeys(ratios, f"{MONEY} per {self.measure.gained}")

    @property
    def threshold(self) -> float | None:
        return self.scenario.values.economics.threshold

    def needed_threshold(self) -> float:
        if self.threshold is None:
            raise InputError(
                f"{self.scenario.name}: which strategy is preferred depends on the most that a "
                f"{self.effect_words} may cost. Give --threshold, or economics.threshold."
            )
        return self.threshold

    def at_threshold(self) -> Message:
        """The opening of a verdict, as in "At 500 per DALY averted (US$)"."""
        amount = round(self.needed_threshold(), 2)  # a converted one has no end of digits
        currency = currency_of(self.scenario)
        return Message(self.measure.threshold_code, threshold=amount, currency=currency)

    def which_icer(self) -> str:
        """For a summary's title, where the verdicts' ICER stands above another."""
        if not self.comparator:
            return ""
        return ". Each ICER here is against the next cheaper strategy on the frontier"

    def notes(self) -> list[str]:
        strategies = self.by_name.values()
        notes = shadow_notes(self.scenario)
        for section in _LIKE_FOR_LIKE:
            first, *others = (getattr(strategy.values, section) for strategy in strategies)
            if any(other != first for other in others):
                notes.append(f"The strategies differ in {section}, so this is not like for like.")
        if own := [
            name
            for name, changes in draft_of(self.scenario).strategies.items()
            if any(change.key == ("economics", "threshold") for change in changes)
        ]:
            notes.append(
                f"Caution: the economics.threshold of {', '.join(own)} is not used, since all "
                "strategies are judged by one. Set it outside the strategies."
            )
        if self.has_disability and any(
            s.values.last_age_months < _OLD_AGE_MONTHS for s in strategies
        ):
            notes.append(
                "Follow-up ends before old age, and DALYs averted leave out all years after it. "
                "For a lifetime, give end_age_months = 1200 and no cohort.follow_up_months."
            )
        without_care = [name for name, s in self.by_name.items() if not s.values.care]
        if 0 < len(without_care) < len(strategies):
            notes.append(
                f"Under {', '.join(without_care)}, children never enter care, so no visit is paid "
                "for. To give them care, set a key under [care]."
            )
        if unpriced := [name for name, s in self.by_name.items() if not s.values.costs]:
            notes.append(f"No costs are given for {', '.join(unpriced)}: they count as 0.")
        return list(dict.fromkeys(notes))
