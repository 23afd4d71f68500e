"""The keys of the Zimbabwe model. Wherever a `table` is given, it takes its curve's place."""

from typing import Annotated

from cepac._errors import InputError
from cepac.adult.findings import AdultValues
from cepac.adult.quantities import AGE, AGE_YEARS, PERSONS, YEAR, Year, tables_of
from cepac.adult.schedule import Schedule, ScheduleKind
from cepac.adult.zimbabwe import curves
from cepac.adult.zimbabwe.curves import Onset
from cepac.scenario.cells import NAME, RATE, RATIO, RISK, SEX, SHARE, Label, Number
from cepac.scenario.checks import check_names
from cepac.scenario.inputs import Inputs
from cepac.scenario.keys import Section
from cepac.scenario.quantities import Ratio, Risk, Share
from cepac.scenario.table import Table, TableKind

CD4_CLASSES = (">500", "350-500", "250-350", "200-250", "100-200", "50-100", "<50")
DISEASES = (
    *("hypertension", "diabetes", "ckd", "stroke", "asthma", "depression", "breast_cancer"),
    *("cervical_cancer", "colorectal_cancer", "liver_cancer", "oesophageal_cancer"),
    *("prostate_cancer", "other_cancer"),
)
ART_GROUPS = ("male_18plus", "female_18plus", "under_18")

_CD4, _DISEASE = Label(CD4_CLASSES), Label(DISEASES)
POPULATION = ScheduleKind("persons", PERSONS, is_count=True)
FERTILITY = ScheduleKind(
    "births_per_woman_year", Number("births a year", high=1), last_age_years=49
)
MORTALITY = ScheduleKind("deaths_per_person_year", RATE)
INCIDENCE = ScheduleKind("annual_probability", RISK, last_age_years=79)
FIRST_CD4 = ScheduleKind("probability", SHARE, {"cd4": _CD4}, by_year=False)
ONSET = ScheduleKind("annual_probability", RISK, {"condition": _DISEASE}, by_year=False)
ON_ART = TableKind(
    "persons",
    PERSONS,
    {"year": YEAR, "group": Label(ART_GROUPS), "cd4_at_start": NAME},  # the last is summed over
    ("year", "group"),
    is_list=True,
)
_PROGRESSION = TableKind("rate_per_year", RATE, {"sex": SEX, "cd4": Label(CD4_CLASSES[:-1])})
_HIV_DEATH = TableKind("rate_per_year", RATE, {"sex": SEX, AGE: AGE_YEARS, "cd4": _CD4})
_RATIOS = TableKind(
    "ratio",
    RATIO,
    {"existing_condition": Label(("hiv", *DISEASES)), "new_condition": _DISEASE},
    ("existing_condition", "new_condition"),
    is_list=True,
)


class Population(Section):
    curve: curves.Population
    table: Annotated[Schedule, POPULATION] | None = None


class Fertility(Section):
    boy_share: Share
    curve: curves.Fertility
    table: Annotated[Schedule, FERTILITY] | None = None


class Mortality(Section):
    multiplier: Ratio  # below 1, since the UN's rates include deaths from AIDS
    curve: curves.Mortality
    table: Annotated[Schedule, MORTALITY] | None = None


class Incidence(Section):
    held_from_year: Year
    later_annual_ratio: Annotated[float, Number("a ratio", high=10)] = 1.0
    curve: curves.Incidence
    table: Annotated[Schedule, INCIDENCE] | None = None


class FirstCd4(Section):
    curve: curves.FirstCd4
    table: Annotated[Schedule, FIRST_CD4] | None = None


class Untreated(Section):
    progression: Annotated[Table, _PROGRESSION]
    death: Annotated[Table, _HIV_DEATH]


class Art(Section):
    adult_divisor: Annotated[float, Number("a divisor", low=0.01, high=100)]
    goal_coverage: Share
    goal_year: Year
    hold_coverage: bool = False  # at that of the last year of data, instead
    curve: curves.OnArt
    table: Annotated[Table, ON_ART] | None = None


class Diseases(Section):
    stroke_death_risk: Risk
    ratios: Annotated[Table, _RATIOS]
    curves: dict[str, Onset]
    table: Annotated[Schedule, ONSET] | None = None  # for the diseases that it lists


class Values(AdultValues):
    start_year: Year
    end_year: Year
    population: Population
    fertility: Fertility
    mortality: Mortality
    incidence: Incidence
    first_cd4: FirstCd4
    untreated: Untreated
    art: Art | None = None
    diseases: Diseases


class ZimbabweInputs(Inputs[Values]):
    _schema = Values
    _model = "zimbabwe-ncd"

    def _check(self) -> None:
        values = self._values
        if values.end_year < values.start_year:
            raise InputError(f"{self._place('end_year')}: give {values.start_year} or later.")
        if values.start_year != curves.FIRST_YEAR and not values.population.table:
            raise InputError(
                f"{self._place('start_year')}: population.curve is for {curves.FIRST_YEAR}. To "
                "start in another year, give population.table."
            )
        for key, knots in {
            "fertility.curve.children_per_woman": values.fertility.curve.children_per_woman,
            "incidence.curve.women": values.incidence.curve.women,
            "incidence.curve.children": values.incidence.curve.children,
        }.items():
            knots.check(self._place(f"{key}.years"))
        for table in tables_of(self).values():
            if min(table.edges(AGE), default=0) > 0:
                raise InputError(f"{table.rows.name}: no band covers age 0. Add rows for it.")
        check_names(f"{self.name}, diseases.curves", "disease", values.diseases.curves, DISEASES)
        first_cd4 = values.first_cd4.curve
        if first_cd4.above_350 < first_cd4.above_500:
            raise InputError(f"{self._place('first_cd4.curve.above_350')}: give above_500 or more.")
        if values.art and values.art.curve.last_year < values.art.curve.first_year:
            raise InputError(f"{self._place('art.curve.last_year')}: give first_year or later.")
