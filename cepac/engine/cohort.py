"""Running cohorts through the kernel in chunks, whose counts add up exactly in any order."""

import math
import threading
from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from cepac import _kernel, limits
from cepac._typing import Array
from cepac.engine.model import Model
from cepac.engine.workers import Workers

BATCHES = 100  # their spread gives a standard error, itself good to about 7%
_CHUNK_CHILDREN = 50_000  # a fraction of a second, so that Ctrl-C is prompt
_REMOTE_CHUNK_CHILDREN = 500_000  # worth the journey to another machine
_scratch = threading.local()


@dataclass(frozen=True)
class Cohort:
    """Which children: a seed's first so many."""

    children: int
    seed: int

    @classmethod
    def checked(cls, children: int, seed: int) -> "Cohort":
        return cls(
            limits.whole_number("children", children, 1, limits.CHILDREN),
            limits.whole_number("seed", seed, 0, limits.SEED),
        )

    def batch_edges(self, batches: int) -> list[int]:
        batches = min(batches, self.children)
        return [self.children * batch // batches for batch in range(batches + 1)]


@dataclass(frozen=True)
class Chunk:
    model: Model
    seed: int
    first: int
    children: int
    keep_records: bool = False


def count_chunk(chunk: Chunk, reuse: bool = False) -> tuple[Array, Array | None]:
    """With `reuse`, the counts last only until this thread's next such call.

    For a lifetime of a few thousand children, fresh memory costs a fifth of the kernel's time.
    """
    layout = chunk.model.layout
    counts = _blank_scratch(layout.shape) if reuse else np.zeros(layout.shape, np.longlong)
    records = layout.blank_records(chunk.children) if chunk.keep_records else None
    _kernel.simulate(chunk.model, chunk.seed, chunk.first, chunk.children, counts, records)
    return counts, records


def _blank_scratch(shape: tuple[int, ...]) -> Array:
    size = math.prod(shape)
    if len(getattr(_scratch, "counts", ())) < size:
        _scratch.counts = np.empty(size, np.longlong)
    _scratch.counts[:size] = 0
    return _scratch.counts[:size].reshape(shape)


def count_batches(
    model: Model,
    cohort: Cohort,
    workers: Workers,
    batches: int = BATCHES,
    take_records: Callable[[Array], None] | None = None,
) -> Iterator[Array]:
    """The counts of each batch of children. Batches depend on the cohort's size alone."""
    keep_records = take_records is not None
    size = _REMOTE_CHUNK_CHILDREN if workers.executor and not keep_records else _CHUNK_CHILDREN
    spans = list(pairwise(cohort.batch_edges(batches)))
    chunks = (
        Chunk(model, cohort.seed, first, min(size, end - first), keep_records)
        for start, end in spans
        for first in range(start, end, size)
    )
    with (
        closing(workers.map(count_chunk, chunks)) as results,
        workers.bar(cohort.children, "children") as bar,
    ):
        for start, end in spans:
            for first in range(start, end, size):
                counts, records = next(results)
                if first == start:
                    batch = counts
                else:
                    batch += counts
                if take_records and records is not None:
                    take_records(records)
                bar.update(min(size, end - first))
            yield batch
