"""Running children through the kernel. Their counts add up exactly, in any order."""

import math
import threading
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from cepac import _basic_kernel, _kernel, limits
from cepac._typing import Array
from cepac.engine.model import Model
from cepac.engine.structs import NONE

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

    def batches(self, count: int) -> list[range]:
        """The children's numbers, in batches that are as even as can be."""
        count = min(count, self.children)
        edges = (self.children * batch // count for batch in range(count + 1))
        return [range(*ends) for ends in pairwise(edges)]


@dataclass(frozen=True)
class Batch:
    """Some children by their numbers, or only those among them who belong to one group."""

    children: range
    group: int = NONE
    share: float = 1  # that the group has of the cohort


def count_children(
    model: Model,
    seed: int,
    children: range,
    has_records: bool = False,
    reuse: bool = False,
    group: int = NONE,
) -> tuple[Array, Array | None]:
    """Their counts and any records. With `reuse`, the counts last until this thread's next call.

    For a lifetime of a few thousand children, fresh memory costs a fifth of the kernel's time.
    With a `group`, by its position, only those of the children who belong to it are counted.
    """
    layout = model.layout
    counts = _blank_scratch(layout.shape) if reuse else np.zeros(layout.shape, np.longlong)
    records = layout.blank_records(len(children)) if has_records else None
    kernel = _basic_kernel if model.is_basic else _kernel
    kernel.simulate(model, seed, children.start, len(children), counts, records, group=group)
    return counts, records


def _blank_scratch(shape: tuple[int, ...]) -> Array:
    size = math.prod(shape)
    if len(getattr(_scratch, "counts", ())) < size:
        _scratch.counts = np.empty(size, np.longlong)
    _scratch.counts[:size] = 0
    return _scratch.counts[:size].reshape(shape)
