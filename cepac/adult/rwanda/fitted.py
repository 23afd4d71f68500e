"""The fitted values among the inputs, and cautions where a user's values meet them unseen."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from cepac.messages.words import listed
from cepac.scenario.changes import Change, Entry
from cepac.scenario.citations import sources_of
from cepac.scenario.inputs import Inputs, draft_of
from cepac.scenario.keys import dotted
from cepac.scenario.listing import status_of
from cepac.scenario.sections import Key
from cepac.tables.table import MONTHLY_RISK, Table, has_values

ROUNDING = 0.005  # relative: fitted values are given to three figures


def fitted_rows(entry: Entry) -> list[int]:
    sources = sources_of(Change((), entry))
    return [row for row, source in enumerate(sources) if status_of(source)[0] == "fitted"]


def cautions(inputs: Inputs[Any]) -> Iterator[str]:
    """For inputs that extend the bundled ones. A full copy shows its user every fitted value."""
    draft = draft_of(inputs)
    if not any(entry.bundled_name for entry in draft.entries.values()):
        return
    for key, bundled in next(draft.bundled(inputs.model)).entries.items():
        is_flow = has_values(bundled.value) and bundled.value.kind.value == MONTHLY_RISK
        if not (is_flow and (own := draft.entries.get(key))):
            continue
        # Told by origin and value, since a user may cite a source for theirs.
        if own.bundled_name and own.value.typed_values == bundled.value.typed_values:
            continue
        yield from _of_replaced_flow(key, own.value, bundled, inputs.values.start_year)
        ratio_key = (*key[:-1], f"{key[-1]}_ratio")
        if (ratio := draft.entries.get(ratio_key)) and ratio.bundled_name:
            yield from _of_multiplied_flow(key, ratio_key, ratio)


def _of_replaced_flow(key: Key, own: Table, bundled: Entry, start_year: int) -> Iterator[str]:
    """A table that starts from the fitted value, and changes it in a later year, raises none."""
    records = bundled.value.rows.records()
    for row in fitted_rows(bundled):
        fitted, year = bundled.value.values[row], records[row].get("year_from")
        then = own.at(**{**own.axes, "year_from": [max(year or start_year, start_year)]})
        if not np.allclose(then, fitted, rtol=ROUNDING, atol=0):
            since = f" from {year}" if year else ""
            yield (
                f"Your {dotted(key)} replaces the bundled {fitted:g} a month{since}, which was "
                "fitted to the targets. Compare the two, or care may worsen where you meant it to "
                "improve. For a policy, keep that value and add a row with a later year_from."
            )


def _of_multiplied_flow(key: Key, ratio_key: Key, ratio: Entry) -> Iterator[str]:
    if values := sorted({ratio.value.values[row] for row in fitted_rows(ratio)}):
        yield (
            f"In some groups, your {dotted(key)} is multiplied by the bundled "
            f"{dotted(ratio_key)}, fitted as {listed([f'{value:g}' for value in values])}. To use "
            f"yours as it stands, set {dotted(ratio_key)} = 1."
        )
