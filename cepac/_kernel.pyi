from cepac._typing import Array
from cepac.engine.model import Model

def simulate(
    model: Model,
    seed: int,
    first: int,
    children: int,
    counts: Array,
    records: Array | None = None,
    cd4_by_month: Array | None = None,
) -> None: ...
def random_bits(stream: int, count: int) -> list[int]: ...
def random_variates(stream: int, exponentials: Array, normals: Array) -> None: ...
