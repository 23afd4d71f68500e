"""Costs and effects at chosen values of the inputs, on the same children at every point."""

import hashlib
import json
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np

from cepac._typing import Array
from cepac.analysis.parameters import Point, Variation
from cepac.engine.cohort import Cohort, count_batches
from cepac.engine.counts import Counts
from cepac.engine.model import Model, build_model, fingerprint
from cepac.engine.workers import Workers
from cepac.outcomes.totals import batch_error
from cepac.outcomes.valuation import Valuation
from cepac.scenario.scenario import Scenario
from cepac.storage.checkpoint import Checkpoint

_BATCHES = 10  # few, since the base case's are kept in memory


def summed_outcomes(valuation: Valuation, batch: Array, effect: str) -> list[float]:
    """A batch's discounted cost and effect."""
    sums = valuation.sums(Counts.of(valuation.layout, batch))
    return [float(sums.get("discounted_cost", 0)), float(sums[effect])]


@dataclass(frozen=True)
class Outcomes:
    """Of every strategy at one point."""

    sums: Array  # [strategy, batch, cost or effect]
    children: Array  # [batch]
    threshold: float

    @property
    def cost(self) -> Array:
        return self.sums[..., 0].sum(axis=1) / self.children.sum()

    @property
    def effect(self) -> Array:
        return self.sums[..., 1].sum(axis=1) / self.children.sum()

    @property
    def net_benefit(self) -> Array:
        return self.threshold * self.effect - self.cost

    @property
    def preferred(self) -> int:
        return int(self.net_benefit.argmax())

    def lead(self, strategy: int, other: int | None = None) -> tuple[float, float]:
        """Net benefit over another strategy, by default the best, and its paired standard error."""
        benefit = self.net_benefit
        if other is None:
            other = int(np.where(np.arange(len(benefit)) == strategy, -np.inf, benefit).argmax())
        batches = (self.sums[strategy] - self.sums[other]) @ [-1, self.threshold]
        return float(benefit[strategy] - benefit[other]), batch_error(batches, self.children)


@dataclass
class Evaluator:
    """Points that differ only in prices or weights give the kernel one model, run once."""

    variation: Variation
    effect: str
    threshold: float
    cohort: Cohort
    workers: Workers
    checkpoint: Checkpoint
    _base_counts: dict[str, list[Array]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        for strategy in self.variation.strategies({}).values():
            self._base_counts[fingerprint(build_model(strategy))] = []

    def at(self, points: Sequence[Point]) -> list[Outcomes]:
        names, done = self.variation.scenario.strategies, self.checkpoint.done
        models: dict[str, Model] = {}
        waiting: dict[str, dict[str, Scenario]] = defaultdict(dict)
        for point in points:  # so any fault shows before the first run
            for name, strategy in self.variation.strategies(point).items():
                if _piece(point, name) not in done:
                    model = build_model(strategy)
                    models.setdefault(key := fingerprint(model), model)
                    waiting[key][_piece(point, name)] = strategy
        with self.workers.bar(len(models), "cohorts") as bar:
            for key, model in models.items():
                batches = list(self._counts(key, model))
                for piece, strategy in waiting[key].items():
                    valuation = Valuation(strategy, model.layout)
                    sums = [summed_outcomes(valuation, batch, self.effect) for batch in batches]
                    self.checkpoint.add(piece, sums)
                bar.update()
        children = np.diff(self.cohort.batch_edges(_BATCHES))
        return [
            Outcomes(np.array([done[_piece(point, n)] for n in names]), children, self.threshold)
            for point in points
        ]

    def _counts(self, key: str, model: Model) -> Iterable[Array]:
        kept = self._base_counts.get(key, [])
        if not kept:
            kept += count_batches(model, self.cohort, self.workers, _BATCHES)
        return kept


def _piece(point: Point, strategy: str) -> str:
    return hashlib.sha256(json.dumps([point, strategy]).encode()).hexdigest()[:24]
