"""What is asked of an adult model: which outcomes, of which strategies, and against what."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from cepac import limits
from cepac._kinds import outcomes_function
from cepac._typing import Array
from cepac.analysis.requests import Request, refuse_agents
from cepac.evaluate.checkpoint import resuming
from cepac.evaluate.evaluator import Evaluator
from cepac.evaluate.parameters import ParameterSet
from cepac.evaluate.population_model import BASELINE
from cepac.evaluate.population_model import PopulationModel as Outcomes
from cepac.evaluate.space import ParameterSpace
from cepac.messages import InputError, suggest
from cepac.messages.units import UNIT_BY_ROW
from cepac.outcomes.contents import Part, Role
from cepac.results.classes import gather
from cepac.scenario.drafts import SHARED
from cepac.scenario.inputs import Inputs, draft_of
from cepac.scenario.preparing import shadow_notes, with_settings
from cepac.scenario.writing import to_toml

_MOST_PRINTED_ROWS = 100  # four outcomes on a grid of five by five


@dataclass(frozen=True)
class Study:
    inputs: Inputs[Any]
    request: Request
    model: Outcomes
    outcomes: list[str]
    strategies: list[str]  # without the comparator
    comparator: str | None

    @classmethod
    def of(cls, inputs: Inputs[Any], request: Request) -> "Study":
        if request.threshold is not None and not hasattr(inputs.values, "economics"):
            raise InputError(f"{inputs.name}: this model has no threshold. Leave it out.")
        inputs = with_settings(inputs, {"economics.threshold": request.threshold})
        request = replace(request, seed=limits.whole_number("seed", request.seed, 0, limits.SEED))
        model = outcomes_function(inputs.model)(
            inputs, seed=request.seed, people_per_agent=request.people_per_agent
        )
        if "people_per_agent" not in model.settings:
            refuse_agents(inputs, request.people_per_agent)
        strategies = [_strategy(inputs, name) for name in _listed(request.strategies)]
        comparator = None if request.comparator is None else _strategy(inputs, request.comparator)
        if not strategies and comparator is not None:
            strategies = [
                *(name for name in model.strategies if name == SHARED),
                *inputs.strategies,
            ]
        strategies = strategies or list(model.strategies)
        if not (strategies := [name for name in strategies if name != comparator]):
            raise InputError(
                f"{inputs.name}: no strategy is left to set against '{request.comparator}'. Name "
                "one with --strategy."
            )
        outcomes = _outcomes(inputs, model, _listed(request.outcomes), comparator is not None)
        return cls(inputs, request, model, outcomes, strategies, comparator)

    @property
    def chosen(self) -> list[str]:
        """The strategies to run, with any comparator last."""
        return self.strategies if self.comparator is None else [*self.strategies, self.comparator]

    @cached_property
    def figures(self) -> pd.DataFrame:
        """What each figure is of: its outcome, any group, its strategy and its unit."""
        labels = [name or BASELINE for name in self.strategies]
        rows = [
            (outcome, group, strategy, self.model.declared[outcome].unit)
            for outcome, group, strategy in product(self.outcomes, self.model.groups, labels)
        ]
        table = pd.DataFrame(rows, columns=["outcome", self.model.group_column, "strategy", "unit"])
        return table.drop(columns="", errors="ignore")

    @property
    def settings(self) -> dict[str, Any]:
        """With the scenario, all that is needed to ask again."""
        chosen = {
            "strategies": [name or BASELINE for name in self.strategies],
            "outcomes": self.outcomes,
        }
        against = {} if self.comparator is None else {"comparator": self.comparator or BASELINE}
        return {"seed": self.request.seed, **self.model.settings, **chosen, **against}

    @property
    def against(self) -> str:
        """For the end of a title."""
        if self.comparator is None:
            return ""
        return f", as differences from {self.comparator or BASELINE}"

    def evaluate(
        self, space: ParameterSpace, sets: Sequence[ParameterSet], *identity: Any
    ) -> Array:
        """As [set, figure]. `identity` is all else that a checkpoint's pieces depend on."""
        model, request = self.model, self.request
        own = () if request.run.checkpoint is None else (to_toml(self.inputs), self.settings)
        with resuming(request.run.checkpoint, *identity, *own) as kept:
            evaluator = Evaluator.solving(space, model.columns, model.solver, request.run, kept)
            found = evaluator.evaluate(sets)
        found = found.reshape(len(sets), len(space.strategies), len(model.groups), -1)
        found = found[..., [list(model.declared).index(name) for name in self.outcomes]]
        if self.comparator is not None:
            found = found[:, :-1] - found[:, -1:]
        found = np.where(np.isfinite(found), found, np.nan)
        return found.transpose(0, 3, 2, 1).reshape(len(sets), -1)

    def part(self, title: str, frame: pd.DataFrame, role: Role, figures: Sequence[str]) -> Part:
        """A table whose `figures` are in the unit of each row's outcome."""
        frame = frame[[*frame.columns.drop("unit"), "unit"]].reset_index(drop=True)
        if role == "headline" and len(frame) > _MOST_PRINTED_ROWS:
            role = "detail"
        return Part(title + self.against, frame, role, dict.fromkeys(figures, UNIT_BY_ROW))

    def result(
        self,
        kind: str,
        method: str,
        space: ParameterSpace,
        settings: dict[str, Any],
        notes: Sequence[str],
        parts: dict[str, Part],
    ) -> Any:
        declared = [(name, one.title, one.unit) for name, one in self.model.declared.items()]
        listed = pd.DataFrame(declared, columns=["outcome", "meaning", "unit"])
        parts = parts | {"outcomes": Part("The outcomes that this model can report", listed)}
        others = [name for name in self.model.declared if name not in self.outcomes]
        if others and not self.request.outcomes:
            notes = [*notes, f"Ask for others with --outcome: {', '.join(others)}."]
        draft = draft_of(self.inputs)
        kept = {name: own for name, own in draft.strategies.items() if name in space.strategies}
        run = type(self.inputs)(self.inputs.name, draft.entries, kept, draft.edition)
        notes = [*self.model.notes, *notes, *replace(space, scenario=run).notes()]
        title, settings = f"{self.inputs.name}: {method}", settings | self.settings
        return gather(kind, title, self.inputs, settings, [*notes, *shadow_notes(run)], parts)


def _listed(names: Sequence[str] | None) -> list[str]:
    return [names] if isinstance(names, str) else list(dict.fromkeys(names or ()))


def _strategy(inputs: Inputs[Any], name: str) -> str:
    if name in inputs.strategies:
        inputs.strategy(name)  # any fault, before the work starts
        return name
    if name != BASELINE:
        known = [BASELINE, *inputs.strategies]
        raise InputError(
            f"{inputs.name}: there is no strategy '{name}'. {suggest(str(name), known)}"
        )
    return SHARED


def _outcomes(
    inputs: Inputs[Any], model: Outcomes, asked: list[str], are_differences: bool
) -> list[str]:
    for name in asked:
        if name not in model.declared:
            raise InputError(
                f"{inputs.name}: this model has no outcome '{name}'. "
                f"{suggest(str(name), model.declared)}"
            )
        if are_differences and model.declared[name].is_relative:
            raise InputError(
                f"{inputs.name}: {name} is already a comparison, so a comparator cannot be taken "
                "from it. Leave out the comparator, or choose other outcomes."
            )
    usable = {
        name: one
        for name, one in model.declared.items()
        if not (are_differences and one.is_relative)
    }
    return asked or [name for name, one in usable.items() if one.is_headline] or list(usable)
