"""How many children know their status, and how many are suppressed, as a programme reported it.

Spectrum does not check these against its own estimates, so they may be absent or impossible.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from cepac.spectrum.blocks import Block, SpectrumFile


def _layouts(name: str, rows: int, subject: str) -> tuple[Block, Block]:
    """A block's newer layout, and the older, which starts in 2010 and a column later."""
    return (
        Block(name, "MV4", rows, subject, may_have_gaps=True),
        Block(name, "MV3", rows, subject, first_column=4, first_year=2010, may_have_gaps=True),
    )


# Children, men and women. For suppression each has three rows, with the tested and the suppressed
# in the last two.
_KNOWN = _layouts("KnowledgeOfStatusInput", 3, "known status")
_SUPPRESSION = _layouts("ViralSuppressionInput", 9, "viral suppression")
_SUPPRESSION_UNIT = Block("ViralSuppressionInputType", "MV2", 1, "viral suppression")
_AS_NUMBERS = "0"


@dataclass(frozen=True)
class ViralLoads:
    """The children who had a viral load test in a year, and those of them who were suppressed."""

    year: int
    tested: float
    suppressed: float
    are_of_wider_area: bool  # than the file's: more were tested than have HIV


def known_status(file: SpectrumFile, year: int) -> float:
    """The number of children whose HIV is known."""
    block = file.layout_among(_KNOWN)
    known = file.column(block, year)[0]
    if not known > 0:  # years that were never filled in can hold 0
        raise file.error(block, "spectrum.no-figure", year=year)
    return known


def usable_viral_loads(file: SpectrumFile) -> dict[int, tuple[float, float]]:
    """The children tested and those suppressed, in each year in which both are possible."""
    block = file.layout_among(_SUPPRESSION)
    if file.has(_SUPPRESSION_UNIT) and file.setting(_SUPPRESSION_UNIT) != _AS_NUMBERS:
        raise file.error(block, "spectrum.not-as-numbers")
    counts = {year: file.column(block, year)[1:3] for year in file.years}
    return {year: (n, k) for year, (n, k) in counts.items() if n > 0 and 0 < k <= n}


def viral_loads(
    file: SpectrumFile, year: int, with_hiv: Callable[[int], float], is_region: bool
) -> ViralLoads:
    """The children's viral loads in this year, or else in the latest before it that has any."""
    block, usable = file.layout_among(_SUPPRESSION), usable_viral_loads(file)
    if not (latest := max((each for each in usable if each <= year), default=None)):
        tested, suppressed = file.column(block, year)[1:3]
        if math.isnan(tested + suppressed) or not tested:
            raise file.error(block, "spectrum.no-figure-yet", year=year)
        values: dict[str, Any] = {"tested": tested, "suppressed": suppressed, "year": year}
        raise file.error(block, "spectrum.impossible-suppression", **values)
    # A region's file can carry the nation's whole series, though few were tested in some years.
    are_wider = any(
        usable[each][0] > with_hiv(each) for each in (usable if is_region else [latest])
    )
    return ViralLoads(latest, *usable[latest], are_wider)
