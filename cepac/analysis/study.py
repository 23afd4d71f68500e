"""What a PSA or a sensitivity analysis evaluates: a model, its strategies and its outcomes.

Both analyses take one path for every model. Only their tables differ: a `DecisionStudy` finds
the preferred strategy, and an `OutcomeStudy` shows how far each outcome moves.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict, dataclass, replace
from functools import cached_property, partial
from itertools import product
from typing import Any, ClassVar, NamedTuple, TypeGuard

import numpy as np
import pandas as pd

from cepac import limits
from cepac._kinds import outcomes_function
from cepac._typing import Array
from cepac.analysis.projection.model import ProjectionModel, refuse_replaced
from cepac.analysis.projection.notes import invented_notes
from cepac.analysis.strategies import BASE, Strategies, as_names, with_comparator
from cepac.engine.cohort import Cohort
from cepac.evaluate.checkpoint import resuming
from cepac.evaluate.cohort_model import CohortModel
from cepac.evaluate.model import BASELINE, Model, PopulationModel, evaluate
from cepac.evaluate.parameter_space import ParameterSet, ParameterSpace, only_strategies
from cepac.evaluate.run import Run, stop_if_cancelled
from cepac.messages import InputError, Message, suggest
from cepac.messages.units import IN_ALL, UNIT_BY_ROW
from cepac.outcomes.contents import Part, Role
from cepac.results.classes import gather
from cepac.scenario.drafts import SHARED
from cepac.scenario.inputs import Inputs, place_of_scenario
from cepac.scenario.preparing import overridden_notes, with_settings
from cepac.scenario.scenario import Scenario
from cepac.scenario.schema.projection import SPECTRUM_OUTPUTS
from cepac.scenario.writing import to_toml

Evaluate = Callable[[Sequence[ParameterSet]], Array]  # gives [set, strategy, batch, outcome]
PERCENTILES = {"median": 0.5, "percentile_2_5": 0.025, "percentile_97_5": 0.975}
_MOST_PRINTED_ROWS = 100  # four outcomes on a grid of five by five


class Default(int):
    """The default of an argument, which has another for a projection."""

    of_projection: int

    def __new__(cls, usual: int, of_projection: int) -> "Default":
        default = super().__new__(cls, usual)
        default.of_projection = of_projection
        return default


def given_or_default(size: int, inputs: Inputs[Any]) -> int:
    if not isinstance(size, Default):
        return size
    return size.of_projection if is_projection(inputs) else int(size)


@dataclass(frozen=True)
class Request:
    """The arguments of `psa` and `sensitivity` that say what to evaluate."""

    children: int
    people_per_agent: int | None
    seed: int
    strategies: Sequence[str] | None
    comparator: str | None
    threshold: float | None
    outcomes: Sequence[str] | None


class Tables(NamedTuple):
    """What an analysis reports of one kind of study."""

    parts: dict[str, Part]
    notes: list[Message]
    title_end: str = ""  # how much was simulated


@dataclass(frozen=True)
class Study(ABC):
    kind_prefix: ClassVar[str] = ""  # of its results' kinds

    inputs: Inputs[Any]  # with what the arguments set, so that it is saved with the result
    model: Model
    settings: dict[str, Any]  # with the inputs, all that is needed to ask again
    evaluated_strategies: list[str]

    @contextmanager
    def evaluating(self, space: ParameterSpace, run: Run, *identity: Any) -> Iterator[Evaluate]:
        """Open the run's checkpoint. `identity` is all else that the analysis depends on."""
        inputs_text = "" if run.checkpoint is None else to_toml(self.inputs)
        with resuming(run, *identity, inputs_text, self.settings) as checkpoint:
            yield partial(evaluate, self.model, space, run=run, checkpoint=checkpoint)

    def result(
        self, kind: str, title: str, settings: dict[str, Any], space: ParameterSpace, tables: Tables
    ) -> Any:
        """The analysis's result, with what every analysis of this study says of it."""
        self._complete(tables, space)
        title, settings = f"{self.inputs.name}: {title}{tables.title_end}", settings | self.settings
        stop_if_cancelled()
        kind = self.kind_prefix + kind
        return gather(kind, title, self.inputs, settings, tables.notes, tables.parts)

    @abstractmethod
    def _complete(self, tables: Tables, space: ParameterSpace) -> None:
        """Add the study's tables and notes to those of an analysis."""


def is_projection(inputs: Inputs[Any]) -> TypeGuard[Scenario]:
    return isinstance(inputs, Scenario) and inputs.values.projection is not None


