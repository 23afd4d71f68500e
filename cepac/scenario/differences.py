"""How two sets of inputs differ: by a section, a value, a band or a cell, or a whole table."""

from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

from cepac.messages import NOWHERE, Message, Place
from cepac.messages.words import in_words
from cepac.scenario import keys
from cepac.scenario.changes import DEFAULT, Entry
from cepac.scenario.descriptions import InputDescription
from cepac.scenario.inputs import Inputs, currency_of, draft_of, entries_of
from cepac.scenario.listing import as_text, is_listed_by_row, row_selectors
from cepac.scenario.prices.conversion import results_money
from cepac.scenario.prices.money import NO_CURRENCY, US_DOLLARS
from cepac.scenario.prices.years import is_price
from cepac.scenario.schema import quantities
from cepac.scenario.schema.country import COUNTRIES, COUNTRY
from cepac.scenario.sections import Key
from cepac.tables.cells import Number, shown
from cepac.tables.rows import SOURCE
from cepac.tables.table import Table, has_values

_MOST_ROWS_SHOWN = 6  # of a whole table
_BAND_CODES = {
    quantities.AGE: "edits.age-band",
    quantities.WEIGHT_KG: "edits.weight-band",
    quantities.PCT: "edits.cd4-pct-band",
    quantities.COUNT: "edits.cd4-count-band",
    quantities.MONTHS_ON_ART: "edits.months-on-art",
    quantities.MONTHS_OFF_ART: "edits.months-off-art",
    quantities.MONTHS_ILL: "edits.months-ill",
    quantities.MONTHS_IN_CARE: "edits.months-in-care",
}
_NOT_SET = Message("edits.not-set")


class Cell(NamedTuple):
    """A value as it is compared and shown. Only a number has a unit, and only a price has money."""

    value: Any
    unit: str = ""
    money: str = ""


Row = Mapping[str, Cell]  # by column, without its empty cells


@dataclass(frozen=True)
class Difference:
    """One thing that differs between two sets of inputs, with its sentence."""

    key: Key
    message: Message
    place: Place = field(default=NOWHERE, compare=False)
    old_row: int | None = field(default=None, compare=False)  # if it is of one row of a table
    new_row: int | None = field(default=None, compare=False)

    @property
    def subject(self) -> Message | str:
        """The input, and its band or row, in words."""
        return self.message.values["input"]


def differences(
    before: Inputs[Any], after: Inputs[Any], within: Collection[Key] = ((),)
) -> list[Difference]:
    """What differs in the values in force, `within` these keys or sections. Sources are ignored."""
    old, new = entries_of(before), entries_of(after)
    tops, found = {key[:1] for key in within}, list[Difference]()
    is_same_money = currency_of(before) == currency_of(after)
    for key in {**new, **old}:
        if is_same_money and key in old and key in new and _is_plainly_same(old[key], new[key]):
            continue
        if not ({key[:1], ()} & tops and any(keys.overlap(key, scope) for scope in within)):
            continue
        if key not in old and (section := _absent_section(before, key)):
            found += _switched(after, section, "edits.section-added", found)
            if new[key].origin == DEFAULT or new[key].value == _spec(after, key).field.default:
                continue
        elif key not in new and (section := _absent_section(after, key)):
            found += _switched(after, section, "edits.section-removed", found)
            continue
        found += _of_input(Value(before, key), Value(after, key))
    return found


def _is_plainly_same(old: Entry, new: Entry) -> bool:
    """A quick test, which most inputs pass, that spares building their rows."""
    first, second = (
        e.value.rows.cells if isinstance(e.value, Table) else e.value for e in (old, new)
    )
    return bool(first == second) and old.money == new.money


def _spec(inputs: Inputs[Any], key: Key, value: Any = None) -> InputDescription:
    return InputDescription(draft_of(inputs).schema, key, value)


