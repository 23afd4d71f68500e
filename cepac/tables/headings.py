"""Which column each cell of a header names, and in what unit."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from difflib import get_close_matches
from functools import cached_property
from itertools import filterfalse
from typing import Any, cast

from cepac.messages import InputError, Place, placed, suggest
from cepac.tables import bands, currencies, stated_units, units
from cepac.tables.cells import CellError, Label, Number, is_missing, shown, tidy

SOURCE = "source"
# To pass over a column like these would be to run another model than the user meant.
_STRATIFYING = re.compile(
    r".*_from(_.*)?|age|age_.*|cd4.*|sex|gender|event|event_history|status|mother_cd4|prophylaxis"
)
_PRICE_YEAR_WORDS = re.compile(r"(19|20)\d\d|in|at|constant|prices")  # as in `Cost (2024 US$)`
_STARTS_WITH_AMOUNT = re.compile(r"(?!\W*(per|x)\b|/)\S{0,4} ?\d", re.IGNORECASE)
_LIKE_A_UNIT = re.compile(r"\bper |/\w\w|^\W*(day|week|month|year|lb|pound|g|gram)s?\W*$", re.I)

Columns = Mapping[str, Number | Label]
CellPlace = Callable[[int], Place]  # of the heading at a position


@dataclass(frozen=True)
class Heading:
    """A column of the layout, as a header names it."""

    name: str
    unit: str = ""  # of an age
    sign: str = ""  # %, per 1000 or a currency, which holds for every cell
    words: str | None = None  # what else it says of the unit, such as `per year`
    is_exact: bool = False  # if not, it gives way to a column with the exact name
    needs_ranges: bool = False  # `age_months` stands for `age_from_months` only if it holds ranges
    position: int = 0  # in the header, from 0
    typed: str = ""  # as the user spelt it

    @property
    def rank(self) -> int:
        """Of two headings for one column, that of the higher rank is read."""
        return 2 if self.is_exact else 1 if self.words is None else 0

    @property
    def name_in_unit(self) -> str:
        """The column's name with the header's unit of age, such as `age_from_years`."""
        model_unit = units.unit_of(self.name)
        return self.name.removesuffix(model_unit) + (self.unit or model_unit)


def plain_name(cell: Any) -> str:
    return re.sub(r"[ _-]+", "_", tidy(str(cell)).lower()) if cell is not None else ""


def bare_name(cell: Any) -> str:
    """A name without its punctuation: `age_from_years` for `Age from (years)`."""
    return re.sub(r"[_.,:*/()\[\]]+", "_", plain_name(cell).replace("%", "_pct_")).strip("_")


@dataclass(frozen=True)
class Headings:
    """Matches the cells of a header to the columns of a kind of table."""

    columns: Columns
    required: Sequence[tuple[str, ...]]
    synonyms: Mapping[str, str]
    fallbacks: tuple[str, ...]
    strict: bool

    @cached_property
    def ends(self) -> dict[str, str]:
        """For each column of band starts, the column that may hold their ends."""
        numbers = (name for name, column in self.columns.items() if isinstance(column, Number))
        return {name: end for name in numbers if (end := bands.end_column(name))}

    @cached_property
    def _exact_spellings(self) -> dict[str, Heading]:
        known = {*self.columns, *self.ends.values(), SOURCE}
        names = {name: name for name in known} | dict(self.synonyms)
        return {
            spelling: Heading(name, units.unit_of(name), is_exact=name not in self.fallbacks)
            for spelling, name in names.items()
            if name in known
        }

    @cached_property
    def _loose_spellings(self) -> dict[str, Heading]:
        names = {
            name: replace(heading, is_exact=False)
            for name, heading in self._exact_spellings.items()
        }
        for name in self.ends:
            ranges = Heading(name, units.unit_of(name), needs_ranges=True)
            for word in ("", "_group", "_band", "_range"):
                # A name such as `year` is as likely to be a note on where the values are from.
                if _STRATIFYING.fullmatch(spelling := name.replace("_from", word)):
                    names.setdefault(spelling, ranges)
        for spelling, heading in list(names.items()):
            if heading.unit and isinstance(self.columns.get(heading.name), Number | None):
                stem = spelling.removesuffix(f"_{heading.unit}")
                for word, unit in units.UNIT_WORDS.items():
                    for name in (f"{stem}_{word}", f"{stem}_in_{word}"):
                        names.setdefault(name, replace(heading, unit=unit))
                if heading.needs_ranges:
                    names.setdefault(stem, replace(heading, unit=""))
        return names

    def match(self, cell: Any) -> Heading | None:
        if cell is None:
            return None
        exact = self._exact_spellings.get(plain_name(cell))
        if heading := exact or self._loose_spellings.get(bare_name(cell)):
            return heading
        words = bare_name(cell).split("_")
        for count in range(1, min(len(words), 8)):
            heading = self._loose_spellings.get("_".join(words[:count]))
            if heading and isinstance(column := self.columns.get(heading.name), Number):
                sign = "".join(filterfalse(_PRICE_YEAR_WORDS.fullmatch, words[count:]))
                if sign in ("pct", "percent") and column.percent != "refused":
                    return replace(heading, sign="%")
                if column.money and sign not in ("k", "m") and (not sign or currencies.codes(sign)):
                    return replace(heading, sign=sign.upper())
        for heading in self._with_unit_words(cell):
            with suppress(CellError):
                self._check_words(heading)
                return heading
        return None

    def is_number(self, heading: Heading | None) -> bool:
        name = heading.name if heading else ""
        return isinstance(self.columns.get(name), Number) or name in self.ends.values()

    def quantity(self, heading: Heading) -> Number:
        """The quantity in a column of numbers, or in that of a band's ends."""
        starts = {end: start for start, end in self.ends.items()}
        return cast(Number, self.columns[starts.get(heading.name, heading.name)])

    def _with_unit_words(self, cell: Any) -> Iterator[Heading]:
        """Each way to read a heading as a column's name and a unit, which is not yet checked."""
        words = bare_name(str(cell).replace("/", " per ").replace("*", " x ")).split("_")
        for count in reversed(range(1, min(len(words), 8))):
            heading = self._loose_spellings.get("_".join(words[:count]))
            if heading and self.is_number(heading) and not heading.needs_ranges:
                sign, text = "", " ".join(words[count:])
                if self.quantity(heading).percent == "fraction":
                    sign, text = stated_units.split_proportion(text)
                yield replace(heading, sign=sign, words=text)
        if {"cost", "costs", "price", "prices"}.intersection(words):
            # `Annual cost` may stand for `monthly_cost`, but `Cost` does not say what it is for.
            text = " ".join(words)
            is_monthly = "monthly_cost" in self.columns
            says_what = stated_units.has_period(text) or "per" in words
            if (says_what and is_monthly) or "cost" in self.columns:
                yield Heading("monthly_cost" if is_monthly else "cost", words=text)

    def _check_words(self, heading: Heading) -> None:
        words, name = heading.words or "", heading.name_in_unit
        stated_units.factor(words, name, self.quantity(heading))
        is_price = re.search(r"\b(cost|price)", words)
        if name == "monthly_cost" and is_price and not stated_units.has_period(words):
            raise CellError.coded("tables.not-for-a-period", words=words, name=name)

    def with_units(self, header: Sequence[Any], below: Sequence[Any], at: CellPlace) -> list[Any]:
        """The header with the units that the row `below` it gives. Empty if that row has values."""
        texts = {i: cell for i, cell in enumerate(below[: len(header)]) if not is_missing(cell)}
        if not all(isinstance(c, str) and not re.fullmatch(r"[\d.,]+", c) for c in texts.values()):
            return []
        joined = {i: f"{header[i]} ({text.strip('()[]')})" for i, text in texts.items()}
        matches = {i: self.match(joined[i]) for i in texts if header[i] is not None}
        numeric = [i for i in matches if self.is_number(matches[i] or self.match(header[i]))]
        likely = (i for i in numeric if matches[i] or _LIKE_A_UNIT.search(texts[i]))
        if all(_STARTS_WITH_AMOUNT.match(texts[i]) for i in likely):
            return []
        for i, match in matches.items():
            is_legend = "=" in texts[i] and self.match(header[i])
            if not match and (i in numeric or is_legend):
                raise InputError.coded("tables.unit-under-heading", at(i), words=texts[i])
        return [joined[i] if i in numeric else cell for i, cell in enumerate(header)]

    def count(self, row: Sequence[Any]) -> int:
        """How many columns a row names. Inexact names alone must cover all the required ones."""
        matched = [heading for heading in map(self.match, row) if heading]
        names = {heading.name for heading in matched} & self.columns.keys()
        is_exact = any(heading.is_exact and heading.name in names for heading in matched)
        return len(names) if is_exact or all(names & set(g) for g in self.required) else 0

    def find(
        self, header: Sequence[Any], place: Place, cell_place: CellPlace | None = None
    ) -> tuple[dict[str, Heading], tuple[str, ...]]:
        """The columns that are read, in the layout's order, and the names of the others."""
        cell_place = cell_place or (lambda position: place)
        matches = [
            replace(heading, position=position, typed=plain_name(cell))
            for position, cell in enumerate(header)
            if (heading := self.match(cell))
        ]
        matched: dict[str, Heading] = {}
        for heading in matches:
            names = self._rivals(heading.name)
            if any(other.name in names and other.rank > heading.rank for other in matches):
                continue
            if (first := matched.setdefault(heading.name, heading)) is heading:
                continue
            second = cell_place(heading.position)
            if heading.is_exact or first.typed == heading.typed:
                raise InputError.coded("tables.column-twice", second, name=heading.name)
            rivals = [first.typed, heading.typed]
            raise InputError.coded("tables.rival-columns", second, headings=rivals)
        for start, end in self.ends.items():
            if start not in matched and end not in self.columns:
                matched.pop(end, None)
        read = {heading.position for heading in matched.values()}
        others = {i: cell for i, cell in enumerate(header) if i not in read and plain_name(cell)}
        self._refuse_misspelt(others, matched, cell_place)
        for group in self.required:
            present = [matched[name].typed for name in group if name in matched]
            if len(present) > 1:
                raise InputError.coded("tables.rival-columns", place, headings=present)
            if not present:
                raise _missing_column(place, group, others.values())
        for position, cell in others.items():
            if self.strict and _STRATIFYING.fullmatch(plain_name(cell)):
                absent = self._absent(matched) or list(self.columns)
                raise unknown_column(cell_place(position), cell, absent)
        order = (*self.columns, *self.ends.values(), SOURCE)
        ignored = tuple(map(plain_name, others.values()))
        return {name: matched[name] for name in order if name in matched}, ignored

    def _rivals(self, name: str) -> set[str]:
        """The names of a column and of its alternatives, of which a table may have only one."""
        return {name}.union(*(group for group in self.required if name in group))

    def _absent(self, matched: Mapping[str, Heading]) -> list[str]:
        return [name for name in self.columns if not self._rivals(name) & matched.keys()]

    def _refuse_misspelt(
        self, others: dict[int, Any], matched: dict[str, Heading], place: CellPlace
    ) -> None:
        absent = self._absent(matched)
        needed = [name for name in absent if any(name in group for group in self.required)]
        for position, cell in others.items():
            for heading in self._with_unit_words(cell):
                if heading.name in needed and "per" in (heading.words or "").split():
                    with placed(place(position)):  # such as `Cost per tablet`
                        self._check_words(heading)
            name = plain_name(cell)
            # Records come with many columns, so there only a slip of the pen is taken for one.
            misspelt = get_close_matches(name, absent, cutoff=0.8 if self.strict else 0.9)
            if misspelt or get_close_matches(name, needed, cutoff=0.8):
                raise unknown_column(place(position), cell, absent)


def _missing_column(place: Place, names: Iterable[str], others: Iterable[Any]) -> InputError:
    """The fault of a header that has none of these `names`, but `others` that are not read."""
    unread = [shown(str(c)) for c in others if not stated_units.COLUMN.fullmatch(bare_name(c))]
    code = "tables.unknown-headings" if unread else "tables.missing-column"
    return InputError.coded(code, place, names=names, headings=unread, count=len(unread))


def unknown_column(place: Place, cell: Any, known: Sequence[str]) -> InputError:
    remedy = suggest(plain_name(cell), known)
    return InputError.coded("tables.unknown-column", place, heading=str(cell), remedy=remedy)
