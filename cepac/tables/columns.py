"""Reading the cells of a table a column at a time, since a cell's neighbours say what it means."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from numbers import Real
from typing import Any, TypeVar

from cepac.messages import InputError
from cepac.tables import bands, currencies, units
from cepac.tables import units as ages
from cepac.tables.bands import Band, BandError
from cepac.tables.cells import (
    CellError,
    Label,
    Number,
    Printed,
    Unreadable,
    currency_sign,
    decimal_mark,
    doubtful_points,
    is_missing,
    shown,
    tidy,
)
from cepac.tables.headings import SOURCE, Heading, unknown_column
from cepac.tables.sheets import Sheet
from cepac.tables.units import Scale

Value = TypeVar("Value")


@dataclass
class ColumnReader:
    """Reads columns from these rows of a sheet, and gathers the cautions that they raise."""

    sheet: Sheet
    rows: Sequence[int]
    may_be_blank: Sequence[str] = ()
    verbatim: bool = False
    cautions: list[str] = field(default_factory=list)
    age_units: Sequence[str] = ()  # a column of units may be speaking of the ages
    currency: str = ""
    _mark: str | None = ""

    def cells(self, heading: Heading) -> list[Any]:
        return [self.sheet.cell(row, heading.at) for row in self.rows]

    def find_decimal_mark(self, numeric: Sequence[Heading]) -> None:
        cells = (cell for heading in numeric for cell in self.cells(heading))
        self._mark = decimal_mark(cells, self.sheet.delimiter)

    def sources(self, heading: Heading) -> list[str | None]:
        def read(cell: Any) -> str:
            is_reference_number = isinstance(cell, float) and cell.is_integer()
            return shown(cell) if is_reference_number else tidy(str(cell))

        return self._each(heading, read, lambda cell: cell is None)

    def labels(self, heading: Heading, label: Label) -> list[Any]:
        def is_blank(cell: Any) -> bool:
            if self.verbatim or not is_missing(cell):
                return cell is None
            return cell is None or tidy(cell).lower() not in (*label.choices, *label.synonyms)

        return self._each(heading, lambda cell: label.read(cell, self._mark), is_blank)

    def check_units(self, heading: Heading, quantity: Number, beside: Sequence[Heading]) -> None:
        """Refuse another unit or currency, in a cell's format or in a column `beside` it."""
        signs = [heading.sign]
        for count, cell in enumerate(self.cells(heading)):
            stated = [(h, str(self.sheet.cell(self.rows[count], h.at) or "")) for h in beside]
            if isinstance(cell, Printed) and not (heading.unit and ages.split_unit(cell)[1]):
                stated.append((heading, cell.words))
            for column, words in stated:
                try:
                    if (
                        column is heading
                        or ages.UNIT_WORDS.get(words.lower()) not in self.age_units
                    ):
                        units.refuse_other_period(words, heading.name, quantity.money)
                    if column is not heading and not units.proportion(f"{cell}{heading.sign}"):
                        units.refuse_other_scale(words, heading.name, quantity)
                except CellError as fault:
                    raise self._fault(count, column, fault) from None
            if quantity.money:
                own = [currencies.named(words) for h, words in stated if h is not heading]
                signs = list(dict.fromkeys([*signs, currency_sign(cell), *own]))
                if mixed := currencies.clash(signs):
                    raise self._fault(count, heading, currencies.mixed_message(*mixed))
                self.currency = currencies.narrowest(signs)

    def numbers(self, heading: Heading, quantity: Number) -> list[Any]:
        scale, mark = self._scale(heading, quantity), self._mark_for(heading, quantity)
        if quantity.money and mark == "" and (doubtful := doubtful_points(self.cells(heading))):
            self.cautions.append(
                f"{self.sheet.origin}: the point in {doubtful[0]} is read as a decimal point. "
                "If it sets off thousands, write the amounts without it."
            )
        values = self._each(heading, lambda c: scale.read(*scale.split(_signed(c, heading)), mark))
        return self._whole(heading, scale, values)

    def bands(self, start: Heading, end: Heading | None, quantity: Number) -> list[Band | None]:
        """Each row's band, from a range in one cell or from a start and an end in two."""
        scale, mark = self._scale(start, quantity), self._mark_for(start, quantity)
        found = self._each(start, lambda cell: bands.read(cell, scale, mark))
        if start.needs_ranges and all(band is None or band.end is None for band in found):
            raise unknown_column(self.sheet.origin, start.typed, [start.name])
        if not end:
            return found
        scale, ends = self._scale(end, quantity), zip(found, self.cells(end), strict=True)
        return self._by_row(end, (b and bands.with_end(b, cell, scale, mark) for b, cell in ends))

    def starts(
        self,
        heading: Heading,
        quantity: Number,
        found: Sequence[Band | None],
        labels: Sequence[Sequence[Any]],
    ) -> list[Any]:
        """The starts of bands that join up among the rows with the same labels."""
        scale = self._scale(heading, quantity)
        starts: dict[int, float] = {}
        given = {count: band for count, band in enumerate(found) if band}
        groups: dict[tuple[Any, ...], dict[int, Band]] = defaultdict(dict)
        for count, band in given.items():
            groups[tuple(column[count] for column in labels)][count] = band
        try:
            for group in groups.values():
                starts |= bands.join(group, scale)
        except BandError as fault:
            raise self._fault(fault.row, heading, fault) from None
        if last := bands.carried_on(list(given.values()), scale):
            self.cautions.append(
                f"{self.sheet.origin}: the last band of {heading.typed}, {last.text}, has an end, "
                "but its values hold beyond that too. If they should not, add a band."
            )
        return self._whole(heading, scale, [starts.get(count) for count in range(len(found))])

    def spans(
        self, heading: Heading, quantity: Number, found: Sequence[Band | None]
    ) -> tuple[list[Any], list[Any]]:
        """The first and the last whole value of each band, for a table that keeps both."""
        scale = self._scale(heading, quantity)
        spans = self._by_row(heading, (bands.span(b, scale) if b else (None, None) for b in found))
        return [first for first, _ in spans], [last for _, last in spans]

    def _each(
        self,
        heading: Heading,
        read: Callable[[Any], Value],
        is_blank: Callable[[Any], bool] = is_missing,
    ) -> list[Value | None]:
        may_be_blank = heading.name in (*self.may_be_blank, SOURCE)

        def value(cell: Any) -> Value | None:
            if isinstance(cell, Unreadable):
                raise CellError(cell.reason)
            if may_be_blank and is_blank(cell):
                return None
            if cell is None:
                raise CellError("the cell is empty or NaN. Fill it in, and unmerge merged cells.")
            return read(cell)

        return self._by_row(heading, map(value, self.cells(heading)))

    def _by_row(self, heading: Heading, values: Iterable[Value]) -> list[Value]:
        """Draw a value for each row from a lazy iterable, and name the row of any fault."""
        done: list[Value] = []
        try:
            for value in values:
                done.append(value)
        except CellError as fault:
            raise self._fault(len(done), heading, fault) from None
        return done

    def _fault(self, count: int, heading: Heading, fault: object) -> InputError:
        name = heading.name if heading.is_exact else heading.typed
        place = self.sheet.place(self.rows[count], heading.at).at(column=name)
        return (fault if isinstance(fault, InputError) else InputError(fault)).at(place)

    def _scale(self, heading: Heading, quantity: Number) -> Scale:
        return Scale(quantity, ages.unit_of(heading.name), heading.unit)

    def _mark_for(self, heading: Heading, quantity: Number) -> str | None:
        if self._mark != "":
            return self._mark
        typed = self._scale(heading, quantity).in_header_unit
        return None if typed.may_have_thousands_points(self.cells(heading), self.currency) else ""

    def _whole(self, heading: Heading, scale: Scale, values: list[Any]) -> list[Any]:
        """Ages that were given in another unit, as the whole numbers that the column takes."""
        if not scale.quantity.whole:
            return values
        if not scale.wanted:
            return [value if value is None else math.floor(value) for value in values]
        cells, whole, moved = self.cells(heading), list(values), {}
        first: dict[int, int] = {}
        for count, age in enumerate(values):
            if age is None:
                continue
            try:
                whole[count], is_moved = scale.whole(age)
                if values[other := first.setdefault(whole[count], count)] != age:
                    raise CellError(
                        f"{shown(cells[other])} and {shown(cells[count])} both come to "
                        f"{whole[count]} in whole {scale.wanted}. Keep one of them."
                    )
            except CellError as fault:
                raise self._fault(count, heading, fault) from None
            if is_moved:
                moved[age] = f"{shown(cells[count])} ({age:.2f} months) as {whole[count]}"
        if moved:
            listed = ", ".join(list(moved.values())[:5]).replace("'", "")
            self.cautions.append(
                f"{self.sheet.origin}: {heading.typed} is rounded to whole months, which takes "
                f"{listed}{', and so on' if len(moved) > 5 else ''}."
            )
        return whole


def _signed(cell: Any, heading: Heading) -> Any:
    """The cell with a % sign, if its heading has one, as `risk (%)` does."""
    if heading.sign != "%" or isinstance(cell, bool):
        return cell
    if isinstance(cell, Real):
        # With an exponent, no point can be a thousands mark.
        return f"{Decimal(repr(float(cell))):e}%"
    return f"{cell}%" if isinstance(cell, str) and cell[-1:].isdigit() else cell