def _absent_section(inputs: Inputs[Any], key: Key) -> Key:
    """The widest section around a key that these inputs have switched off, or the empty key."""
    sections = (key[:depth] for depth in range(1, len(key)))
    return next((section for section in sections if not inputs.values.is_on(section)), ())


def _switched(
    inputs: Inputs[Any], section: Key, code: str, found: Sequence[Difference]
) -> Iterator[Difference]:
    """The difference of a whole section, unless it has been found already."""
    if all(difference.key != section for difference in found):
        message = Message(code, input=_spec(inputs, section).label)
        yield Difference(section, message, Place.of(key=keys.dotted(section)))


class Value:
    """An input's value in one set of inputs, as rows of cells. A plain value is one cell."""

    def __init__(self, inputs: Inputs[Any], key: Key) -> None:
        self.key, self.entry = key, entries_of(inputs).get(key, Entry(None, DEFAULT))
        self.value = value = self.entry.value
        self.spec, self.results = _spec(inputs, key, value), results_money(draft_of(inputs).entries)
        self.is_grid = has_values(value) and not value.kind.is_list
        self.is_plain = not isinstance(value, Table) or (self.is_grid and not value.axes)

    @cached_property
    def rows(self) -> list[Row]:
        if not isinstance(table := self.value, Table):
            return [{"": self._plain_cell()}]
        return [
            {name: self._cell(cell, name, row) for name, cell in record.items() if name != SOURCE}
            for row, record in enumerate(table.rows.records())
        ]

    def _plain_cell(self) -> Cell:
        value, reader = self.value, self.spec.field.reader
        if value is None:
            return Cell(_NOT_SET)
        if isinstance(value, int | float) and not isinstance(value, bool):
            return self._amount(value, 0)
        if reader is COUNTRY:
            return Cell(COUNTRIES[value].name)
        is_prose = isinstance(value, str) and not reader
        return Cell(repr(" ".join(value.split())) if is_prose else as_text(value))

    def _cell(self, cell: Any, column: str, row: int) -> Cell:
        if column == self.value.value_column:
            return self._amount(cell, row)
        reader = self.value.kind.layout.columns.get(column)
        is_number = isinstance(reader, Number) and isinstance(cell, int | float)
        return Cell(_rounded(cell), reader.meaning) if is_number else Cell(as_text(cell))

    def _amount(self, number: float, row: int) -> Cell:
        money = (self.entry.money[row] if self.entry.money else None) or self.results
        money = replace(money, currency=US_DOLLARS) if money.is_dollars else money
        has_money = is_price(self.spec.field) and money.currency != NO_CURRENCY
        return Cell(_rounded(number), self.spec.unit, str(money) if has_money else "")

    def place(self, row: int | None = None) -> Place:
        """The key, after its sheet and cell or its table's file and row, if the user has those."""
        key, place = keys.dotted(self.key), self.entry.origin
        if row is not None:
            key += f"[{row_selectors(self.value)[row]}]" if self.is_grid else ""
            place = self.value.rows.place(row)
        is_in_file = not place.get("bundled") and (place.get("sheet") or place.get("row"))
        names = ("sheet", "row", "cell") if place.get("sheet") else ("file", "row")
        steps = tuple(step for step in place.steps if step[0] in names)
        return Place(steps if is_in_file and place.get("file") else ()).at(key=key)

    def band(self, row: int) -> list[Message | str]:
        """A row's bands and labels in words, as in "tb, ages 6 to under 12 months"."""
        words = list[Message | str]()
        for column, edges in self.value.axes.items():
            low = self.value.rows.cells[column][row]
            if column in _BAND_CODES:
                ends = [_rounded(edge) for edge in edges[edges.index(low) :][:2]]
                code = "edits.span" if ends[1:] else "edits.open-span"
                span = Message(code, low=ends[0], high=ends[-1])
                words.append(Message(_BAND_CODES[column], span=span))
            else:
                is_name = isinstance(low, str) and low not in ("yes", "no", "high", "low")
                words.append(low if is_name else _named(column, self.rows[row][column]))
        return words

    def row_in_words(self, row: int) -> Message:
        return Message("edits.cells", cells=[_named(*pair) for pair in self.rows[row].items()])

    def amount(self, row: int) -> Cell:
        return self.rows[row][self.value.value_column if isinstance(self.value, Table) else ""]

    def whole(self) -> Cell:
        """The whole value in a few words. A long table, and patients' records, are only counted."""
        if self.is_plain:
            cell = self.amount(0)
            for_all = Message("edits.one-for-all", value=cell.value)
            return cell._replace(value=for_all) if cell.unit else cell
        count, rows = len(self.rows), range(len(self.rows))
        is_short = count <= _MOST_ROWS_SHOWN and is_listed_by_row(self.value)
        if not self.is_grid:
            items = [Message("edits.item", cells=self.row_in_words(r)) for r in rows if is_short]
            return Cell(Message("edits.cells" if items else "edits.rows", count=count, cells=items))
        amounts = [self.amount(row).value for row in rows]
        if count == 1 and self.value.axes.keys() <= _BAND_CODES.keys():
            words = Message("edits.one-for-all", value=amounts[0])
        elif is_short:
            bands = [Message("edits.in-band", value=amounts[r], band=self.band(r)) for r in rows]
            words = Message("edits.cells", cells=bands)
        else:
            words = Message("edits.range", count=count, low=min(amounts), high=max(amounts))
        monies = dict.fromkeys(self.amount(row).money for row in rows)
        return Cell(words, self.spec.unit, ", ".join(monies))


