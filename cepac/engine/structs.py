"""Arrays of the kernel's structs."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from cepac._kernel import DTYPES
from cepac._typing import Array

NONE = -1
NEVER = 30_000  # a month that no run reaches


def structs(name: str, rows: Iterable[Mapping[str, Any]]) -> Array:
    """An array of one of the kernel's structs, filled by the names of its fields."""
    dtype = DTYPES[name]
    return np.array([tuple(row[field] for field in dtype.names or ()) for row in rows], dtype)
