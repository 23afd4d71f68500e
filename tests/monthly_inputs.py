"""How the plain monthly model reads a scenario, which is all that it shares with the kernel."""

import math
from functools import cache

import pandas as pd

import cepac

IN_CARE = ("in_care", "suppressed", "failing")
ON_ART = ("suppressed", "failing")


class Inputs:
    """Values by key, and table cells found by scanning the rows. Each answer is remembered."""

    def __init__(self, scenario):
        self.events = scenario.event_names
        self.interventions = list(scenario.values.interventions or ())
        self.get, self.cell, self.by_age = cache(self._get), cache(self._cell), cache(self._by_age)
        self.cd4_bands, self.by_cd4 = cache(self._cd4_bands), cache(self._by_cd4)
        self.discount = cache(self._discount)
        self._scenario = scenario

    def _get(self, key, default=None):
        try:
            value = self._scenario[key]
        except cepac.InputError:
            return default
        if not hasattr(value, "columns"):
            return value
        return [
            {name: cell for name, cell in row.items() if name != "source" and pd.notna(cell)}
            for row in value.to_dict("records")
        ]

    def _cell(self, key, **where):
        rows = self.get(key)
        if not isinstance(rows, list):
            return rows
        (row,) = matching(rows, **where)
        ((name, value),) = ((name, value) for name, value in row.items() if name not in where)
        return 1 - math.exp(-value / 1200) if name == "rate_per_100_person_years" else value

    def _by_age(self, key, age, **where):
        return self._cell(key, age_from_months=min(age, self.get("end_age_months") - 1), **where)

    def _cd4_bands(self, key, is_young):
        """The table for such a child, its column of CD4, and the values at which bands begin."""
        column = "cd4_pct_from"
        if not is_young and self.get(f"{key}_from_age_5"):
            key, column = f"{key}_from_age_5", "cd4_count_from"
        rows = self.get(key) if isinstance(self.get(key), list) else [{}]
        return key, column, sorted({row.get(column, 0) for row in rows})

    def _by_cd4(self, key, age, bands_reached, **where):
        key, column, edges = self.cd4_bands(key, age < 60)
        return self._by_age(key, age, **{column: max(edges[:bands_reached])}, **where)

    def _discount(self, kind, months):
        rate = self.get(f"discounting.{kind}_annual_rate", self.get("discounting.annual_rate"))
        return (1 + rate) ** (-months / 12)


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