def _rounded(number: float) -> float:
    """A number to the digits that every kind of file keeps, and whole if it can be."""
    number = float(shown(float(number)))
    return int(number) if number.is_integer() else number


def _named(column: str, cell: Cell) -> Message:
    return Message("edits.named", column=in_words(column), value=cell.value)


def _of_input(old: Value, new: Value) -> Iterator[Difference]:
    label, rows = new.spec.full_label, list[Difference]()
    if old.is_plain and new.is_plain:
        if _differ(before := old.amount(0), after := new.amount(0)):
            yield Difference(new.key, _was_and_now(label, before, after), new.place())
        return
    if not (old.is_plain or new.is_plain):
        lost, gained = _unmatched(old.rows, new.rows), _unmatched(new.rows, old.rows)
        if not (lost or gained):
            return
        if not new.is_grid and is_listed_by_row(old.value) and is_listed_by_row(new.value):
            rows = list(_of_items(old, new, lost, gained))
        elif new.is_grid and old.value.axes.keys() == new.value.axes.keys():
            is_partly_kept = max(len(gained), 1) < len(new.rows)
            rows = list(_of_bands(old, new)) if is_partly_kept else []
    whole = _was_and_now(Message("edits.whole-table", input=label), old.whole(), new.whole())
    yield from rows or [Difference(new.key, whole, new.place())]


def _differ(old: Cell, new: Cell) -> bool:
    return old != new and not old.value == new.value == 0  # in any money


def _unmatched(rows: Sequence[Row], others: Sequence[Row]) -> list[int]:
    """The positions of the rows that the others lack. The order of rows is no input."""

    def identity(row: Row) -> frozenset[object]:
        return frozenset((name, cell.value and cell) for name, cell in row.items())

    left, unmatched = Counter(map(identity, others)), []
    for position, row in enumerate(map(identity, rows)):
        left[row] -= 1
        unmatched += [position] if left[row] < 0 else []
    return unmatched


