"""Life tables of WHO, the UN, IHME and the HMD, read as monthly risks of death by sex and age."""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from pathlib import Path
from typing import Any

from cepac import limits
from cepac.messages import Caution, InputError, Message, Place, placed
from cepac.tables import bands, stated_units
from cepac.tables.bands import Band, BandError
from cepac.tables.cells import SEX, CellError, Number, decimal_mark, is_missing, shown, tidy
from cepac.tables.columns import with_sign
from cepac.tables.headings import SOURCE, bare_name
from cepac.tables.life_table_headings import (
    BOTH,
    PROBABILITY,
    RATE,
    Role,
    ValueColumn,
    columns_named,
    find_roles,
    measure_named,
    sex_named,
    split_sign,
    value_columns,
    with_sexes_above,
)
from cepac.tables.rows import Rows
from cepac.tables.sheets import Sheet
from cepac.tables.table import MONTHLY_RISK, TableKind
from cepac.tables.units import UNIT_WORDS, Scale

_AGES = Scale(Number("an age in months", high=12 * 150), "months", "years")
_SPAN = Number("the years in the age group, or -1 for the last,", low=-1, high=150)
_QUANTITIES = {
    RATE: Number("deaths per person-year, and not per 1,000,", high=10, percent="fraction"),
    PROBABILITY: Number("a probability", high=1, percent="fraction"),
}
_SEVERAL_IN_ROWS = {
    Role.COUNTRY: "tables.rows-of-countries",
    Role.YEAR: "tables.rows-of-years",
    Role.VARIANT: "tables.rows-of-variants",
}
_OLD_AGE_MONTHS = 12 * 80  # below it, no country has a death for each year lived


@dataclass(frozen=True, eq=False)
class MortalityKind(TableKind):
    """Monthly risks by `sex` and `age_from_months`, for which a life table may stand."""

    life_table_caution: Message | str = ""  # on using one for this input

    def read(self, typed: Any, folder: Path, place: Place) -> Rows:
        def header_test(row: Sequence[Any]) -> int:
            return self.layout.headings.count(row) or columns_named(row)

        sheet = self.layout.sheet(typed, folder, place, header_test)
        top = sheet.rows[: 1 if sheet.inline else limits.ROWS_ABOVE_HEADER + 1]
        counts = [columns_named(row) for row in top]
        usual_columns = {h.name for row in top for h in map(self.layout.headings.match, row) if h}
        if any(counts) and not usual_columns & (self.layout.columns.keys() - self.by.keys()):
            return _LifeTable(sheet, counts.index(max(counts))).rows(self.life_table_caution)
        try:
            if sheet.inline:
                return self.layout.read(typed, folder, place)
            return self.layout.from_sheet(sheet)
        except InputError as error:
            if (fault := error.cause).code != "tables.unknown-headings":
                raise
            raise InputError.coded("tables.not-a-life-table", fault.place, **fault.values) from None


@dataclass(frozen=True)
class _Measurement:
    """The cell of one death rate or probability of dying, and the sex that it is for."""

    row: int
    position: int
    measure: str
    sex: str
    sign: str


