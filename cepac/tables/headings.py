"""Which column each cell of a header names, and in what unit."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from difflib import get_close_matches
from functools import cached_property
from itertools import filterfalse
from typing import Any

from cepac.messages import InputError, Place, suggest
from cepac.tables import bands, currencies, units
from cepac.tables.cells import Label, Number, tidy

SOURCE = "source"
# To pass over a column like these would be to run another model than the user meant.
_STRATIFYING = re.compile(
    r".*_from(_.*)?|age|age_.*|cd4.*|sex|gender|event|event_history|status|mother_cd4|prophylaxis"
)
_PRICE_YEAR_WORDS = re.compile(r"(19|20)\d\d|in|at|constant|prices")  # as in `Cost (2024 US$)`

Columns = Mapping[str, Number | Label]
CellPlace = Callable[[int], Place]  # of the heading at a position


@dataclass(frozen=True)
class Heading:
    """A column of the layout, as a header names it."""

    name: str
    unit: str = ""  # of an age
    sign: str = ""  # % or a currency, which holds for every cell
    is_exact: bool = False  # if not, it gives way to a column with the exact name
    needs_ranges: bool = False  # `age_months` stands for `age_from_months` only if it holds ranges
    position: int = 0  # in the header, from 0
    typed: str = ""  # as the user spelt it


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
        return None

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
        exact = {heading.name for heading in matches if heading.is_exact}
        matched: dict[str, Heading] = {}
        for heading in matches:
            if not heading.is_exact and self._rivals(heading.name) & exact:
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
        self._refuse_lookalikes(others, matched, cell_place)
        for group in self.required:
            present = [matched[name].typed for name in group if name in matched]
            if len(present) > 1:
                raise InputError.coded("tables.rival-columns", place, headings=present)
            if not present:
                names = filter(None, map(plain_name, header))
                raise InputError.coded("tables.missing-column", place, names=group, header=names)
        order = (*self.columns, *self.ends.values(), SOURCE)
        ignored = tuple(map(plain_name, others.values()))
        return {name: matched[name] for name in order if name in matched}, ignored

    def _rivals(self, name: str) -> set[str]:
        """The names of a column and of its alternatives, of which a table may have only one."""
        return {name}.union(*(group for group in self.required if name in group))

    def _refuse_lookalikes(
        self, others: dict[int, Any], matched: dict[str, Heading], place: CellPlace
    ) -> None:
        absent = [name for name in self.columns if not self._rivals(name) & matched.keys()]
        needed = [name for name in absent if any(name in group for group in self.required)]
        for position, cell in others.items():
            name = plain_name(cell)
            # Records come with many columns, so there only a slip of the pen is taken for one.
            misspelt = get_close_matches(name, absent, cutoff=0.8 if self.strict else 0.9)
            misspelt = misspelt or get_close_matches(name, needed, cutoff=0.8)
            if misspelt or (self.strict and _STRATIFYING.fullmatch(name)):
                raise unknown_column(place(position), cell, absent or list(self.columns))


def unknown_column(place: Place, cell: Any, known: Sequence[str]) -> InputError:
    remedy = suggest(plain_name(cell), known)
    return InputError.coded("tables.unknown-column", place, heading=str(cell), remedy=remedy)