def study_of(
    inputs: Inputs[Any], request: Request, default_children: int, **sampling: Any
) -> "DecisionStudy | OutcomeStudy":
    """The study that suits the inputs' model. `sampling` is for a `CohortModel`."""
    study: DecisionStudy | OutcomeStudy
    if is_projection(inputs):
        study = ProjectionStudy.of_scenario(inputs, request, "has_children_per_set" in sampling)
    elif isinstance(inputs, Scenario):
        choices = request.strategies, request.threshold, request.outcomes, request.comparator
        compared = Strategies.of(inputs, *choices)
        cohort, names = Cohort.checked(request.children, request.seed), list(compared.by_name)
        model = CohortModel(compared.evaluated, cohort, **sampling)
        study = DecisionStudy(compared.scenario, model, asdict(cohort), names, compared)
    elif request.children != default_children:
        raise pediatric_only(inputs, "children")
    else:
        study = OutcomeStudy.of(inputs, request)
    if request.people_per_agent is not None and "people_per_agent" not in study.settings:
        text = "this model has no agents to count. Leave out --people-per-agent."
        raise InputError(text, place=place_of_scenario(inputs))
    return study


@dataclass(frozen=True)
class DecisionStudy(Study):
    """A choice between the pediatric model's strategies, by their cost and their effect."""

    compared: Strategies

    def _complete(self, tables: Tables, space: ParameterSpace) -> None:
        tables.notes.extend([*self.compared.passed_over, *space.notes(), *self.compared.notes()])


@dataclass(frozen=True)
class OutcomeStudy(Study):
    """Some outcomes of an adult model's strategies, as they are or less those of a comparator."""

    kind_prefix = "adult-"

    model: PopulationModel
    outcomes: list[str]
    comparator: str | None  # the last of the strategies that are evaluated
    has_default_outcomes: bool

    @classmethod
    def of(cls, inputs: Inputs[Any], request: Request) -> "OutcomeStudy":
        place = place_of_scenario(inputs)
        if request.threshold is not None and not hasattr(inputs.values, "economics"):
            raise InputError("this model has no threshold. Leave it out.", place=place)
        inputs = with_settings(inputs, {"economics.threshold": request.threshold})
        seed = limits.whole_number("seed", request.seed, 0, limits.SEED)
        make_model = outcomes_function(inputs.model)
        model = make_model(inputs, seed=seed, people_per_agent=request.people_per_agent)
        strategies = [_strategy_key(inputs, name) for name in as_names(request.strategies)]
        named = request.comparator
        comparator = None if named is None else _strategy_key(inputs, named)
        if not strategies and comparator is not None:
            strategies = [*(s for s in model.strategies if s == SHARED), *inputs.strategies]
        strategies = [name for name in strategies or model.strategies if name != comparator]
        if not strategies:
            raise InputError.coded("evaluate.only-comparator", place, name=named)
        outcomes = _chosen_outcomes(inputs, model, request.outcomes, comparator is not None)
        labels = [name or BASELINE for name in strategies]
        settings = {"seed": seed, **model.settings, "strategies": labels, "outcomes": outcomes}
        if comparator is not None:
            settings["comparator"] = comparator or BASELINE
            strategies.append(comparator)
        return cls(inputs, model, settings, strategies, outcomes, comparator, not request.outcomes)

    @property
    def labels(self) -> list[str]:
        """The names under which the strategies are reported."""
        return list(self.settings["strategies"])

    @cached_property
    def figures(self) -> pd.DataFrame:
        """A row for each reported figure: its outcome, any group, its strategy and its unit."""
        cases = product(self.outcomes, self.model.groups, self.labels)
        rows = [(*case, self.model.declared[case[0]].unit) for case in cases]
        table = pd.DataFrame(rows, columns=["outcome", self.model.group_column, "strategy", "unit"])
        return table.drop(columns="", errors="ignore")

    def figure_values(self, sums: Array) -> Array:
        """The evaluator's sums as [set, figure], with NaN where a figure has no value."""
        values = sums.reshape(*sums.shape[:2], len(self.model.groups), -1)
        values = values[..., [list(self.model.declared).index(name) for name in self.outcomes]]
        if self.comparator is not None:
            values = values[:, :-1] - values[:, -1:]
        values = np.where(np.isfinite(values), values, np.nan)
        return values.transpose(0, 3, 2, 1).reshape(len(sums), -1)

    @property
    def against(self) -> str:
        """The end of a table's title, which names any comparator."""
        comparator = self.settings.get("comparator")
        return f", as differences from {comparator}" if comparator else ""

    def part(self, title: str, frame: pd.DataFrame, role: Role, columns: Sequence[str]) -> Part:
        """A table in which these columns are in the unit of each row's outcome."""
        frame = frame[[*frame.columns.drop("unit"), "unit"]].reset_index(drop=True)
        if role == "headline" and len(frame) > _MOST_PRINTED_ROWS:
            role = "detail"
        return Part(title + self.against, frame, role, dict.fromkeys(columns, UNIT_BY_ROW))

    def _complete(self, tables: Tables, space: ParameterSpace) -> None:
        declared, notes = self.model.declared, tables.notes
        rows = [(name, outcome.title, outcome.unit) for name, outcome in declared.items()]
        listed = pd.DataFrame(rows, columns=["outcome", "meaning", "unit"])
        tables.parts["outcomes"] = Part("The outcomes that this model can report", listed)
        notes[:0] = self.model.notes
        others = [name for name in declared if name not in self.outcomes]
        if others and self.has_default_outcomes:
            notes.append(Message("evaluate.other-outcomes", names=others))
        names = [name for name in self.inputs.strategies if name in space.strategies]
        evaluated = only_strategies(self.inputs, names)  # The others override nothing.
        notes += [*replace(space, scenario=evaluated).notes(), *overridden_notes(evaluated)]


