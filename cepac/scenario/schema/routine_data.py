"""A long export of MER or DHIS2, added up over sites and sexes to the children's totals.

A row that totals others is passed over if it equals their sum, and refused if it does not.
"""

import math
import re
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import combinations, pairwise
from pathlib import Path
from typing import Any

from cepac.messages import Caution, InputError, Place, placed
from cepac.scenario.schema.quantities import AGE_15_MONTHS
from cepac.tables.cells import AsGiven, CellError, Number, is_date, shown, tidy
from cepac.tables.periods import months_of, period_text
from cepac.tables.rows import Rows, TableLayout
from cepac.tables.table import ItemsKind

ON_ART, STARTS = "TX_CURR", "TX_NEW"
SUPPRESSED, TESTED = "TX_PVLS_N", "TX_PVLS_D"
INFANTS_TESTED, INFANTS_EXPOSED = "PMTCT_EID_N", "PMTCT_EID_D"
CHILDHOOD = range(AGE_15_MONTHS)  # in months, as all ages here
_INDICATOR = re.compile(r"(TX_CURR|TX_NEW|TX_PVLS|PMTCT_EID)(?:[_ ]\(?([ND])\b)?(?![\w-])(.*)")
_LIKE_AN_INDICATOR = re.compile(r"TX.?(CURR|NEW|PVLS)|PMTCT.?EID")
_TOTAL = re.compile(r"(grand )?total|all( ages| sites| sexes)?|both( sexes)?|national|")
_AGES = re.compile(r"(?:(\d+) ?(?:-|\u2013|to) ?|(<=?|≤|under )) ?(\d+)|(\d+) ?(\+)?")
_NEARLY, _MOST_FALL = 0.1, 0.2
_OTHERS = ("fiscal_year", "numerator_denominator", "period_type", "disaggregate", "site", "sex")
_SYNONYMS = {
    "indicator": "data data_element dataelement dx indicator_name",
    "period": "pe period_name periodname quarter",
    "age_band": "age age_group ageasentered age_2019 trendsfine",
    "numerator_denominator": "numeratordenom",
    "disaggregate": "standardizeddisaggregate",
    "site": "facility sitename organisation_unit org_unit orgunit orgunituid ou district psnu",
}
_LAYOUT = TableLayout(
    {
        **dict.fromkeys(("indicator", "period", "age_band", *_OTHERS), AsGiven()),
        "value": Number("a number of people", is_head_count=True),
    },
    [("indicator",), ("period",), ("age_band",), ("value",)],
    may_be_blank=("age_band", "value", *_OTHERS),
    strict=False,
    synonyms={word: name for name, words in _SYNONYMS.items() for word in words.split()},
)


@dataclass(frozen=True)
class Figure:
    """One row of an export. An empty site or sex is the total of them all."""

    indicator: str
    months: range
    ages: range
    value: float
    place: Place
    site: str = ""
    sex: str = ""
    support: str = ""  # MER's DSD or TA, which add up
    disaggregate: str = ""


def figures_in(rows: Rows) -> list[Figure]:
    """The rows that count children, of the indicators that a projection takes."""
    figures = []
    for number, row in enumerate(rows.records()):
        match = _INDICATOR.match(_text(row["indicator"]).upper())
        if not match or "value" not in row:
            continue
        if "target" in _text(row, "period_type") + match[3].lower():
            continue
        place, (name, part, rest) = rows.place(number), match.groups()
        part = part or _text(row, "numerator_denominator")[:1].upper()
        if name == "TX_PVLS" and not part:
            raise InputError.coded("routine.which-part", place)
        name += "" if name in (ON_ART, STARTS) else f"_{part or 'N'}"
        with placed(place):
            months = months_of(row["period"], row.get("fiscal_year"))
            ages = CHILDHOOD if name == INFANTS_EXPOSED else ages_in_months(row.get("age_band"))
        site, sex = ("" if _TOTAL.fullmatch(t := _text(row, n)) else t for n in ("site", "sex"))
        support = "TA" if re.search(r"\bTA\b", rest) else ""
        split = _text(row, "disaggregate") + re.sub(r"\b(DSD|TA)\b", "", rest)
        split += _text(row, "age_band") if name == INFANTS_EXPOSED else ""
        if ages:
            labels = site, sex, support, split
            figures.append(Figure(name, months, ages, row["value"], place, *labels))
    return figures


