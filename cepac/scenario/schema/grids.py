"""The inputs that a calibration may vary, and the values that it tries for each."""

from decimal import Decimal
from typing import Any

from cepac import limits
from cepac.messages.errors import InputError
from cepac.tables.cells import CD4_PCT, MONTHS, RATIO, CellError, Label
from cepac.tables.rows import TableLayout
from cepac.tables.table import ItemsKind, Table

# The keys that a calibration may vary. Those that are tables vary by age band.
FITTED_NUMBERS = {
    "cd4.mean_pct": CD4_PCT,
    "cd4.sd_pct": CD4_PCT,
    "mortality.acute_multiplier": RATIO,
}
FITTED_TABLES = {"cd4.decline": CD4_PCT, "mortality.chronic_multiplier": RATIO}
_FITTED = FITTED_NUMBERS | FITTED_TABLES


class _GridKind(ItemsKind):
    def check(self, table: Table) -> None:
        grid_values(table)


GRID = _GridKind(
    columns=TableLayout(
        {
            "input": Label(tuple(_FITTED)),
            "age_from_months": MONTHS,
            **dict.fromkeys(("lowest", "highest", "step"), RATIO),
        },
        [("input",), ("lowest",)],
        may_be_blank=("age_from_months", "highest", "step"),
    )
)


def grid_values(grid: Table) -> dict[tuple[str, int | None], tuple[float, ...]]:
    """The values to try, by key and the age of its band. Rows for the same input add up."""
    values: dict[tuple[str, int | None], set[float]] = {}
    for row, record in enumerate(grid.rows.records()):
        key, age = record["input"], record.get("age_from_months")
        try:
            if key in FITTED_NUMBERS and age is not None:
                raise CellError(f"{key} has no age bands. Leave age_from_months empty.")
            if key in FITTED_TABLES and age is None:
                raise CellError(f"{key} varies by age band. Fill in age_from_months.")
            values.setdefault((key, age), set()).update(map(_FITTED[key].read, _steps(record)))
        except CellError as fault:
            raise InputError(f"{grid.rows.place(row)}: {fault}") from None
    return {name: tuple(sorted(numbers)) for name, numbers in values.items()}


def _steps(record: dict[str, Any]) -> list[float]:
    """A row's values, in decimal arithmetic, so that 0.2 + 0.2 + 0.2 is 0.6."""
    lowest = Decimal(repr(record["lowest"]))
    highest = Decimal(repr(record.get("highest", record["lowest"])))
    step = Decimal(repr(record.get("step", 0)))
    if highest == lowest and ("highest" in record or not step):
        return [float(lowest)]
    if highest <= lowest or step == 0:
        raise CellError("give a highest above the lowest and a step above 0, or neither.")
    steps = (highest - lowest) / step
    if steps >= limits.GRID_VALUES:
        raise CellError(
            f"this makes more than the limit of {limits.GRID_VALUES:,} values. Take a longer step."
        )
    if abs(steps - round(steps)) > Decimal("1e-6"):
        raise CellError(f"steps of {step} from {lowest} do not land on {highest}. Change one.")
    return [float(lowest + step * index) for index in range(round(steps))] + [float(highest)]
