from typing import Any

import numpy as np

from cepac._typing import Array

LABELS: dict[str, tuple[str, ...]]
DTYPES: dict[str, np.dtype[Any]]

class Part:
    @classmethod
    def fields(cls) -> list[str]: ...

class Entry(Part): ...
class Interventions(Part): ...
class Disease(Part): ...
class Care(Part): ...
class Mothers(Part): ...
class Testing(Part): ...

class Inputs:
    source: Any
    def __init__(self, source: Any) -> None: ...

class Calendar:
    def __init__(
        self,
        periods: list[Inputs],
        period_of_date: Array,
        lifelong: tuple[Array, Array],
        infancy: tuple[Array, Array],
    ) -> None: ...

class Population:
    size: int
    def __init__(
        self, calendar: Calendar, stream: int, counts: Array, origin_date: int | None = None
    ) -> None: ...
    def branched(
        self, calendar: Calendar, date: int, counts: Array, origin_date: int
    ) -> Population: ...
    def bear(self, births: Array, infected_from_date: int) -> None: ...
    def advance(
        self, dates: Array, controls: Array, census: Array, trial_ages: range | None = None
    ) -> None: ...

def simulate(
    inputs: Inputs,
    seed: int,
    first: int,
    children: int,
    counts: Array,
    records: Array | None = None,
    cd4_by_month: Array | None = None,
    group: int = -1,
) -> None: ...
def random_bits(stream: int, count: int) -> list[int]: ...
def random_variates(stream: int, exponentials: Array, normals: Array) -> None: ...
