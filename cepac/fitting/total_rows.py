"""Rows of totals in a table of observed outcomes, which would count their children twice."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from cepac.fitting.observations import Observation
from cepac.messages import Caution, Fault, InputError, Message
from cepac.tables.table import is_total

_POOLED = ("all", "overall", "pooled", "combined", "both")  # as the first word of a name


def total_row_cautions(rows: Sequence[Observation]) -> list[Message]:
    """Refuse each row that is named as a total, and caution of those that only add up to one."""
    found = list(_totals(rows))
    if faults := [message for message in found if isinstance(message, Fault)]:
        raise InputError(*faults)
    return found


def _totals(rows: Sequence[Observation]) -> Iterator[Message]:
    alike = defaultdict(list)
    for row in rows:
        if not row.cannot_run:
            alike[row.outcome, row.from_months, row.months, row.split].append(row)
    for same in alike.values():
        for row in same:
            others = [other for other in same if other is not row]
            in_study = [other for other in others if other.study.lower() == row.study.lower()]
            adds_up = _adds_up(row, in_study) or _adds_up(row, others)
            has_parts = others if _names_a_total(row.study) or not row.study else in_study
            names = (row.study, row.arm, row.setting)
            is_pooled = any(name.lower().partition(" ")[0] in _POOLED for name in names)
            if (has_parts and any(map(_names_a_total, names))) or (adds_up and is_pooled):
                yield Fault("fitting.total-row", row.place)
            elif adds_up:
                yield Caution("fitting.like-total", row.place, children=row.children)


def _names_a_total(name: str) -> bool:
    """Whether a name is one such as `Total`, `Subtotal` or a pivot table's `North Total`."""
    words = name.lower().replace("subtotal", "total").replace("-", " ").strip(" :*").split()
    return any(map(is_total, words[:1] + words[-1:]))


def _adds_up(row: Observation, parts: Sequence[Observation]) -> bool:
    """Whether a row has the children of several others together, and their mean or their sum."""
    figures = [part.observed for part in parts]
    has_all = len(parts) > 1 and row.children == sum(part.children or 0 for part in parts)
    return has_all and min(figures) <= row.observed