def _text(cell: Any, column: str = "") -> str:
    cell = cell.get(column, "") if column else cell
    return tidy(cell if isinstance(cell, str) else shown(cell)).lower()


def ages_in_months(cell: Any) -> range:
    """A band's ages in months. It is empty for adults, for an unknown age and for all ages."""
    text = "" if cell is None else _text(cell)
    if _TOTAL.fullmatch(text) or "unknown" in text:
        return range(0)
    bare, unit = re.sub(r" ?(years?|yrs?|y|months?|mo?)\b\.?", "", text), 12
    if is_date(cell) or not (match := _AGES.fullmatch(bare)):
        code = "routine.band-is-date" if is_date(cell) else "routine.not-a-band"
        raise CellError.coded(code, value=shown(cell))
    first, sign, last, alone, is_open = match.groups()
    if re.search(r"(\d| )(months?|mo?)\b", text):  # MER's bands of months share their ends
        unit, sign = 1, "<"
    end = 1_200 if is_open else int(last or alone) + (sign not in ("<", "under "))
    ages = range(unit * int(first or alone or 0), unit * end)
    if not ages or ages.start < CHILDHOOD.stop < ages.stop:
        raise CellError.coded("routine.band-passes-15", value=shown(cell))
    return ages if ages.start < CHILDHOOD.stop else range(0)


def _band_text(ages: range) -> str:
    if ages.start % 12 or ages.stop % 12:
        return f"{ages.start} to {ages.stop} months"
    return f"{ages.start // 12} to {ages.stop // 12 - 1} years"


def grouped(figures: Iterable[Figure], by: Callable[[Figure], Hashable]) -> list[list[Figure]]:
    groups = defaultdict(list)
    for figure in figures:
        groups[by(figure)].append(figure)
    return list(groups.values())


def without_totals(
    figures: Sequence[Figure], holds: Callable[[Figure, Figure], bool]
) -> list[Figure]:
    """The figures that hold no other. Each of the rest must be the sum of those that it holds."""
    parts = [one for one in figures if not any(holds(one, o) for o in figures if o is not one)]
    for whole in (one for one in figures if one not in parts):
        summed = sum(part.value for part in parts if holds(whole, part))
        if not math.isclose(summed, whole.value):
            values = {"indicator": whole.indicator, "total": whole.value, "summed": summed}
            raise InputError.coded("routine.does-not-add-up", whole.place, **values)
    return parts


def covers(outer: range, inner: range) -> bool:
    return outer.start <= inner.start and inner.stop <= outer.stop


def _overlap(first: range, second: range) -> bool:
    return first.start < second.stop and second.start < first.stop


def _holds_children_of(whole: Figure, part: Figure) -> bool:
    return whole.sex in ("", part.sex) and covers(whole.ages, part.ages)


def _of_one_site(figures: Sequence[Figure]) -> list[Figure]:
    """A site's rows of one indicator and period, such that no child is in two."""
    for first, second in combinations(figures, 2):
        if (first.ages, first.sex) == (second.ages, second.sex):
            raise InputError.coded("routine.twice", second.place, other=first.place.get("row"))
    parts = without_totals(figures, _holds_children_of)
    for first, second in combinations(parts, 2):
        is_same_sex = first.sex == second.sex or not (first.sex and second.sex)
        if is_same_sex and _overlap(first.ages, second.ages):
            other = first.place.get("row")
            raise InputError.coded("routine.bands-overlap", second.place, other=other)
    return parts


def _of_each_site(figures: Sequence[Figure]) -> list[Figure]:
    if others := [figure for figure in figures if figure.disaggregate != figures[0].disaggregate]:
        values = {"indicator": others[0].indicator, "other": figures[0].place.get("row")}
        raise InputError.coded("routine.two-splits", others[0].place, **values)
    by_site = grouped(figures, lambda figure: (figure.site, figure.support))
    return [part for of_site in by_site for part in _of_one_site(of_site)]


def _added_up(parts: Sequence[Figure]) -> Iterator[Figure]:
    """One indicator and period over all sites, in the narrowest bands that they all share."""
    sites = list(map(sum_of, grouped(parts, lambda figure: figure.site)))
    if len(sites) > 1:
        totals = [site for site in sites if not site.site]
        summed = sum_of(site for site in sites if site.site)
        without_totals([*totals, summed], lambda whole, part: not whole.site)
        parts = [part for part in parts if part.site]
    bands: list[list[Figure]] = []
    for part in sorted(parts, key=lambda figure: figure.ages.start):
        if not bands or part.ages.start >= max(figure.ages.stop for figure in bands[-1]):
            bands.append([])
        bands[-1].append(part)
    return map(sum_of, bands)


