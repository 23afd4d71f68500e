"""Running children through the kernel. Their counts add up exactly, in any order."""

import math
import threading
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from cepac import _kernel, limits
from cepac._typing import Array
from cepac.engine.model import Model
from cepac.engine.structs import NONE
from cepac.engine.tallies import Tallies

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


def tally_children(
    model: Model, seed: int, children: range, has_records: bool = False, group: int = NONE
) -> tuple[Tallies, Array | None]:
    """Their tallies and any records.

    With a `group`, by its position, only those of the children who belong to it are counted.
    """
    layout, size = model.layout, math.prod(model.layout.shape)
    records = layout.blank_records(len(children)) if has_records else None
    # Fresh memory is slow, so a thread keeps its own. It goes back only once it is zeros again.
    zeros = vars(_scratch).pop("zeros", None)
    if zeros is None or len(zeros) < size:
        zeros = np.zeros(size, np.longlong)
    matrix = zeros[:size].reshape(layout.shape)
    inputs = getattr(_scratch, "inputs", None)
    if inputs is None or inputs.source is not model:
        inputs = _scratch.inputs = _kernel.Inputs(model)
    _kernel.simulate(inputs, seed, children.start, len(children), matrix, records, group=group)
    tallies = Tallies.taken_from(matrix)
    _scratch.zeros = zeros
    return tallies, records
