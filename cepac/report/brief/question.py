"""The results that answer one question, and what every part of its report reads from them."""

import tomllib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from cepac._kinds import kind_named
from cepac.analysis.comparison.differences import ALL_NOISE, IDENTICAL, Difference, Increment
from cepac.analysis.strategies import Effect, effect_of
from cepac.messages import Amount, InputError, Message, Place
from cepac.report.charts.description import short_names
from cepac.results.base import Analysis, contents_of
from cepac.scenario.changes import description_in
from cepac.scenario.checks.economics import comparator_of
from cepac.scenario.citations import CITED_KEY
from cepac.scenario.countries.figures import country_of
from cepac.scenario.inputs import currency_of, draft_of
from cepac.scenario.listing import PROSE
from cepac.scenario.scenario import Scenario

KINDS = ("comparison", "sensitivity", "psa", "budget")
MOST_STRATEGIES = 5  # side by side on a page
# These say what is reported or varied, or where a value is from. They change no base case.
_OF_ONE_ANALYSIS = ("report", "uncertainty", "validation", "budget")
_NO_INPUTS = (*PROSE, *_OF_ONE_ANALYSIS, "format", "sources", CITED_KEY[0])
_NOT_OF_A_BUDGET = ("economics.threshold", "price_years.economics.threshold")


@dataclass(frozen=True)
class Question:
    """A comparison, with any sensitivity analysis, PSA and budget of the same inputs."""

    results: Mapping[str, Analysis]  # by kind

    @classmethod
    def of(cls, results: Sequence[Analysis], names: Sequence[str]) -> "Question":
        """The question that these results answer. `names` say which is which in a message."""
        by_kind: dict[str, tuple[Analysis, str]] = {}
        for result, name in zip(results, names, strict=True):
            command, place = kind_named(result.kind).command, Place.of(file=name)
            if result.kind not in KINDS:
                raise InputError.coded("results.not-of-a-question", place, command=command)
            if result.kind in by_kind:
                other = by_kind[result.kind][1]
                raise InputError.coded("results.kind-twice", place, other=other, command=command)
            by_kind[result.kind] = result, name
        if "comparison" not in by_kind:
            raise InputError.coded("results.no-comparison", Place.of(origin=", ".join(names)))
        for result, name in by_kind.values():
            _refuse_other_inputs(*by_kind["comparison"], result, name)
        return cls({kind: by_kind[kind][0] for kind in KINDS if kind in by_kind})

    @property
    def scenario(self) -> Scenario:
        return self.results["comparison"].scenario

    @cached_property
    def tables(self) -> dict[str, Mapping[str, pd.DataFrame]]:
        return {kind: result.tables for kind, result in self.results.items()}

    def notes(self, *kinds: type[Message]) -> list[Message]:
        """The results' notes of these classes, each once."""
        notes = (note for result in self.results.values() for note in contents_of(result).notes)
        return list({str(note): note for note in notes if isinstance(note, kinds)}.values())

    @cached_property
    def outcomes(self) -> pd.DataFrame:
        return self.tables["comparison"]["strategies"].set_index("strategy")

    @cached_property
    def comparator(self) -> str:
        """The strategy that is current practice: the first, if none was named."""
        return comparator_of(self.scenario) or self.outcomes.index[0]

    @cached_property
    def measure(self) -> Effect:
        return effect_of(self.scenario)

    @property
    def place(self) -> str:
        """The region or country whose children these are, if the scenario names one."""
        country = country_of(self.scenario)
        return cut(self.scenario.values.brief.place, 120) or (country.name if country else "")

    @property
    def threshold(self) -> float | None:
        return self.scenario.values.economics.threshold

    @property
    def currency(self) -> str:
        return currency_of(self.scenario)

    def money(self, value: float) -> str:
        return str(Amount(value, self.currency))

    @property
    def threshold_text(self) -> str:
        assert self.threshold is not None
        return f"a threshold of {self.money(self.threshold)} per {self.measure.gained}"

    @property
    def discounting_sentence(self) -> str:
        rates = self.scenario.values.discounting.annual_rates
        cost, health = 100 * rates["cost"], 100 * rates["health"]
        if cost == health:
            return f"Costs and health are discounted at {cost:g}% a year."
        return f"Costs are discounted at {cost:g}% a year, and health at {health:g}%."

    def description_of(self, strategy: str) -> str:
        return description_in(draft_of(self.scenario).strategies[strategy])

    @cached_property
    def ranking(self) -> list[str]:
        """The strategies by net benefit, or else by health. A tie goes to the comparator."""
        score = self.outcomes["net_benefit" if self.threshold is not None else self.measure.outcome]
        return sorted(score.index, key=lambda name: (-score[name], name != self.comparator))

    @property
    def challenger(self) -> str:
        """The best strategy other than the comparator."""
        return next(name for name in self.ranking if name != self.comparator)

    @cached_property
    def rivals_shown(self) -> list[str]:
        """The best rivals, as many as fit on a page, in the scenario's order."""
        best = [name for name in self.ranking if name != self.comparator][: MOST_STRATEGIES - 1]
        return [name for name in self.outcomes.index if name in best]

    @cached_property
    def short(self) -> dict[str, str]:
        """Each strategy's name in the brief, as in its plots."""
        return short_names(self.outcomes.index)

    @cached_property
    def named(self) -> dict[str, str]:
        """Each strategy's name in a sentence, where a name such as "stay" needs its quotes."""
        return {name: f"“{short}”" for name, short in self.short.items()}

    @cached_property
    def _pairs(self) -> dict[tuple[str, str], dict[Any, Any]]:
        rows = self.tables["comparison"]["differences"].to_dict("records")
        return {(row["strategy"], row["against"]): row for row in rows}

    def increment(self, strategy: str, against: str | None = None) -> Increment:
        """What a strategy adds to another, which by default is the comparator."""
        against = against or self.comparator
        pair = self._pairs[strategy, against]

        def difference(name: str) -> Difference:
            return Difference(pair[f"incremental_{name}"], pair[f"incremental_{name}_se"])

        # A pair has no error for life-years, so they count only beyond that of the effect.
        years, effect = self.outcomes["discounted_life_years"], difference("effect")
        life_years = Difference(years[strategy] - years[against], effect.error)
        benefit = None if self.threshold is None else difference("net_benefit")
        return Increment(difference("cost"), effect, life_years, benefit)

    def finding(self, strategy: str) -> str:
        """What a strategy does against the comparator, as words that can follow its name."""
        finding = self.increment(strategy).finding(self.measure, self.currency)
        return f"is {finding}" if finding.code in (ALL_NOISE, IDENTICAL) else str(finding)


