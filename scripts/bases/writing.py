"""Writes fitted values into the files of routine-care and trial-care."""

import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import pandas as pd

import cepac

INPUTS = Path(__file__).parents[2] / "inputs"
SOURCE = "fitted: to published cohorts and curves, by scripts/fit_bases.py"
_FILE_NAMES = {
    "events.risk": "event_risk",
    "events.risk_from_age_5": "event_risk_from_age_5",
    "transmission.by_delivery": "by_delivery",
    "transmission.breastfeeding": "breastfeeding",
}


def write_base(name: str, scenario: cepac.Scenario, keys: Iterable[str]) -> None:
    """Write fitted numbers into the scenario's file, and fitted tables beside it."""
    folder, lines, sources = INPUTS / name, [], []
    for key in keys:
        value = scenario[key]
        if isinstance(value, pd.DataFrame) and len(value) > 1:
            file = _FILE_NAMES.get(key, key.removeprefix("regimens.").replace(".", "_")) + ".csv"
            _labelled(value).to_csv(folder / file, index=False, lineterminator="\n")
            lines.append(f'"{key}" = "{file}"\n')
        else:
            number = value.iloc[0, 0] if isinstance(value, pd.DataFrame) else value
            lines.append(f'"{key}" = {rounded(number)}\n')
        sources.append(f'"{key}" = "{SOURCE}"\n')
    blocks = iter(["".join(lines), "".join(sources)])
    path = folder / "scenario.toml"
    marked = r"(?<=to the next blank line\.\n)(.+\n)+"
    path.write_text(re.sub(marked, lambda _: next(blocks), path.read_text()))


def _labelled(table: pd.DataFrame) -> pd.DataFrame:
    """Round a table's fitted rows and label them. Any other row keeps its value and source."""
    is_fitted = table["source"].str.startswith("fitted")
    table.loc[is_fitted] = table[is_fitted].map(rounded).assign(source=SOURCE)
    edges = [name for name in table if name.endswith("_from")]
    return table.astype(dict.fromkeys(edges, int))


def rounded(cell: Any) -> Any:
    return float(f"{cell:.3g}") if isinstance(cell, float) else cell