@dataclass(frozen=True)
class ProjectionStudy(OutcomeStudy):
    """A country's totals under each strategy, and what each averts beside the comparator."""

    kind_prefix = "projection-"

    model: ProjectionModel

    @classmethod
    def of_scenario(cls, scenario: Scenario, request: Request, is_psa: bool) -> "ProjectionStudy":
        scenario = with_settings(scenario, {"economics.threshold": request.threshold})
        scenario, compared, _ = with_comparator(scenario, request.strategies, request.comparator)
        cohort = Cohort.checked(request.children, request.seed)
        comparator = compared.comparator or next(iter(scenario.strategies), SHARED)
        model = ProjectionModel.of(scenario, cohort, comparator, is_psa)
        outcomes = _chosen_outcomes(scenario, model, request.outcomes, has_comparator=False)
        settings, names = {**asdict(cohort), "outcomes": outcomes}, list(model.strategies)
        return cls(scenario, model, settings, names, outcomes, None, not request.outcomes)

    @property
    def labels(self) -> list[str]:
        return [name or BASE for name in self.evaluated_strategies]

    @contextmanager
    def evaluating(self, space: ParameterSpace, run: Run, *identity: Any) -> Iterator[Evaluate]:
        refuse_replaced(space)  # before a checkpoint is begun
        with super().evaluating(space, run, *identity) as evaluate:
            yield evaluate

    def by_year(self, sums: Array) -> Part:
        """The median and the middle 95% of the draws, in each year."""
        yearly = sums[:, :, 0, len(self.model.declared) :].reshape(len(sums), -1)
        cases = product(self.labels, SPECTRUM_OUTPUTS, self.model.years)
        table = pd.DataFrame(cases, columns=["strategy", "outcome", "year"])
        for name, share in PERCENTILES.items():
            table[name] = np.quantile(yearly, share, axis=0)
        units = {"year": "year", **dict.fromkeys(PERCENTILES, "children" + IN_ALL)}
        return Part("At ages 0 to 14, by year, over the draws", table, "bulk", units)

    def _complete(self, tables: Tables, space: ParameterSpace) -> None:
        super()._complete(tables, space)
        tables.notes[:0] = invented_notes(self.inputs)
        for name in tables.parts.keys() & {"summary", "tornado", "points"}:
            part = tables.parts[name]  # The comparator averts nothing.
            values = part.frame.filter(["median", "value", "value_at_base"])
            kept = part.frame[values.notna().any(axis=1)].reset_index(drop=True)
            tables.parts[name] = replace(part, frame=kept)


def pediatric_only(inputs: Inputs[Any], option: str) -> InputError:
    """The error for an option of the pediatric model that was given for an adult one."""
    place = place_of_scenario(inputs)
    return InputError.coded("evaluate.pediatric-only", place, option=option, model=inputs.model)


def _strategy_key(inputs: Inputs[Any], name: str) -> str:
    """Validate a strategy that the user names. `baseline` stands for the shared inputs."""
    if name in inputs.strategies:
        inputs.strategy(name)  # any fault, before the work starts
        return name
    if name != BASELINE:
        remedy = suggest(str(name), [BASELINE, *inputs.strategies])
        text = f"there is no strategy '{name}'. {remedy}"
        raise InputError(text, place=place_of_scenario(inputs))
    return SHARED


def _chosen_outcomes(
    inputs: Inputs[Any], model: PopulationModel, names: Sequence[str] | None, has_comparator: bool
) -> list[str]:
    """Validate the outcomes that the user names, or else choose the model's headline ones."""
    declared, place = model.declared, place_of_scenario(inputs)
    usable = [name for name in declared if not (has_comparator and declared[name].is_relative)]
    for name in as_names(names):
        if name not in declared:
            remedy = suggest(str(name), declared)
            raise InputError(f"this model has no outcome '{name}'. {remedy}", place=place)
        if name not in usable:
            raise InputError.coded("evaluate.already-relative", place, name=name)
    return as_names(names) or [name for name in usable if declared[name].is_headline] or usable
