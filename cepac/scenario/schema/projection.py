"""The keys for a projection: a country's yearly series, and the numbers that it reports."""

from collections.abc import Mapping
from functools import cached_property
from typing import Annotated, Any

from cepac.scenario.schema.cohort import YEAR_FROM
from cepac.scenario.schema.quantities import AGE, BY_AGE, CD4_COUNT, RISK_A_MONTH, Ratio
from cepac.scenario.schema.routine_data import ROUTINE_DATA
from cepac.scenario.sections import Plausible, Section, monthly_risk
from cepac.tables.cells import CD4_PCT, MONTHS, NAME, RATIO, SEX, SHARE, TEXT, YES_NO, Number
from cepac.tables.rows import Columns, TableLayout
from cepac.tables.table import MONTHLY_RISK, ItemsKind, Table, TableKind

OLDEST_YEARS = 14
FUTURE_YEARS = 10  # by default
SPECTRUM_OUTPUTS = ("infections", "with_hiv", "on_art", "hiv_deaths")
_YEAR = Number("a calendar year", 1950, 2100, whole=True)
_PEOPLE = Number("a number of people", is_head_count=True)
_AGE_YEARS = Number("whole years of age", high=OLDEST_YEARS, whole=True)
_LENGTH = Number("months", high=60)


def _no_default(column: str, row: Mapping[str, Any]) -> None:
    """An empty cell of a series stands for no number."""


def _series(columns: Columns, identity: str, needed: str, may_be_blank: str = "") -> ItemsKind:
    """A table with a row for each `identity`. Each argument lists columns, parted by spaces."""
    required, blank = [(name,) for name in needed.split()], tuple(may_be_blank.split())
    layout = TableLayout(columns, required, blank, may_be_empty=True, refuses_unknown=True)
    return ItemsKind(columns=layout, identity=tuple(identity.split()), default=_no_default)


_BIRTHS = _series(
    {
        "year": _YEAR,
        **dict.fromkeys(("births", "mothers_with_hiv"), _PEOPLE),
        **dict.fromkeys(("annual_incidence", "low_cd4_share"), SHARE),
        "art_stop_before_delivery_share": SHARE,
        "monthly_art_stop_risk": RISK_A_MONTH,
    },
    identity="year",
    needed="year births",
)
_PROPHYLAXIS = _series(
    {"year": _YEAR, "prophylaxis": NAME, "mothers": _PEOPLE},
    identity="year prophylaxis",
    needed="year prophylaxis mothers",
)
_FEEDING = _series(
    {
        YEAR_FROM: _YEAR,
        "with_prophylaxis": YES_NO,
        "share": SHARE,
        **dict.fromkeys(("mean_months", "sd_months"), _LENGTH),
    },
    identity="year_from with_prophylaxis",
    needed="year_from share mean_months sd_months",
)
_ELIGIBILITY = _series(
    {YEAR_FROM: _YEAR, AGE: MONTHS, "below_cd4_pct": CD4_PCT, "below_cd4_count": CD4_COUNT},
    identity="year_from age_from_months",
    needed="year_from age_from_months",
    may_be_blank="below_cd4_pct below_cd4_count",
)
_CHANGES = _series(
    {"key": TEXT, "first_year": _YEAR, "last_year": _YEAR, "value": TEXT},
    identity="key first_year",
    needed="key value",
    may_be_blank="first_year last_year",
)
_ON_ART = _series(
    {"year": _YEAR, "month": Number("a month of the year", 1, 12, whole=True)}
    | {"youngest_years": _AGE_YEARS, "oldest_years": _AGE_YEARS, "children": _PEOPLE},
    identity="year youngest_years",
    needed="year children",
    may_be_blank="month youngest_years oldest_years",
)
_SUPPRESSED = _series({"year": _YEAR, "share": SHARE}, identity="year", needed="year share")
_SPECTRUM = _series(
    {"year": _YEAR, **dict.fromkeys(SPECTRUM_OUTPUTS, _PEOPLE)},
    identity="year",
    needed="year",
    may_be_blank=" ".join(SPECTRUM_OUTPUTS),
)
_BY_YEAR_AND_AGE = {YEAR_FROM: _YEAR, **BY_AGE}
_OTHER_DEATHS = TableKind(
    MONTHLY_RISK, RISK_A_MONTH, {**_BY_YEAR_AND_AGE, "sex": SEX}, (YEAR_FROM,), is_read_monthly=True
)
_HIV_DEATHS = _series(
    {**_BY_YEAR_AND_AGE, "rate_ratio": RATIO, "added_monthly_risk": RISK_A_MONTH},
    identity="year_from age_from_months",
    needed="year_from age_from_months rate_ratio added_monthly_risk",
)
_START_WEIGHTS = TableKind("weight", RATIO, _BY_YEAR_AND_AGE, is_read_monthly=True)