def cut(text: str, length: int) -> str:
    """Put the analyst's text on one line, and truncate it to this many characters."""
    text = " ".join(text.split())
    return text if len(text) <= length else f"{text[: length - 1].rstrip()}…"


def _refuse_other_inputs(first: Analysis, first_name: str, other: Analysis, name: str) -> None:
    left, right = (dict(_inputs_of(result)) for result in (first, other))
    differing = [key for key in left | right if left.get(key) != right.get(key)]
    if other.kind == "budget":  # which takes no --threshold
        differing = [key for key in differing if not key.startswith(_NOT_OF_A_BUDGET)]
    if differing:
        code = "report.many-other-inputs" if differing[3:] else "report.other-inputs"
        values = {"first": first_name, "keys": differing[:3], "more": len(differing) - 3}
        raise InputError.coded(code, Place.of(file=name), **values)


def _inputs_of(result: Analysis) -> Iterator[tuple[str, Any]]:
    """The stored inputs that decide a result's base case, each with its name in a message."""
    stored = tomllib.loads(contents_of(result).scenario_toml)
    stored["edition"] = contents_of(result).edition  # which the text of format 1 leaves out
    for name, changes in stored.pop("strategies", {}).items():
        # As a list, since a strategy's changes act in their order.
        yield f"the strategy {name}", list(_flattened(changes))
    yield from _flattened(stored)


def _flattened(section: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in section.items():
        if not prefix and name.partition(".")[0] in _NO_INPUTS:
            continue
        if isinstance(value, Mapping):
            yield from _flattened(value, f"{prefix}{name}.")
        elif isinstance(value, list) and all(isinstance(row, Mapping) for row in value):
            yield prefix + name, [{k: v for k, v in row.items() if k != "source"} for row in value]
        else:
            yield prefix + name, value
