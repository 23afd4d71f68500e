"""The keys of the Zimbabwe model. Wherever a `table` is given, it takes its curve's place."""

from typing import Annotated

import numpy as np

from cepac._typing import Array
from cepac.adult.schema import AGE, AGE_YEARS, PERSONS, YEAR, AdultValues, Year, schedule_kind
from cepac.adult.zimbabwe import curves
from cepac.adult.zimbabwe.curves import Onset
from cepac.scenario.schema.quantities import Ratio, Risk, Share
from cepac.scenario.sections import A_RATIO, Plausible, Section
from cepac.tables.cells import NAME, RATE, RATIO, RISK, SEX, SHARE, Label, Number
from cepac.tables.rows import Columns
from cepac.tables.table import Table, TableKind

CD4_CLASSES = (">500", "350-500", "250-350", "200-250", "100-200", "50-100", "<50")
DISEASES = (
    *("hypertension", "diabetes", "ckd", "stroke", "asthma", "depression", "breast_cancer"),
    *("cervical_cancer", "colorectal_cancer", "liver_cancer", "oesophageal_cancer"),
    *("prostate_cancer", "other_cancer"),
)
ART_GROUPS = ("male_18plus", "female_18plus", "under_18")

_CD4, _DISEASE = Label(CD4_CLASSES), Label(DISEASES)
POPULATION = schedule_kind("persons", PERSONS, is_count=True)
_BIRTHS = Number("births a year", high=1)
FERTILITY = schedule_kind("births_per_woman_year", _BIRTHS, last_age_years=49)
MORTALITY = schedule_kind("deaths_per_person_year", RATE)
INCIDENCE = schedule_kind("annual_probability", RISK, last_age_years=79)
FIRST_CD4 = schedule_kind("probability", SHARE, {"cd4": _CD4}, by_year=False)
ONSET = schedule_kind("annual_probability", RISK, {"condition": _DISEASE}, by_year=False)
# People on ART are summed over cd4_at_start.
_BY_GROUP: Columns = {"year": YEAR, "group": Label(ART_GROUPS), "cd4_at_start": NAME}
ON_ART = TableKind("persons", PERSONS, _BY_GROUP, ("year", "group"), is_list=True)
_PROGRESSION = TableKind("rate_per_year", RATE, {"sex": SEX, "cd4": Label(CD4_CLASSES[:-1])})
_HIV_DEATH = TableKind("rate_per_year", RATE, {"sex": SEX, AGE: AGE_YEARS, "cd4": _CD4})
_BY_CONDITION = {"existing_condition": Label(("hiv", *DISEASES)), "new_condition": _DISEASE}
_RATIOS = TableKind("ratio", RATIO, _BY_CONDITION, tuple(_BY_CONDITION), is_list=True)
_PER_YEAR = "It is per person-year, not per month or per 100."


class Population(Section):
    curve: curves.Population
    table: Annotated[Table, POPULATION] | None = None
    """Population table: persons by sex and age in the first year. It takes the curve's place."""


class Fertility(Section):
    boy_share: Annotated[Share, Plausible(0.45, 0.56, "It is a share of all births.")]
    """Share of boys: among all births."""
    curve: curves.Fertility
    table: Annotated[Table, FERTILITY] | None = None
    """Fertility table: births per woman-year, by year and age. It takes the curve's place."""


class Mortality(Section):
    multiplier: Annotated[Ratio, Plausible(0.3, 3, A_RATIO)]
    """Mortality multiplier: scales the curve or table, once any AIDS is taken out of it."""
    includes_aids: bool = False
    """Rates include AIDS: if so, none may pass its level of the year before `aids_from_year`."""
    aids_from_year: Year = 1985
    """First year of AIDS deaths: the first in which they show in the curve or table."""
    curve: curves.Mortality
    table: Annotated[Table, MORTALITY] | None = None
    """Mortality table: deaths per person-year, by year, sex and age. It takes the curve's place."""


class Incidence(Section):
    held_from_year: Year
    """Last year of incidence data: later years repeat its rates, times `later_annual_ratio`."""
    later_annual_ratio: Annotated[
        float, Number("a ratio", high=10), Plausible(0.5, 1.5, A_RATIO, also=(0,))
    ] = 1.0
    """Later trend in incidence: each year's rate over the one before, after `held_from_year`."""
    sudden_fall_year: Year = 2011
    """Year of a sudden fall: a fall of over half into this year may be spread. No other is."""
    fall_spread_years: Annotated[int, Number("years", low=1, high=50, whole=True)] = 1
    """Years to spread that fall over: it becomes a steady one. With 1 it stays as it is given."""
    children_multiplier: Annotated[Ratio, Plausible(0.3, 3, A_RATIO, also=(0,))] = 1.0
    """Multiplier of children's incidence: scales the curve or table under age 15."""
    curve: curves.Incidence
    table: Annotated[Table, INCIDENCE] | None = None
    """Incidence table: the yearly risk of HIV, by year, sex and age. It takes the curve's place."""


class FirstCd4(Section):
    curve: curves.FirstCd4
    table: Annotated[Table, FIRST_CD4] | None = None
    """Table of CD4 at infection: each class's share, by sex and age. It takes the curve's place."""


class Untreated(Section):
    progression: Annotated[Table, _PROGRESSION, Plausible(0.05, 5, _PER_YEAR, also=(0,))]
    """CD4 progression: the yearly rate of falling to the next class, without ART."""
    death: Annotated[Table, _HIV_DEATH, Plausible(0, 5, _PER_YEAR)]
    """Death from HIV: the yearly rate without ART, on top of other deaths. On ART it is 0."""


class Art(Section):
    adult_divisor: Annotated[
        float, Number("a divisor", low=0.01, high=100), Plausible(0.5, 3, A_RATIO)
    ]
    """Divisor of adults on ART: the numbers of men and women are divided by it. 1 keeps them."""
    goal_coverage: Share
    """Goal for coverage: the share of all with HIV on ART, approached in a line after the data."""
    goal_year: Year
    """Year of the goal: when coverage reaches `goal_coverage`, where it then stays."""
    hold_coverage: bool = False
    """Hold coverage: if true, it stays at that of the last year of data, and the goal is unused."""
    curve: curves.OnArt
    table: Annotated[Table, ON_ART] | None = None
    """Table of people on ART: each January's number, by group. It takes the curve's place."""


class Diseases(Section):
    stroke_death_risk: Risk
    """Death from stroke: the risk that a first stroke kills at once. No other disease kills."""
    ratios: Annotated[Table, _RATIOS, Plausible(0.1, 30, A_RATIO, also=(0,))]
    """Ratios of onset: a new disease's rate with a condition, over that without. They multiply."""
    curves: dict[str, Onset]
    table: Annotated[Table, ONSET] | None = None
    """Table of onset: yearly risks by sex and age. A listed disease's curve is not used."""


class Values(AdultValues):
    start_year: Year
    """First year: the run starts in its January. Any but 1950 needs `population.table`."""
    end_year: Year
    """Last year: the run goes on to the end of it."""
    population: Population
    fertility: Fertility
    mortality: Mortality
    incidence: Incidence
    first_cd4: FirstCd4
    untreated: Untreated
    art: Art | None = None
    diseases: Diseases

    @property
    def years(self) -> Array:
        return np.arange(self.start_year, self.end_year + 1)
