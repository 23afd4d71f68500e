"""Telling when the ages in patient records are too coarse for a monthly curve of survival."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

from cepac.messages import Caution, Place

_YEAR_MONTHS = 12
_SHARE_ON_BIRTHDAYS = 0.8  # above it, the ages are taken to be in years
_COARSE_MONTHS = 2.9  # a quarter of a year, less the play of dates
_DEATHS_AT_EACH_AGE = 3  # on average: exact ages seldom coincide


def coarse_age_cautions(
    periods: Sequence[tuple[float, float, bool]], place: Place
) -> Iterator[Caution]:
    """Cautions on rounded ages, from each child's months at entry and exit, and whether it died."""
    entries, exits = ([period[end] for period in periods] for end in (0, 1))
    deaths = [age for _, age, died in periods if died]
    infant_deaths = [age for age in deaths if age < _YEAR_MONTHS]
    # Survivors may all be last seen on one birthday, so the deaths must be on birthdays too.
    if deaths and _are_birthdays(exits) and _are_birthdays(deaths):
        yield Caution("patients.exits-in-years", place)
    elif _are_heaped(deaths) or _are_heaped(infant_deaths):
        yield Caution("patients.deaths-heaped", place)
    elif len(set(entries)) > 1 and _are_birthdays([age for age in entries if age]):
        yield Caution("patients.entries-in-years", place)


def _are_birthdays(ages_months: Sequence[float]) -> bool:
    birthdays = sum(round(age, 1) % _YEAR_MONTHS == 0 for age in ages_months)
    return birthdays >= _SHARE_ON_BIRTHDAYS * len(ages_months)


def _are_heaped(ages_months: Sequence[float]) -> bool:
    """Whether many children share a few ages, which are months apart."""
    distinct = sorted(set(ages_months))
    are_apart = all(later - age >= _COARSE_MONTHS for age, later in pairwise(distinct))
    return are_apart and len(ages_months) >= _DEATHS_AT_EACH_AGE * max(len(distinct), 1)