def _of_bands(old: Value, new: Value) -> Iterator[Difference]:
    """The bands of a table of values that were changed, added or removed."""
    old_rows, new_rows = (
        {selector: row for row, selector in enumerate(row_selectors(side.value))}
        for side in (old, new)
    )
    for selector in {**new_rows, **old_rows}:
        was, now = old_rows.get(selector), new_rows.get(selector)
        band = old.band(old_rows[selector]) if now is None else new.band(now)
        subject = Message("edits.part", input=new.spec.full_label, part=band)
        if now is None:
            # Its children now fall in a neighbouring band, if the band was one of a number.
            before, after = old.amount(old_rows[selector]), _amount_at(new, old, old_rows[selector])
            message = _was_and_now(subject, before, after, "edits.row-removed")
        elif was is None:
            before, after = _amount_at(old, new, now), new.amount(now)
            message = _was_and_now(subject, before, after, "edits.row-added")
        elif _differ(old.amount(was), new.amount(now)):
            message = _was_and_now(subject, old.amount(was), new.amount(now))
        else:
            continue
        yield Difference(new.key, message, new.place(now), was, now)


def _amount_at(table: Value, other: Value, row: int) -> Cell:
    """What a table gives where a row of another begins. It is not set for a label that it lacks."""
    point = {column: other.value.rows.cells[column][row] for column in other.value.axes}
    if any(isinstance(at, str) and at not in table.value.edges(c) for c, at in point.items()):
        return Cell(_NOT_SET)
    if (year := point.get("year_from")) and year < min(table.value.edges("year_from")):
        return Cell(_NOT_SET)  # a roll-out, which has not begun
    return table.amount(table.value.rows_at(**{c: [at] for c, at in point.items()}).item())


def _of_items(old: Value, new: Value, lost: list[int], gained: list[int]) -> Iterator[Difference]:
    """The edited cells, and the added and removed rows, of a table whose rows are items."""

    def shared_cells(pair: tuple[int, int]) -> int:
        return len(old.rows[pair[0]].items() & new.rows[pair[1]].items())

    edited: dict[int, int] = {}  # the old row that each new one is most like
    pairs = sorted(((a, b) for a in lost for b in gained), key=lambda pair: abs(pair[0] - pair[1]))
    for was, now in sorted(pairs, key=shared_cells, reverse=True):
        is_free = now not in edited and was not in edited.values()
        if is_free and 2 * shared_cells((was, now)) >= len(new.rows[now]):
            edited[now] = was
    if len(gained) == len(new.rows) > len(edited):
        return  # it is another table
    label = new.spec.full_label
    for now in gained:
        if now not in edited:
            message = Message("edits.item-added", input=label, after=new.row_in_words(now))
            yield Difference(new.key, message, new.place(now), None, now)
            continue
        before, after = old.rows[edited[now]], new.rows[now]
        kept = {name: cell for name, cell in after.items() if before.get(name) == cell}
        names = [cell.value for cell in kept.values() if not cell.unit]
        names = names or [_named(*next(iter(kept.items())))]
        for column in (column for column in {**after, **before} if column not in kept):
            subject = Message("edits.cell-of", input=label, row=names, column=in_words(column))
            old_cell, new_cell = (row.get(column, Cell(_NOT_SET)) for row in (before, after))
            message = _was_and_now(subject, old_cell, new_cell)
            message = message.changed(values={**message.values, "column": column})
            yield Difference(new.key, message, new.place(now), edited[now], now)
    for was in lost:
        if was not in edited.values():
            message = Message("edits.item-removed", input=label, before=old.row_in_words(was))
            yield Difference(new.key, message, new.place(), was, None)


def _was_and_now(
    subject: Message | str, old: Cell, new: Cell, code: str = "edits.changed"
) -> Message:
    """The sentence on a value. A unit is given once if it holds both before and after."""
    old_unit, new_unit = (
        Message("edits.in-money", unit=cell.unit, money=cell.money) if cell.money else cell.unit
        for cell in (old, new)
    )
    values = {"before": old.value, "after": new.value, "unit": new_unit or old_unit}
    if old_unit and new_unit and old_unit != new_unit:
        change = Message("edits.in-two-units", old_unit=old_unit, **values)
    else:
        change = Message("edits.in-unit" if values["unit"] else "edits.was-and-now", **values)
    return Message(code, input=subject, change=change, before=old.value, after=new.value)