def sum_of(figures: Iterable[Figure]) -> Figure:
    first, *others = every = list(figures)
    ages = range(min(f.ages.start for f in every), max(f.ages.stop for f in every))
    return replace(first, ages=ages, value=first.value + sum(other.value for other in others))


def _check_named_totals(figures: Sequence[Figure]) -> Iterator[Caution]:
    """Refuse a site that totals others, as a nation does. Give a caution if it nearly does."""
    sites = [sum_of(of_site) for of_site in grouped(figures, lambda figure: figure.site)]
    sites = [site for site in sites if site.site and site.value]
    total = sum(site.value for site in sites)
    for site in (site for site in sites if re.search(r"(\b|sub)total\b", site.site)):
        raise InputError.coded("routine.site-is-total", site.place, site=site.site)
    if len(sites) > 2:
        *_, second, largest = sorted(sites, key=lambda site: site.value)
        levels = total / largest.value if largest.value > second.value else 0
        if math.isclose(levels, 2) or math.isclose(levels, 3):
            raise InputError.coded("routine.site-is-total", largest.place, site=largest.site)
        if abs(levels - 2) < _NEARLY:
            yield Caution("routine.site-like-total", largest.place, site=largest.site)


def _unreported(figures: Sequence[Figure]) -> Iterator[Caution]:
    """Cautions on signs that some sites have not reported."""
    given = {(f.indicator, f.months, f.site) for f in figures}
    lone = [
        of_site[0]
        for of_site in grouped(figures, lambda f: (f.indicator, f.months, f.site))
        if (first := of_site[0]).indicator.endswith("_D") and first.site
        if (first.indicator[:-1] + "N", first.months, first.site) not in given
    ]
    if lone:
        yield Caution("routine.no-numerator", lone[0].place, count=len(lone))
    stocks = grouped((f for f in figures if f.indicator == ON_ART), lambda f: f.months)
    for before, after in pairwise(sorted(map(sum_of, stocks), key=lambda f: f.months.stop)):
        if after.value < (1 - _MOST_FALL) * before.value:
            yield Caution("routine.leaps", after.place, before=before.value, after=after.value)


def _left_out(rows: Rows) -> Iterator[Caution]:
    """Cautions on the rows that are passed over, though they may count children."""
    numbers: dict[str, list[int]] = defaultdict(list)
    for number, row in enumerate(rows.records()):
        name = _text(row["indicator"]).upper()
        if not _INDICATOR.match(name):
            numbers["routine.other-name"] += [number] if _LIKE_AN_INDICATOR.search(name) else []
        elif "value" not in row:
            numbers["routine.no-value"].append(number)
        elif "unknown" in _text(row, "age_band"):
            numbers["routine.unknown-ages"].append(number)
    for code in filter(numbers.get, numbers):
        yield Caution(code, rows.place(numbers[code][0]), count=len(numbers[code]))


class _RoutineDataKind(ItemsKind):
    def read(self, given: Any, folder: Path, place: Place) -> Rows:
        """The totals alone, which are all that a scenario or a result keeps of an export."""
        rows = self.layout.read(given, folder, place)
        if not (figures := figures_in(rows)):
            raise InputError.coded("routine.nothing", rows.origin)
        by_period = grouped(figures, lambda figure: (figure.indicator, figure.months))
        by_period = list(map(_of_each_site, by_period))
        parts = [part for of_period in by_period for part in of_period]
        cautions = (*rows.cautions, *_check_named_totals(parts), *_unreported(parts))
        totals = [total for of_period in by_period for total in _added_up(of_period)]
        cells = {
            "indicator": tuple(total.indicator for total in totals),
            "period": tuple(period_text(total.months) for total in totals),
            "age_band": tuple(_band_text(total.ages) for total in totals),
            "value": tuple(total.value for total in totals),
        }
        cautions += tuple(_left_out(rows))
        numbers = tuple(total.place.get("row") or 0 for total in totals)
        return replace(rows, cells=cells, row_numbers=numbers, cautions=cautions, positions={})


ROUTINE_DATA = _RoutineDataKind(columns=_LAYOUT)
