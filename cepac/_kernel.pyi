from typing import Any

import numpy as np

from cepac._typing import Array

LABELS: dict[str, tuple[str, ...]]
DTYPES: dict[str, np.dtype[Any]]

class Inputs:
    @classmethod
    def fields(cls) -> list[str]: ...

class Disease(Inputs): ...
class Care(Inputs): ...
class Mothers(Inputs): ...
class Testing(Inputs): ...

def simulate(
    model: Any,
    seed: int,
    first: int,
    children: int,
    counts: Array,
    records: Array | None = None,
    cd4_by_month: Array | None = None,
) -> None: ...
def random_bits(stream: int, count: int) -> list[int]: ...
def random_variates(stream: int, exponentials: Array, normals: Array) -> None: ...