class _LifeTable:
    def __init__(self, sheet: Sheet, header_row: int) -> None:
        self._sheet, self._header_row = sheet, header_row
        self._header = sheet.rows[header_row]
        self._roles = {role: positions[0] for role, positions in find_roles(self._header).items()}
        self._values = value_columns(self._header)
        for above in reversed(sheet.rows[:header_row]) if Role.SEX not in self._roles else ():
            self._values = with_sexes_above(self._values, above)
        self._title = " ".join(str(c) for row in sheet.rows[:header_row] for c in row if c)
        is_of_rates = re.search(r"(?i)(^|, )death rates\b(?!.*month)", self._title)
        self._measure_in_title = RATE if is_of_rates else measure_named(self._title)
        self._body = [
            row
            for row in range(header_row + 1, len(sheet.rows))
            if sheet.rows[row] != self._header
            and sum(cell is not None for cell in sheet.rows[row]) > 1  # not a footnote
        ]
        if Role.AGE in self._roles:
            unit = bare_name(self._cell(header_row + 1, Role.AGE))
            if UNIT_WORDS.get(unit, "years") != "years":
                place = self._place(header_row + 1, self._roles[Role.AGE])
                raise InputError.coded("tables.unit-under-heading", place, words=unit)
        # WHO gives each value twice, and which of the two it rounds has changed over the years.
        twins = find_roles(self._header).get(Role.VALUE, [])
        self._twins = twins if self._values[0].position in twins else []
        self._read: list[float] = []
        self._units_row = None
        if self._body and Role.AGE in self._roles:
            age = bare_name(self._cell(self._body[0], Role.AGE))
            values = (sheet.cell(self._body[0], column.position) for column in self._values)
            if age in ("", "years") and all(re.match(r"\D", str(c)) for c in values):
                self._units_row = self._body.pop(0)
        self._cautions: list[Message] = []

    def rows(self, advice: Message | str) -> Rows:
        sheet = self._sheet
        self._refuse_broken_rows()
        self._name_dimensions()
        self._refuse_several_tables()
        entries = self._measurements()
        positions = {entry.position for entry in entries} | {*self._twins}
        texts = (sheet.cell(entry.row, position) for entry in entries for position in positions)
        mark = decimal_mark(texts, sheet.delimiter)
        risks = [
            risk
            for sex in dict.fromkeys(entry.sex for entry in entries)
            for risk in self._risks([e for e in entries if e.sex == sex], mark)
        ]
        cells = {
            "sex": tuple(entry.sex for entry, _, _ in risks),
            "age_from_months": tuple(age for _, age, _ in risks),
            MONTHLY_RISK: tuple(risk for _, _, risk in risks),
        }
        if entries[0].sex == BOTH:
            del cells["sex"]
            is_named = self._sex_in_title() or any(column.sex for column in self._values)
            if Role.SEX not in self._roles and not is_named:
                self._cautions.append(Caution("tables.life-table-without-sex", sheet.origin))
        is_whos = Role.INDICATOR in self._roles and "val" not in map(bare_name, self._header)
        if is_whos and min(self._read) < 0.01 and all(v == round(v, 3) for v in self._read):
            self._cautions.append(Caution("tables.life-table-rounded", sheet.origin))
        if Role.CITATION in self._roles:
            sources = (self._cell(entry.row, Role.CITATION) for entry, _, _ in risks)
            cells[SOURCE] = tuple(None if s is None else tidy(str(s)) for s in sources)
        notice = Caution("tables.life-table", sheet.origin, advice=advice)
        numbers = tuple(sheet.row_number(entry.row) for entry, _, _ in risks)
        return Rows(sheet.origin, cells, numbers, cautions=(notice, *dict.fromkeys(self._cautions)))

    def _cell(self, row: int, role: Role) -> Any:
        return self._sheet.cell(row, self._roles[role]) if role in self._roles else None

    def _place(self, row: int, position: int) -> Place:
        return self._sheet.place(row, position).at(column=self._header[position])

    def _refuse_broken_rows(self) -> None:
        sheet = self._sheet
        for row in self._body if sheet.delimiter else ():
            is_last = sheet.ends_mid_line and row == len(sheet.rows) - 1
            if any(sheet.rows[row][len(self._header) :]) or (
                is_last and len(sheet.rows[row]) < len(sheet.rows[row - 1])
            ):
                raise InputError.coded(
                    "tables.life-table-row-broken", sheet.origin.at(row=sheet.row_number(row))
                )

    def _name_dimensions(self) -> None:
        for position in find_roles(self._header).get(Role.DIMENSION, ()):
            cells = list(filter(None, (self._sheet.cell(row, position) for row in self._body)))
            if cells:
                self._roles.setdefault(Role.SEX if sex_named(cells[0]) else Role.AGE, position)
        if Role.AGE not in self._roles:
            raise InputError.coded("tables.life-table-without-ages", self._sheet.origin)

    def _refuse_several_tables(self) -> None:
        for role, code in _SEVERAL_IN_ROWS.items():
            self._refuse_several(code, (self._cell(row, role) for row in self._body))
        self._refuse_several("tables.columns-of-years", (c.year or None for c in self._values))
        # WHO's wide table has the year above each sex.
        above = [self._sheet.cell(self._header_row - 1, column.position) for column in self._values]
        years = (c for c in above if self._header_row and re.fullmatch(r"\d{4}", str(c)))
        self._refuse_several("tables.columns-of-years", years)

    def _refuse_several(self, code: str, cells: Iterable[Any]) -> None:
        names = list(dict.fromkeys(tidy(str(cell)) for cell in cells if cell is not None))
        if len(names) > 1:
            listed = [*names[:4], "..."] if names[4:] else names
            raise InputError.coded(code, self._sheet.origin, total=len(names), names=listed)

    def _measurements(self) -> list[_Measurement]:
        """A life table's cells to read: rates in preference to probabilities, by sex if given."""
        entries = [
            _Measurement(
                row, column.position, measure, self._sex(row, column), self._sign(row, column)
            )
            for column in self._values
            for row in self._body
            if (measure := column.measure or self._measure(row))
        ]
        # The last age group's probability is 1, and so gives no rate.
        entries = [entry for entry in entries if entry.measure == RATE] or entries
        if not entries:
            is_named = Role.INDICATOR in self._roles
            code = "tables.life-table-without-rates" if is_named else "tables.life-table-of-what"
            raise InputError.coded(code, self._sheet.origin)
        by_sex = [entry for entry in entries if entry.sex != BOTH]
        if len({entry.sex for entry in by_sex}) == 1:
            raise InputError.coded("tables.one-sex-only", self._sheet.origin, sex=by_sex[0].sex)
        return sorted(by_sex, key=lambda entry: SEX.choices.index(entry.sex)) or entries

    def _measure(self, row: int) -> str:
        """What a row holds, by its indicator or else by the title. Empty if it is of no use."""
        indicator = self._cell(row, Role.INDICATOR)
        if Role.INDICATOR not in self._roles:
            return self._measure_in_title
        if bare_name(self._cell(row, Role.CAUSE)) not in ("", "all_causes"):
            return ""
        return RATE if self._is_ihme_rate(row) else measure_named(indicator)

    def _is_ihme_rate(self, row: int) -> bool:
        names = (bare_name(self._cell(row, role)) for role in (Role.INDICATOR, Role.METRIC))
        return tuple(names) == ("deaths", "rate")

    def _sign(self, row: int, column: ValueColumn) -> str:
        """The `per 1000` or the like that holds for a value, wherever the table states it."""
        signs = [column.sign, "per 100000" if self._is_ihme_rate(row) else ""]
        for at in ((self._units_row, column.position), (row, self._roles.get(Role.UNIT))):
            if at[0] is None or at[1] is None or is_missing(cell := self._sheet.cell(at[0], at[1])):
                continue
            sign, words = split_sign(cell)
            signs.append(sign)
            with placed(self._place(at[0], at[1])):
                stated_units.factor(words, "deaths_per_person_year", _QUANTITIES[RATE])
        titles = (
            self._cell(row, Role.INDICATOR),
            self._title if self._measure_in_title else "",
        )
        return next(filter(None, [*signs, *(split_sign(title)[0] for title in titles)]), "")

    def _sex_in_title(self) -> str:
        """The sex in a title such as `Life tables (period 5x1), Females`, if it names just one."""
        words = re.findall(r"\b(?:(?:fe)?males?|men|women|total|both)\b", self._title.lower())
        sexes = set(map(sex_named, words))
        return sexes.pop() if len(sexes) == 1 else ""

    def _sex(self, row: int, column: ValueColumn) -> str:
        if column.sex or Role.SEX not in self._roles:
            return column.sex or self._sex_in_title() or BOTH
        if sex := sex_named(cell := self._cell(row, Role.SEX)):
            return sex
        place, choices = self._place(row, self._roles[Role.SEX]), (*SEX.choices, BOTH)
        raise InputError.coded("tables.unknown-label", place, value=shown(cell), choices=choices)

    def _risks(
        self, entries: list[_Measurement], mark: str | None
    ) -> list[tuple[_Measurement, int, float]]:
        """The starting age in months and the monthly risk of each age group of one sex."""
        groups = {entry.row: self._age_group(entry.row, mark) for entry in entries}
        entries = sorted(entries, key=lambda entry: groups[entry.row].start)
        starts = [groups[entry.row].start for entry in entries]
        for before, start, entry in zip(starts, starts[1:], entries[1:], strict=False):
            if start == before:
                place, group = self._place(entry.row, entry.position), groups[entry.row]
                other = next(band for band in groups.values() if band.start == start)
                if other.end != group.end:
                    values = {"first": other.text, "second": group.text}
                    raise InputError.coded("tables.age-groups-overlap", place, **values)
                raise InputError.coded("tables.age-group-twice", place, ages=group.text)
        try:
            bands.join(groups, _AGES)
        except BandError as error:
            raise error.at(self._place(error.row, self._roles[Role.AGE])) from None
        last = groups[entries[-1].row]
        end = math.inf if last.end is None else last.end + last.step * _includes_ends(groups)
        risks: list[tuple[_Measurement, int, float]] = []
        for entry, start, stop in zip(entries, starts, [*starts[1:], end], strict=True):
            if start > limits.AGE_MONTHS:
                return risks
            if entry.measure == PROBABILITY and stop == math.inf:
                if not risks:
                    place = self._place(entry.row, entry.position)
                    raise InputError.coded("tables.age-group-without-end", place)
                end = start  # a probability gives no rate without the years that it spans
                break
            risks.append((entry, round(start), self._risk(entry, start, stop, mark)))
        if end < limits.AGE_MONTHS:
            place = self._sheet.origin
            self._cautions.append(Caution("tables.life-table-ends", place, years=end / 12))
        return risks

    def _age_group(self, row: int, mark: str | None) -> Band:
        position, cell = self._roles[Role.AGE], self._cell(row, Role.AGE)
        try:
            if cell is None:
                raise CellError.coded("tables.empty-life-table-cell")
            namesakes = (n for n, name in enumerate(self._header) if name == self._header[position])
            if any(self._sheet.cell(row, twin) != cell for twin in namesakes):
                raise CellError.coded("tables.two-ages")
            if isinstance(cell, str) and not re.search(r"\d", cell):  # such as `All ages`
                raise CellError.coded("tables.not-an-age-group", value=shown(cell))
            band = bands.read(_who_age_range(cell), _AGES, mark)
            if band.excludes_start or band.start != round(band.start):
                raise CellError.coded("tables.unclear-age-group", ages=band.text)
            if band.end is None and (span := self._cell(row, Role.SPAN)) is not None:
                position = self._roles[Role.SPAN]
                years = -1 if span in ("+", "...", "…") else _SPAN.read(span, mark)
                band = replace(band, end=band.start + 12 * years if years > 0 else math.inf)
        except CellError as fault:
            raise fault.at(self._place(row, position)) from None
        return band

    def _risk(self, entry: _Measurement, start: float, stop: float, mark: str | None) -> float:
        """The monthly risk of death in an age group, assuming a constant hazard within it."""
        quantity = _QUANTITIES[entry.measure]
        if start < _OLD_AGE_MONTHS:
            quantity = replace(quantity, high=1)
        with placed(self._place(entry.row, entry.position)):
            value = self._most_precise(entry, quantity, mark)
        self._read.append(value)
        if entry.measure == RATE:
            return -math.expm1(-value / 12)
        return 1.0 if value == 1 else -math.expm1(math.log1p(-value) / (stop - start))

    def _most_precise(self, entry: _Measurement, quantity: Number, mark: str | None) -> float:
        """An entry's value. Of two columns that differ only by rounding, it is the longer."""
        values, faults = {}, []
        for position in self._twins or [entry.position]:
            if (cell := self._sheet.cell(entry.row, position)) is not None:
                cell = (
                    re.sub(r" ?\[.*\]$", "", cell) if isinstance(cell, str) else cell
                )  # its range
                try:
                    values[self._header[position]] = quantity.read(
                        with_sign(cell, entry.sign), mark
                    )
                except CellError as fault:
                    faults.append(fault)
        if not values:
            raise faults[0] if faults else CellError.coded("tables.empty-life-table-cell")
        steps = {value: _last_place(value) for value in values.values()}
        if max(steps) - min(steps) > 0.55 * max(steps.values()):  # one of them has been edited
            raise CellError.coded("tables.two-values", headings=values)
        return min(steps, key=steps.__getitem__)


def _last_place(value: float) -> float:
    """The size of a number's last digit: 0.001 for 0.048. A 0 is taken as 0.00."""
    return 10.0 ** int(Decimal(shown(value)).as_tuple().exponent) if value else 0.01


def _includes_ends(groups: dict[int, Band]) -> bool:
    """Whether age groups are written 5-9, 10-14, as is usual, and not 5-10, 10-15."""
    starts = {band.start for band in groups.values()}
    return not any(b.step and b.end != b.start and b.end in starts for b in groups.values())


def _who_age_range(cell: Any) -> Any:
    """WHO's codes for age groups, such as AGELT1, AGE1-4 and AGE85PLUS, as ranges."""
    if not isinstance(cell, str):
        return cell
    code = re.fullmatch(r"(?:AGEGROUP_)?(?:AGE|YEARS)(LT)?([\d-]+)(PLUS|\+)?", cell.strip().upper())
    return f"{'<' if code[1] else ''}{code[2]}{'+' if code[3] else ''}" if code else cell
