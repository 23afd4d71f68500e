"""The numbers that a programme reports, by year: from its series, and from its routine data."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise

from cepac.messages import InputError
from cepac.scenario.schema import routine_data as routine
from cepac.scenario.schema.projection import OLDEST_YEARS, ProjectionSettings, rows_of
from cepac.scenario.schema.routine_data import Figure, covers, grouped, without_totals
from cepac.tables.periods import period_text

_INFANT_BANDS = range(2), range(2, 12)  # PMTCT_EID's, in months


@dataclass
class ReportedYear:
    """What is to be met at the end of one month of a year."""

    month: int = 12
    on_art: dict[range, float] = field(default_factory=dict)  # by ages in years
    suppressed_share: float | None = None


def reported_years(
    projection: ProjectionSettings, with_routine: bool = True
) -> dict[int, ReportedYear]:
    """The targets of each year of the past that has any. Routine data replace a series' year."""
    years: dict[int, ReportedYear] = {}
    for row in rows_of(projection.on_art):
        reported = years.setdefault(row["year"], ReportedYear(row.get("month", 12)))
        reported.on_art[ages_of(row)] = row["children"]
    shares = {row["year"]: row["share"] for row in rows_of(projection.suppressed)}
    if with_routine:
        data = RoutineData.of(projection)
        years, shares = years | data.on_art, shares | data.suppressed_shares
    for year, share in shares.items():
        years.setdefault(year, ReportedYear()).suppressed_share = share
    return {year: years[year] for year in projection.past_years if year in years}


def ages_of(row: Mapping[str, int]) -> range:
    return range(row.get("youngest_years", 0), row.get("oldest_years", OLDEST_YEARS) + 1)


@dataclass(frozen=True)
class RoutineData:
    """An export's totals, by the calendar year in which their periods end."""

    figures: Sequence[Figure]

    @classmethod
    def of(cls, projection: ProjectionSettings) -> "RoutineData":
        table = projection.routine_data
        return cls(routine.figures_in(table.rows) if table else [])

    @cached_property
    def on_art(self) -> dict[int, ReportedYear]:
        """TX_CURR counts those on ART at a period's end, so each year takes its last."""
        years = {}
        for year, bands in self._latest(routine.ON_ART).items():
            _refuse_missing_ages(bands)
            by_ages = {range(b.ages.start // 12, b.ages.stop // 12): b.value for b in bands}
            years[year] = ReportedYear(bands[0].months[-1] % 12 + 1, by_ages)
        return years

    @cached_property
    def suppressed_shares(self) -> dict[int, float]:
        """TX_PVLS looks back a year from a period's end, so each year takes its last."""
        return self._shares(self._latest(routine.SUPPRESSED), self._latest(routine.TESTED))

    def starts(self) -> dict[range, float]:
        """TX_NEW by its months: those of all the periods that end in one year."""
        by_year = self._summed(routine.STARTS).values()
        return {_span(figures): sum(figure.value for figure in figures) for figures in by_year}

    @cached_property
    def infants_tested(self) -> dict[range, dict[int, float]]:
        """PMTCT_EID's share of exposed infants, by its band of age and then by year."""
        tested = self._summed(routine.INFANTS_TESTED)
        exposed = self._summed(routine.INFANTS_EXPOSED)
        self._shares(tested, exposed)  # refuses more tested than there are
        shares: dict[range, dict[int, float]] = {ages: {} for ages in _INFANT_BANDS}
        for year, figures in tested.items():
            for of_band in grouped(figures, lambda figure: figure.ages):
                if of_band[0].ages not in shares:
                    raise InputError.coded("routine.infant-bands", of_band[0].place)
                shares[of_band[0].ages][year] = _total(of_band) / _total(exposed[year])
        return shares

    def _shares(
        self, numerators: Mapping[int, list[Figure]], denominators: Mapping[int, list[Figure]]
    ) -> dict[int, float]:
        shares = {}
        for year, some in numerators.items():
            every, place, name = denominators.get(year, []), some[0].place, some[0].indicator[:-2]
            ages_match = name == "PMTCT_EID" or _ages(every) == _ages(some)
            if not (_total(every) and _span(every) == _span(some) and ages_match):
                period = period_text(_span(some))
                raise InputError.coded("routine.no-denominator", place, name=name, period=period)
            if _total(some) > _total(every):
                values = {"name": name, "year": year, "some": _total(some), "every": _total(every)}
                raise InputError.coded("routine.above-denominator", place, **values)
            shares[year] = _total(some) / _total(every)
        return shares

    def _periods(self, indicator: str) -> list[list[Figure]]:
        """An indicator's bands, for each of its periods in order."""
        own = (figure for figure in self.figures if figure.indicator == indicator)
        return sorted(grouped(own, lambda figure: figure.months), key=lambda g: g[0].months.stop)

    def _latest(self, indicator: str) -> dict[int, list[Figure]]:
        """The bands of each year's last period. Periods that end together must agree."""
        periods = self._periods(indicator)
        for first, second in pairwise(periods):
            if first[0].months.stop == second[0].months.stop and _total(first) != _total(second):
                values = {"indicator": indicator, "other": first[0].place.get("row")}
                raise InputError.coded("routine.stocks-differ", second[0].place, **values)
        return {bands[0].months[-1] // 12: bands for bands in periods}

    def _summed(self, indicator: str) -> dict[int, list[Figure]]:
        """The bands of all the periods that end in each year, less any that total others."""
        periods = {bands[0].months: bands for bands in self._periods(indicator)}
        totals = list(map(routine.sum_of, periods.values()))
        parts = without_totals(totals, lambda whole, part: covers(whole.months, part.months))
        for first, second in pairwise(parts):
            if first.months.stop != second.months.start:
                ends = {"first": period_text(first.months), "second": period_text(second.months)}
                values = {"indicator": indicator, **ends}
                raise InputError.coded("routine.periods-do-not-join", second.place, **values)
        by_year = grouped(parts, lambda part: part.months[-1] // 12)
        return {g[0].months[-1] // 12: [b for p in g for b in periods[p.months]] for g in by_year}


def _total(figures: Sequence[Figure]) -> float:
    return sum(figure.value for figure in figures)


def _ages(figures: Sequence[Figure]) -> set[int]:
    return {age for figure in figures for age in figure.ages}


def _span(figures: Sequence[Figure]) -> range:
    return range(min(f.months.start for f in figures), max(f.months.stop for f in figures))


def _refuse_missing_ages(bands: Sequence[Figure]) -> None:
    edges = [0, *(edge for band in bands for edge in (band.ages.start, band.ages.stop))]
    edges.append(routine.CHILDHOOD.stop)
    if edges[::2] != edges[1::2] or any(edge % 12 for edge in edges):
        period = period_text(bands[0].months)
        raise InputError.coded("routine.missing-ages", bands[0].place, period=period)