class ProjectionSettings(Section):
    last_data_year: Annotated[int, _YEAR]
    """Last year of data: strategies, and the count of costs, begin in the next January."""
    end_year: Annotated[int, _YEAR] | None = None
    """Last year of the projection: by default, ten years after the last year of data."""
    mid_year: bool = False
    """Years that end in June: true if the series' years do, as before Spectrum 6.2."""
    births: Annotated[Table, _BIRTHS]
    """Births and mothers, by year: from the start of the epidemic. The last row holds after it."""
    prophylaxis: Annotated[Table, _PROPHYLAXIS] | None = None
    """Mothers treated, by year: the number who get each kind. The last year's shares then hold."""
    breastfeeding: Annotated[Table, _FEEDING] | None = None
    """Breastfeeding, by year of birth: for all mothers, or with and without prophylaxis."""
    other_deaths: Annotated[Table, _OTHER_DEATHS, monthly_risk(0.08)] | None = None
    """Deaths from other causes, by year: under age 15, in place of `mortality.non_aids`."""
    hiv_deaths: Annotated[Table, _HIV_DEATHS] | None = None
    """Level of HIV deaths, by year: a ratio of their rates and an added risk, at each age."""
    eligibility: Annotated[Table, _ELIGIBILITY] | None = None
    """Eligibility for ART, by year: CD4% under age 5, and the count from then. Empty is all."""
    changes: Annotated[Table, _CHANGES] | None = None
    """Other inputs, by year: each row gives a key or a cell another value, for a run of years."""
    on_art: Annotated[Table, _ON_ART] | None = None
    """Children on ART, by year: at 0 to 14 or by age, in December or a `month`. They are met."""
    suppressed: Annotated[Table, _SUPPRESSED] | None = None
    """Viral suppression, by year: the share of the children on ART. It is met where it is given."""
    routine_data: Annotated[Table, ROUTINE_DATA] | None = None
    """Routine data: a long export of MER or DHIS2. Its years replace those of the two above."""
    start_weights: Annotated[Table, _START_WEIGHTS] | None = None
    """Who starts ART, by age: how likely one untreated child is to start, beside another."""
    sick_start_ratio: Annotated[Ratio, Plausible(1, 100)] = 1.0
    """Starts when sick: the rate when ill or at a very low CD4, over that of other children."""
    spectrum: Annotated[Table, _SPECTRUM] | None = None
    """Spectrum's own results, by year: at 0 to 14, to compare with. They change no result."""

    @cached_property
    def years(self) -> range:
        last = self.end_year or self.last_data_year + FUTURE_YEARS
        return range(min(self.births.rows.cells["year"]), last + 1)

    @property
    def past_years(self) -> range:
        return range(self.years.start, self.last_data_year + 1)

    @property
    def future_years(self) -> range:
        return range(self.last_data_year + 1, self.years.stop)

    def date(self, year: int, month: int = 0) -> int:
        """The months from the projection's start to the end of this month, or the year's start."""
        return 12 * (year - self.years.start) + month

    @property
    def future_date(self) -> int:
        return self.date(self.last_data_year + 1)

    @property
    def end_date(self) -> int:
        return self.date(self.years.stop)

    def series_year(self, date: int) -> int:
        """The year of the series that a date lies in."""
        return self.years.start + (date + 6 * self.mid_year) // 12


def rows_of(table: Table | None) -> list[dict[str, Any]]:
    """The rows of a series that may be absent, without their empty cells."""
    return table.rows.records() if table else []
