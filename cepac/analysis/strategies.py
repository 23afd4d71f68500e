"""The strategies that an analysis sets against each other, and the terms on which it does."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from cepac import limits
from cepac._errors import InputError
from cepac.outcomes.declared import further_outcomes
from cepac.scenario.economics_checks import comparator_of
from cepac.scenario.inputs import currency_of, draft_of, place_of
from cepac.scenario.preparing import shadow_notes, with_settings
from cepac.scenario.scenario import Scenario

_LIKE_FOR_LIKE = ("end_age_months", "cohort", "discounting")


@dataclass(frozen=True)
class Effect:
    """A measure of health, and the words for it."""

    outcome: str
    year: str
    gained: str  # as in "costs 310 per ..."
    lost: str
    gains: str  # the name of a difference in it


EFFECTS = {
    "life_years": Effect(
        "discounted_life_years",
        "life-year",
        "life-year gained",
        "life-year lost",
        "life-years gained",
    ),
    "qalys": Effect("discounted_qalys", "QALY", "QALY gained", "QALY lost", "QALYs gained"),
    "dalys": Effect(
        "discounted_healthy_years", "DALY", "DALY averted", "DALY added", "DALYs averted"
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
            raise InputError(
                f"{scenario.name}: a comparison needs two strategies or more, and there "
                f"{'is one' if strategies else 'are none'}. Add [strategies.NAME] sections."
            )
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
        return cls(Scenario(scenario.name, draft.entries, kept), strategies, further, comparator)

    @cached_property
    def measure(self) -> Effect:
        return effect_of(self.scenario)

    @property
    def effect(self) -> str:
        """The outcome that counts as health."""
        return self.measure.outcome

    @property
    def outcomes(self) -> list[str]:
        """What a sensitivity analysis or a PSA evaluates: cost, effect, and any further ones."""
        return list(dict.fromkeys(["discounted_cost", self.effect, *self.further]))

    @property
    def effect_words(self) -> str:
        return self.measure.year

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

    def at_threshold(self) -> str:
        amount = round(self.needed_threshold(), 2)  # a converted one has no end of digits
        return f"At {amount:,.10g} per {self.effect_words} ({currency_of(self.scenario)})"

    def notes(self) -> list[str]:
        strategies = self.by_name.values()
        notes = shadow_notes(self.scenario)
        for section in _LIKE_FOR_LIKE:
            first, *others = (getattr(strategy.values, section) for strategy in strategies)
            if any(other != first for other in others):
                notes.append(f"The strategies differ in {section}, so this is not like for like.")
        without_care = [name for name, s in self.by_name.items() if not s.values.care]
        if 0 < len(without_care) < len(strategies):
            notes.append(
                f"Under {', '.join(without_care)}, children never enter care, so no visit is paid "
                "for. To give them care, set a key under [care]."
            )
        if unpriced := [name for name, s in self.by_name.items() if not s.values.costs]:
            notes.append(f"No costs are given for {', '.join(unpriced)}: they count as 0.")
        return list(dict.fromkeys(notes))
