"""Running children through the kernel. Their counts add up exactly, in any order."""

import math
import threading
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from cepac import _kernel, limits
from cepac._typing import Array
from cepac.engine.inputs import KernelInputs
from cepac.engine.tallies import Tallies
from cepac.engine.units import NONE

_scratch = threading.local()


@dataclass(frozen=True)
class Cohort:
    """The first so many children of a seed."""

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
    """A range of children, or only its members who belong to one group."""

    children: range
    group: int = NONE
    share: float = 1  # that the group has of the cohort


def tally_children(
    model: KernelInputs, seed: int, children: range, has_records: bool = False, group: int = NONE
) -> tuple[Tallies, Array | None]:
    """Simulate the children, or one group's among them. Returns their tallies and any records."""
    layout, size = model.layout, math.prod(model.layout.shape)
    records = layout.blank_records(len(children)) if has_records else None
    # Fresh memory is slow, so each thread keeps a matrix. It goes back only once it is zeros.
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
