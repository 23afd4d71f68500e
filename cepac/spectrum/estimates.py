"""One year's numbers from a Spectrum file, checked against the file's own totals."""

import math
import operator
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import TypeVar

from cepac.messages import InputError, Message, Place
from cepac.scenario.citations import SPECTRUM_MARK
from cepac.spectrum.blocks import Block, BlockError, SpectrumFile, read_texts
from cepac.spectrum.cascade import ViralLoads, known_status, viral_loads
from cepac.spectrum.details import Details, printable

Part = TypeVar("Part")

CHILD_AGES = range(15)
AGES = 81  # 0 to 80
_ROUNDING = 0.01  # of a child. The file has five decimals
_PROJECT_AGAIN = "In Spectrum, run the projection again and save it."
_OF_ANOTHER_LAYOUT = ("spectrum.no-block", "spectrum.other-layout", "spectrum.wrong-rows")

# Boys of each age, and then girls.
WITH_HIV = Block("HIVBySingleAge", "MV2", 2 * AGES, "children with HIV")
_DEATHS = Block("AidsDeathsByAge", "MV2", 2 * AGES, "AIDS deaths")
_SURVIVAL = Block("SurvRate", "MV2", 2 * (AGES + 1), "survival ratios")
# Both sexes, boys and girls, for each age.
_ON_ART = Block("OnARTBySingleAge", "MV", 3 * AGES, "children on ART")
INFECTIONS = Block("NewInfectionsBySingleAge", "MV", 3 * AGES, "new infections")
_BOTH_SEXES = [3 * age for age in CHILD_AGES]  # the rows of children
# The same three, for all ages and then for each 5 years of age.
_TOTALS = {
    block: Block(name, "MV", 54, block.subject)
    for block, name in ((WITH_HIV, "HIV"), (_ON_ART, "OnART"), (INFECTIONS, "NewInfections"))
}
MOTHERS = Block("ChildNeedPMTCT", "MV", 1, "mothers with HIV")
_MOTHERS_TREATED = Block("ChildOnPMTCT", "MV", 1, "mothers on prophylaxis")
# A row for no prophylaxis, a count and a percentage for each regimen, and the counts' total.
REGIMENS = Block("ARVRegimen", "MV3", 26, "mothers' regimens", first_column=4)
_PROPHYLAXIS_NAMES = (
    "nevirapine",  # a single dose
    "zidovudine",  # dual ARV
    "zidovudine",  # option A
    "art-in-pregnancy",  # option B
    "art-before-conception",
    "art-in-pregnancy",
    "art-late",  # in the last 4 weeks
)


@dataclass(frozen=True)
class Unread:
    """Stands for an optional part of a Spectrum file that could not be read."""

    reason: Message


@dataclass(frozen=True)
class Mothers:
    with_hiv: float
    on_prophylaxis: float
    by_prophylaxis: dict[str, float] | Unread


@dataclass(frozen=True)
class Estimates:
    """One year's estimates from a Spectrum file. Lists of children are by age, from 0 to 14."""

    file: SpectrumFile = field(compare=False, repr=False)
    file_name: str
    year: int
    details: Details
    with_hiv: list[float]
    girls_with_hiv: float
    on_art: list[float]
    infections: list[float]
    unchecked: list[Message]  # a note for each list that could not be checked against its totals
    known_status: float | Unread  # children of 0 to 14
    viral_loads: ViralLoads | Unread
    aids_deaths: float | Unread  # at 0 to 14, in `deaths_year`
    deaths_year: int  # the next, unless the file ends before it
    survival_ratios: dict[str, list[float]] | Unread  # by sex: into each age to 80, and beyond
    mothers: Mothers | Unread

    @property
    def source(self) -> str:
        return self.source_for(self.year)

    def source_for(self, year: int) -> str:
        return f"{SPECTRUM_MARK} {self.file_name}, {year}"


def read_estimates(path: Path, year: int) -> Estimates:
    """One year's estimates. Refuses a file whose children's numbers are unreadable or disagree."""
    texts = read_texts(path)
    details = Details.read(*texts)
    with refusing_old(path, details):
        return _estimates(SpectrumFile(path, texts[0]), details, year)


@contextmanager
def refusing_old(path: Path, details: Details) -> Iterator[None]:
    """Blame a block of another layout on the file's version, if that is an old one."""
    try:
        yield
    except BlockError as error:
        if not (details.is_old and error.reason.code in _OF_ANOTHER_LAYOUT):
            raise
        values = {"version": str(details.version), "reason": error.reason}
        raise InputError.coded("spectrum.too-old", Place.of(file=path), **values) from None


