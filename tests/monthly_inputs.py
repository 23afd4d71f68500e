"""How the plain monthly model reads a scenario, which is all that it shares with the kernel."""

import math
from functools import cache

import pandas as pd

import cepac

IN_CARE = ("in_care", "suppressed", "failing")
ON_ART = ("suppressed", "failing")


class Inputs:
    """Values by key, and table cells found by scanning the rows."""

    def __init__(self, scenario):
        self.events = scenario.event_names
        self.interventions = list(scenario.values.interventions or ())
        self.get, self.cell = cache(self._get), cache(self._cell)
        self._scenario = scenario

    def _get(self, key, default=None):
        try:
            value = self._scenario[key]
        except cepac.InputError:
            return default
        if not hasattr(value, "columns"):
            return value
        rows = value.drop(columns="source", errors="ignore").to_dict("records")
        return [{name: cell for name, cell in row.items() if pd.notna(cell)} for row in rows]

    def _cell(self, key, **where):
        rows = self.get(key)
        if not isinstance(rows, list):
            return rows
        (row,) = matching(rows, **where)
        ((name, value),) = ((name, value) for name, value in row.items() if name not in where)
        return 1 - math.exp(-value / 1200) if name == "rate_per_100_person_years" else value


def matching(rows, **where):
    for column, wanted in where.items():
        if column in rows[0]:
            if "_from" in column:
                wanted = max(row[column] for row in rows if row[column] <= wanted)
            rows = [row for row in rows if row[column] == wanted]
    return rows


def with_ratio(risk, ratio):
    return 1 - (1 - risk) ** ratio


def with_odds_ratio(share, ratio):
    return share * ratio / (1 - share + share * ratio) if ratio else 0
