"""Reading the cells of a table a column at a time, since a cell's neighbours say what it means."""

import math
import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from numbers import Real
from typing import Any, TypeVar

from cepac.messages import Caution, InputError, Message
from cepac.tables import bands, currencies, stated_units, units
from cepac.tables.bands import Band, BandError
from cepac.tables.cells import (
    CellError,
    Label,
    Number,
    Printed,
    Unreadable,
    ambiguous_points,
    currency_sign,
    decimal_mark,
    is_missing,
    shown,
    tidy,
)
from cepac.tables.headings import SOURCE, Heading, unknown_column
from cepac.tables.sheets import Sheet
from cepac.tables.units import Scale

Value = TypeVar("Value")
MOST_FAULTS = 10  # that are listed for one table
_KILOGRAMS = re.compile(r"(?<=[\d+]) ?(kgs?|kilo(gram(me)?)?s?)\b\.?", re.IGNORECASE)


@dataclass
class ColumnReader:
    """Parses the columns of a sheet's data rows, and gathers the cautions that they raise."""

    sheet: Sheet
    rows: Sequence[int]
    may_be_blank: Sequence[str] = ()
    verbatim: bool = False
    cautions: list[Caution] = field(default_factory=list)
    age_units: Sequence[str] = ()  # which a column of units may give for the ages
    currency: str = ""
    _mark: str | None = ""  # the table's decimal mark
    # By a column's position: its cells without their units, and what converts each of them.
    _bare: dict[int, list[Any]] = field(default_factory=dict)
    _factors: dict[int, list[float]] = field(default_factory=dict)

    def cells(self, heading: Heading) -> list[Any]:
        position = heading.position
        return self._bare.get(position) or [self.sheet.cell(row, position) for row in self.rows]

    def find_decimal_mark(self, numeric: Sequence[Heading]) -> None:
        cells = (cell for heading in numeric for cell in self.cells(heading))
        self._mark = decimal_mark(cells, self.sheet.delimiter)

    def sources(self, heading: Heading) -> list[str | None]:
        def read(cell: Any) -> str:
            is_reference_number = isinstance(cell, float) and cell.is_integer()
            return shown(cell) if is_reference_number else tidy(str(cell))

        return self._read_cells(heading, read, lambda cell: cell is None)

    def labels(self, heading: Heading, label: Label) -> list[Any]:
        def is_blank(cell: Any) -> bool:
            if self.verbatim or not is_missing(cell):
                return cell is None
            return cell is None or tidy(cell).lower() not in (*label.choices, *label.synonyms)

        return self._read_cells(heading, lambda cell: label.read(cell, self._mark), is_blank)

    def check_units(self, heading: Heading, quantity: Number, beside: Sequence[Heading]) -> None:
        """Take the unit from the heading, each cell, its format and the columns `beside` it."""
        signs = [heading.sign, currencies.named(heading.words or "").upper()]
        cells, factors, converted = [], [], dict[float, str]()
        for index, typed in enumerate(self.cells(heading)):
            cell, words = _split_words(typed, heading)
            stated = [(h, self._unit_beside(index, h, heading, cell)) for h in beside]
            periods = {}  # the words that state each, by its factor
            for column, text in ((heading, heading.words), (heading, words), *stated):
                factor = self._factor(index, column, text, heading, quantity) if text else 1.0
                if text and stated_units.has_period(text):
                    periods[factor] = text
            if len(periods) > 1:
                fault = CellError.coded("tables.two-periods", units=map(shown, periods.values()))
                raise self._placed(index, heading, fault)
            cells.append(cell)
            factors.append(next(iter(periods), 1.0))
            converted |= periods
            if quantity.money:
                own = currency_sign(cell) or ("" if cell is typed else currencies.named(words))
                signs = list(
                    dict.fromkeys([*signs, own, *(currencies.named(t) for _, t in stated)])
                )
                if mixed := currencies.clash(signs):
                    raise self._placed(index, heading, CellError(currencies.mixed_message(*mixed)))
                self.currency = currencies.narrowest(signs)
        self._bare[heading.position] = cells
        converted.pop(1.0, None)
        for factor, text in converted.items():
            self._factors[heading.position] = factors
            self._caution("tables.converted", words=text, name=heading.name, months=1 / factor)

    def _unit_beside(self, index: int, column: Heading, heading: Heading, cell: Any) -> str:
        """What a column of units says of this cell, beyond what it or its heading shows."""
        typed = self.sheet.cell(self.rows[index], column.position)
        words = "" if is_missing(typed) else str(typed).removesuffix(".0")
        if column.name in ("unit", "units") and words.lower() in self.age_units:
            return ""  # it is that of the ages
        is_proportion = stated_units.proportion(f"{cell}{heading.sign}")
        return stated_units.split_proportion(words)[1] if is_proportion else words

    def _factor(
        self, index: int, column: Heading, words: str, heading: Heading, quantity: Number
    ) -> float:
        is_printed = isinstance(self.sheet.cell(self.rows[index], column.position), Printed)
        has_currency = column.name == "currency" or (is_printed and quantity.money)
        try:
            return stated_units.factor(words, heading.name_in_unit, quantity, has_currency)
        except CellError as fault:
            raise self._placed(index, column, fault) from None

    def numbers(self, heading: Heading, quantity: Number) -> list[Any]:
        scale, mark = self._scale(heading, quantity), self._decimal_mark(heading, quantity)
        if quantity.money and mark == "" and (ambiguous := ambiguous_points(self.cells(heading))):
            self._caution("tables.decimal-point", number=ambiguous[0])
        values = self._read_cells(
            heading, lambda c: scale.read(*scale.split(with_sign(c, heading.sign)), mark)
        )
        if factors := self._factors.get(heading.position):
            # Rounded, so that 180 a year is the very float that 15 a month is.
            values = [v and float(f"{v * f:.14g}") for v, f in zip(values, factors, strict=True)]
        return self._to_whole_ages(heading, scale, values)

    def bands(self, start: Heading, end: Heading | None, quantity: Number) -> list[Band | None]:
        """Each row's band, from a range in one cell or from a start and an end in two."""
        scale, mark = self._scale(start, quantity), self._decimal_mark(start, quantity)
        parsed = self._read_cells(start, lambda cell: bands.read(cell, scale, mark))
        if start.needs_ranges and all(band is None or band.end is None for band in parsed):
            raise unknown_column(self.sheet.origin, start.typed, [start.name])
        if not end:
            return parsed
        scale, ends = self._scale(end, quantity), self.cells(end)
        return self._by_row(end, lambda b, c: b and bands.with_end(b, c, scale, mark), parsed, ends)

    def starts(
        self,
        heading: Heading,
        quantity: Number,
        parsed: Sequence[Band | None],
        labels: Sequence[Sequence[Any]],
    ) -> list[Any]:
        """The starts of bands that join up among the rows with the same labels."""
        scale = self._scale(heading, quantity)
        starts: dict[int, float] = {}
        filled = {index: band for index, band in enumerate(parsed) if band}
        groups: dict[tuple[Any, ...], dict[int, Band]] = defaultdict(dict)
        for index, band in filled.items():
            groups[tuple(column[index] for column in labels)][index] = band
        try:
            for group in groups.values():
                starts |= bands.join(group, scale)
        except BandError as fault:
            raise self._placed(fault.row, heading, fault) from None
        if last := bands.bounded_last_band(list(filled.values()), scale):
            self._caution("tables.last-band-ends", heading=heading.typed, band=last.text)
        return self._to_whole_ages(heading, scale, list(map(starts.get, range(len(parsed)))))

    def spans(
        self, heading: Heading, quantity: Number, parsed: Sequence[Band | None]
    ) -> tuple[list[Any], list[Any]]:
        """The first and the last whole value of each band, for a table that keeps both."""
        scale = self._scale(heading, quantity)
        spans = self._by_row(heading, lambda b: bands.span(b, scale) if b else (None, None), parsed)
        return [first for first, _ in spans], [last for _, last in spans]

    def _read_cells(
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
                raise CellError.coded("tables.empty-cell")
            return read(cell)

        return self._by_row(heading, value, self.cells(heading))

    def _by_row(
        self, heading: Heading, read: Callable[..., Value], *columns: Iterable[Any]
    ) -> list[Value]:
        """Apply `read` to each row of `columns`. Faults are raised together, each with its cell."""
        values, faults = [], list[Message]()
        for index, items in enumerate(zip(*columns, strict=True)):
            try:  # and not `Faults.gathering`, which would cost more than reading the cell
                values.append(read(*items))
            except CellError as error:
                faults += self._placed(index, heading, error).faults
                if len(faults) == MOST_FAULTS:
                    break
        if faults:
            raise InputError(*faults)
        return values

    def _placed(self, index: int, heading: Heading, error: CellError) -> InputError:
        name = heading.name if heading.is_exact else heading.typed
        return error.at(self.sheet.place(self.rows[index], heading.position).at(column=name))

    def _caution(self, code: str, **values: Any) -> None:
        self.cautions.append(Caution(code, self.sheet.origin, **values))

    def _scale(self, heading: Heading, quantity: Number) -> Scale:
        return Scale(quantity, units.unit_of(heading.name), heading.unit)

    def _decimal_mark(self, heading: Heading, quantity: Number) -> str | None:
        if self._mark != "":
            return self._mark
        typed = self._scale(heading, quantity).in_header_unit
        return None if typed.may_have_thousands_points(self.cells(heading), self.currency) else ""

    def _to_whole_ages(self, heading: Heading, scale: Scale, values: list[Any]) -> list[Any]:
        """Round converted ages to the model's whole unit. Two that become equal are refused."""
        if not scale.quantity.whole:
            return values
        if not scale.model_unit:
            return [value if value is None else math.floor(value) for value in values]
        cells, whole, rounded = self.cells(heading), list(values), {}
        first_index: dict[int, int] = {}
        for index, age in enumerate(values):
            if age is None:
                continue
            try:
                whole[index], is_rounded = scale.whole(age)
                if values[other := first_index.setdefault(whole[index], index)] != age:
                    pair = {"first": shown(cells[other]), "second": shown(cells[index])}
                    raise CellError.coded(
                        "tables.same-whole-age", **pair, age=whole[index], unit=scale.model_unit
                    )
            except CellError as fault:
                raise self._placed(index, heading, fault) from None
            if is_rounded:
                text, nearest = shown(cells[index]).strip("'"), whole[index]
                rounded[age] = Message("tables.rounded-age", value=text, months=age, whole=nearest)
        if ages := list(rounded.values()):
            ages[5:] = [Message("tables.and-so-on")] if ages[5:] else []
            self._caution("tables.rounded-ages", heading=heading.typed, ages=ages)
        return whole


def _split_words(cell: Any, heading: Heading) -> tuple[Any, str]:
    """A cell's number, and any words that its text or its format adds, as in `$45 a quarter`."""
    if isinstance(cell, Printed):
        is_age = heading.unit and units.split_unit(cell)[1]  # which is converted as it is read
        return cell, "" if is_age else stated_units.without_scale(cell.words)
    if not isinstance(cell, str) or heading.unit:
        return cell, ""
    if heading.name.endswith("_kg"):  # which may stand anywhere in a band, as in `25 kg and over`
        return _KILOGRAMS.sub("", cell), ""
    is_band = {"from", "to"}.intersection(heading.name.split("_"))
    return (cell, "") if is_band else stated_units.split_amount(cell)


def with_sign(cell: Any, sign: str) -> Any:
    """Add to a cell the `%` or `per 1000` that its heading has, as `risk (%)` does."""
    if not sign or not stated_units.proportion(sign) or isinstance(cell, bool):
        return cell
    if isinstance(cell, Real):
        # With an exponent, no point can be a thousands mark.
        return f"{Decimal(repr(float(cell))):e}{sign}"
    is_bare = isinstance(cell, str) and cell[-1:].isdigit() and not stated_units.proportion(cell)
    return f"{cell}{sign}" if is_bare else cell