def _estimates(file: SpectrumFile, details: Details, year: int) -> Estimates:
    place = Place.of(file=file.path)
    if year not in file.years:
        covered = {"first": file.years.start, "last": file.years.stop - 1}
        raise InputError.coded("spectrum.year-not-covered", place, year=year, **covered)
    boys, girls = _by_sex(file, WITH_HIV, year)
    with_hiv = [boy + girl for boy, girl in zip(boys, girls, strict=True)]
    on_art, infections = (counts_in(file, b, year, _BOTH_SEXES) for b in (_ON_ART, INFECTIONS))
    by_block = {WITH_HIV: with_hiv, _ON_ART: on_art, INFECTIONS: infections}
    unchecked = [_check_totals(file, block, year, ages) for block, ages in by_block.items()]
    if sum(with_hiv) < 1:
        raise InputError.coded("spectrum.no-children", place, year=year)
    for age in CHILD_AGES:
        if on_art[age] > with_hiv[age] + _ROUNDING:
            counts = {"on_art": on_art[age], "with_hiv": with_hiv[age]}
            raise InputError.coded("spectrum.too-many-on-art", place, age=age, year=year, **counts)
    deaths_year = min(year + 1, file.years[-1])
    all_with_hiv = partial(_all_children, file, WITH_HIV)
    return Estimates(
        file=file,
        file_name=printable(file.path.name),
        year=year,
        details=details,
        with_hiv=with_hiv,
        girls_with_hiv=sum(girls),
        on_art=list(map(min, on_art, with_hiv)),
        infections=infections,
        unchecked=[note for note in unchecked if note],
        known_status=_if_readable(lambda: known_status(file, year)),
        viral_loads=_if_readable(
            lambda: viral_loads(file, year, all_with_hiv, bool(details.region))
        ),
        aids_deaths=_if_readable(lambda: _all_children(file, _DEATHS, deaths_year)),
        deaths_year=deaths_year,
        survival_ratios=_if_readable(lambda: survival_ratios(file, year)),
        mothers=_if_readable(lambda: _mothers(file, year)),
    )


def _if_readable(read: Callable[[], Part]) -> Part | Unread:
    try:
        return read()
    except BlockError as error:
        return Unread(error.reason)


def counts_in(file: SpectrumFile, block: Block, year: int, rows: Sequence[int]) -> list[float]:
    column = file.column(block, year)
    for row in rows:
        if not -_ROUNDING < column[row] < 1e9:
            code = "spectrum.missing-count" if math.isnan(column[row]) else "spectrum.bad-count"
            raise file.error(block, code, _PROJECT_AGAIN, value=column[row], year=year, row=row + 1)
    return [max(column[row], 0) for row in rows]


def _by_sex(file: SpectrumFile, block: Block, year: int) -> tuple[list[float], list[float]]:
    counts = counts_in(file, block, year, [*CHILD_AGES, *(AGES + age for age in CHILD_AGES)])
    return counts[: len(CHILD_AGES)], counts[len(CHILD_AGES) :]


def children_by_age(file: SpectrumFile, year: int) -> dict[str, list[float]]:
    """The file's own results for a year, under the names that a projection gives them."""
    return {
        "infections": counts_in(file, INFECTIONS, year, _BOTH_SEXES),
        "with_hiv": list(map(operator.add, *_by_sex(file, WITH_HIV, year))),
        "on_art": counts_in(file, _ON_ART, year, _BOTH_SEXES),
        "hiv_deaths": list(map(operator.add, *_by_sex(file, _DEATHS, year))),
    }


def _all_children(file: SpectrumFile, block: Block, year: int) -> float:
    return sum(map(sum, _by_sex(file, block, year)))


def _check_totals(
    file: SpectrumFile, block: Block, year: int, by_age: list[float]
) -> Message | None:
    """Check single ages against the 5-year totals. Returns a note if those are unreadable."""
    totals = _if_readable(lambda: counts_in(file, _TOTALS[block], year, (3, 6, 9)))
    if isinstance(totals, Unread):
        return Message("spectrum.totals-unread", reason=totals.reason)
    for youngest, total in zip(CHILD_AGES[::5], totals, strict=True):
        summed = sum(by_age[youngest : youngest + 5])
        if not math.isclose(summed, total, rel_tol=0.001, abs_tol=0.5):
            raise InputError(
                f"ages {youngest} to {youngest + 4} in {year} add up to {summed:,.1f} in "
                f"{block.tag}, but {_TOTALS[block].tag} has {total:,.1f}. {_PROJECT_AGAIN}",
                place=file.place(block),
            )
    return None


def survival_ratios(file: SpectrumFile, year: int) -> dict[str, list[float]]:
    ratios = file.column(_SURVIVAL, year)
    if not all(0 < ratio <= 1 for ratio in ratios):
        raise file.error(_SURVIVAL, "spectrum.impossible-ratio", year=year)
    return {"male": ratios[: AGES + 1], "female": ratios[AGES + 1 :]}


def _mothers(file: SpectrumFile, year: int) -> Mothers:
    (with_hiv,), (treated,) = (counts_in(file, b, year, [0]) for b in (MOTHERS, _MOTHERS_TREATED))
    if not with_hiv:
        raise file.error(MOTHERS, "spectrum.no-mothers", _PROJECT_AGAIN, year=year)
    return Mothers(with_hiv, treated, _if_readable(lambda: _regimens(file, year, with_hiv)))


def _regimens(file: SpectrumFile, year: int, with_hiv: float) -> dict[str, float]:
    *pairs, total = counts_in(file, REGIMENS, year, range(1, 2 * len(_PROPHYLAXIS_NAMES) + 2))
    counts, percents = pairs[::2], pairs[1::2]
    if any(counts) == any(percents) or not math.isclose(sum(counts), total, abs_tol=1):
        raise file.error(REGIMENS, "spectrum.unclear-regimens", year=year)
    mothers = dict.fromkeys(_PROPHYLAXIS_NAMES, 0.0)
    for name, count, percent in zip(_PROPHYLAXIS_NAMES, counts, percents, strict=True):
        mothers[name] += count + percent / 100 * with_hiv
    return mothers
