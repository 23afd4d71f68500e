"""Limits on input, far above real use. Past one, the input is refused before it is read."""

import operator
from typing import Any

from cepac.messages import InputError

SCENARIO_FILE_BYTES = 5_000_000
SCENARIO_SHEET_ROWS = 10_000
TABLE_FILE_BYTES = 50_000_000
UNPACKED_WORKBOOK_BYTES = 300_000_000
SPECTRUM_FILE_BYTES = 100_000_000  # of the zip, and of each file in it once unpacked
TABLE_ROWS = 1_000_000
TABLE_COLUMNS = 1_000
ROWS_ABOVE_HEADER = 50
EXTENDS_DEPTH = 20
KEY_DEPTH = 10
EVENT_TYPES = 15
ART_LINES = 10
INTERVENTIONS = 10
DATED_TESTS = 32  # of all the years and strategies of a projection
GROUP_ROWS = 10_000
GROUP_NAMES = 200
ADHERENCE_CLASSES = 20
CD4_STRATA = 32
AGE_MONTHS = 1_200
CHILDREN = 10_000_000_000
SEED = 2**63 - 1
THREADS = 1_024
STRATEGIES = 2_000  # in one analysis
DRAWS = 1_000_000
ADULT_AGENTS = 50_000_000  # alive at once
STEPS = 101  # of one input's range
GRID_VALUES = 1_000  # of one row
GRID_SETS = 100_000_000_000
SETS_TRIED = 10_000_000  # in one step of a search
SETS_KEPT = 1_000_000


def whole_number(name: str, value: Any, low: int, high: int) -> int:
    """Check an argument such as a cohort size. A float is taken if it is whole, as 1e6 is."""
    try:
        number = operator.index(
            int(value) if isinstance(value, float) and value.is_integer() else value
        )
    except TypeError:
        number = None
    if number is None or isinstance(value, bool) or not low <= number <= high:
        raise InputError.coded(
            "message.whole-number", name=name, value=repr(value), low=low, high=high
        )
    return number
