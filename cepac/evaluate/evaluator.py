"""Calls that go once their callers use `evaluate` and a `Model`."""

from dataclasses import dataclass, replace
from typing import Any

from cepac.evaluate.cohort_model import BATCHES, CohortModel, TakeRecords
from cepac.evaluate.model import evaluate
from cepac.evaluate.population_model import PopulationModel
from cepac.evaluate.workers import spread_with_progress

__all__ = ["BATCHES", "Evaluator", "TakeRecords", "whole_runs"]


@dataclass
class Evaluator:
    space: Any
    outcomes: Any
    cohort: Any
    run: Any
    batch_count: int = BATCHES
    checkpoint: Any = None
    reader: Any = None

    def __post_init__(self) -> None:
        self.model: Any = CohortModel(self.outcomes, self.cohort, self.batch_count, self.reader)

    @classmethod
    def solving(cls, space: Any, names: Any, solver: Any, run: Any, kept: Any = None) -> Any:
        made = cls(space, names, None, run, 1, kept)
        made.model = PopulationModel(dict.fromkeys(names), solver.solve, solver.cases_per_task)
        return made

    @property
    def batches(self) -> Any:
        return self.cohort.batches(self.batch_count)

    def evaluate(self, sets: Any, own_children: bool = False) -> Any:
        model = replace(self.model, has_children_per_set=True) if own_children else self.model
        return evaluate(model, self.space, sets, self.run, self.checkpoint)

    def totals(self, take_records: Any = None) -> Any:
        return self.model.totals(self.space, self.run, take_records)


def whole_runs(space: Any, project: Any, run: Any) -> Any:
    results = spread_with_progress(run, project, list(space.base_values.values()), "runs")
    return zip(space.base_values, results, strict=True)
