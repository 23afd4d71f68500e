"""The keys of the Rwanda model. Whatever may be drawn is a table, if only of one number."""

from collections.abc import Iterator
from typing import Annotated, Any

import numpy as np

from cepac.adult.schema import (
    AGE,
    AGE_YEARS,
    KNOT,
    PERSONS,
    YEAR,
    AdultValues,
    Knots,
    Year,
    as_shares,
    band_faults,
    tables_of,
)
from cepac.messages import Caution, Fault, Faults, InputError, Message
from cepac.scenario.changes import Change, Entry, Source
from cepac.scenario.checks.clinical import check_names
from cepac.scenario.citations import sources_of
from cepac.scenario.inputs import Inputs, draft_of, place_of
from cepac.scenario.keys import dotted
from cepac.scenario.schema.quantities import Ratio, Share
from cepac.scenario.sections import A_FRACTION, Key, Plausible, Section, headcount, monthly_risk
from cepac.tables.cells import NAME, RATIO, RISK, SEX, SHARE, Label, Number
from cepac.tables.rows import Columns, TableLayout
from cepac.tables.table import MONTHLY_RISK, ItemsKind, Table, TableKind, has_values

GROUPS = ("urban_women", "rural_women", "urban_men", "rural_men", "sex_workers")
MEN = ("urban_men", "rural_men")
BANDS = (15, 25, 35, 45, 55)
SINGLE_BANDS = tuple(f"{age}-{age + 9}" for age in BANDS)
CD4_CLASSES = (">500", "351-500", "201-350", "<=200")
FIRST_STAGES = ("diagnosed", "linked", "suppressed")  # the rest start undiagnosed
INDICATORS = (
    *("prevalence", "annual_incidence", "diagnosed_among_all_with_hiv", "on_art_among_diagnosed"),
    *("suppressed_among_on_art", "suppressed_among_all_with_hiv", "number_on_art"),
)
NEVER_DRAWN = ("people.persons", "people.cd4_share", "care.eligible_from")
ROUNDING = 0.005  # relative: fitted values are given to three figures

_GROUP = Label(GROUPS, {name.replace("_", " "): name for name in GROUPS})
_BY_PEOPLE: Columns = {"group": _GROUP, AGE: AGE_YEARS}
_BY_CD4 = {"cd4": Label(CD4_CLASSES, {"≤200": "<=200"})}
_AMOUNT = Number("a number", low=-1, percent="fraction")
_GROWTH = Number("a monthly growth", low=-0.1, high=0.1, percent="fraction")
_DATE = Number("a year, with 0.5 for July", low=1900, high=2200)
_PLAUSIBLE_GROWTH = Plausible(-0.008, 0.008, "It is for a month: about a twelfth of a year's.")
_EFFICACY = Plausible(0.4, 1, "For a risk ratio r, give 1 - r.", also=(0,))

Flow = Annotated[Table, TableKind(MONTHLY_RISK, RISK, {"year_from": YEAR, **_BY_CD4})]
_RATIO = TableKind("ratio", RATIO, {"year_from": YEAR, **_BY_CD4, **_BY_PEOPLE})
FlowRatio = Annotated[Table, _RATIO, Plausible(0, 10, "It is a ratio, so 20% less is 0.8.")]
_PERSONS = TableKind("persons", PERSONS, _BY_PEOPLE, ("group", AGE))
_ACTS = TableKind("acts_per_month", Number("acts", high=1_000), _BY_PEOPLE)
_RISK_PER_ACT = TableKind("risk", RISK, _BY_PEOPLE)
_PROGRESSION = TableKind(MONTHLY_RISK, RISK, {"cd4": Label(CD4_CLASSES[:-1])})
_RANGE: Columns = {"input": NAME, "lowest": _AMOUNT, "highest": _AMOUNT}
_RANGES = ItemsKind(columns=TableLayout(_RANGE, [(name,) for name in _RANGE]), identity=("input",))
_TARGETS = ItemsKind(
    columns=TableLayout(
        {
            "indicator": Label(INDICATORS),
            "year": YEAR,
            "ages": Label(("15-44", "15-49", "15-64"), {"adults": "15-64"}),
            "sex": Label((*SEX.choices, "both"), SEX.synonyms),
            "group": _GROUP,
            "value": Number("a target", low=1e-12, percent="fraction"),
            "lower_95": _AMOUNT,
            "upper_95": _AMOUNT,
            "status": NAME,
        },
        [("indicator",), ("year",), ("ages",), ("sex",), ("value",)],
        may_be_blank=("group", "lower_95", "upper_95", "status"),
        may_be_empty=True,
        synonyms={"ci_low": "lower_95", "ci_high": "upper_95"},
        doubted="group|population",  # or a group's target would pass for that of its whole sex
    ),
    identity=("indicator", "year", "ages", "sex", "group"),
)


class People(Section):
    """The population at the start, and its growth."""

    persons: Annotated[Table, _PERSONS, headcount(10, also=(0,))]
    """Population: people with and without HIV at the start, by group and ten-year age band."""
    prevalence: Annotated[Table, TableKind("prevalence", SHARE, _BY_PEOPLE)]
    """HIV prevalence: the share of each group and age band who have HIV at the start."""
    growth: Annotated[Table, TableKind("monthly_growth", _GROWTH, _BY_PEOPLE), _PLAUSIBLE_GROWTH]
    """Population growth: the net monthly change in people without HIV, apart from infection."""
    cd4_share: Annotated[Table, TableKind("share", SHARE, _BY_CD4, ("cd4",))]
    """CD4 at the start: the share of people with HIV in each class. The shares add up to 1."""
    stage_share: Annotated[Table, TableKind("share", SHARE, {"stage": Label(FIRST_STAGES)})]
    """Care at the start: the share of people with HIV in each stage. The rest are undiagnosed."""
    ageing: bool = False
    """Ageing: whether people with HIV move up the age bands, and leave the model at 65."""


class Transmission(Section):
    acts: Annotated[Table, _ACTS, Plausible(0, 150, "It is acts a month.")]
    """Sex acts: the number that a person without HIV has in a month."""
    condom_share: Annotated[Table, TableKind("condom_share", SHARE, _BY_PEOPLE)]
    """Condom use: the share of a person's sex acts in which a condom is used."""
    risk_per_act: Annotated[Table, _RISK_PER_ACT, Plausible(0, 0.04, A_FRACTION)]
    """Risk per act: of infection, without a condom, from a partner with unsuppressed HIV."""
    condom_efficacy: Annotated[Share, _EFFICACY]
    """Efficacy of condoms: the share of an act's risk that a condom averts."""
    suppression_efficacy: Annotated[Share, _EFFICACY]
    """Efficacy of suppression: the share of an act's risk averted if the partner is suppressed."""
    urban_client_share: Share
    """Urban share of sex work: sex workers who count as urban men's partners, not rural men's."""


class Disease(Section):
    progression: Annotated[Table, _PROGRESSION, monthly_risk(0.15)]
    """CD4 progression: the monthly risk of falling to the next class, for those not on ART."""
    death_suppressed: Annotated[Flow, monthly_risk(0.03)]
    """Death when suppressed: the monthly risk from any cause, on ART with the virus suppressed."""
    death_otherwise: Annotated[Flow, monthly_risk(0.1)]
    """Death when not suppressed: the monthly risk from any cause, for all others with HIV."""


class Care(Section):
    diagnosis: Annotated[Flow, monthly_risk(0.5)]
    """Diagnosis: the monthly chance that an undiagnosed person with HIV is diagnosed."""
    linkage: Flow
    """Linkage to care: the monthly chance that a diagnosed person first enters care."""
    eligible_from: Annotated[Table, TableKind("year", _DATE, _BY_CD4)]
    """Date of eligibility for ART: by CD4 class, as a year. July 2016 is 2016.5."""
    start_if_eligible: Flow
    """ART start if eligible: the monthly chance for a person in care, who is then suppressed."""
    start_otherwise: Flow
    """ART start if not eligible: the monthly chance in care, before the date of eligibility."""
    failure: Annotated[Flow, monthly_risk(0.03)]
    """Failure of ART: the monthly risk that a suppressed person becomes unsuppressed on ART."""
    resuppression: Annotated[Flow, monthly_risk(0.25)] | None = None
    """Resuppression: the monthly chance that a person whose ART failed is suppressed again."""
    loss_linked: Annotated[Flow, monthly_risk(0.1)]
    """Loss before ART: the monthly risk of leaving care, for a person in care but not on ART."""
    loss_suppressed: Annotated[Flow, monthly_risk(0.05)]
    """Loss when suppressed: the monthly risk of leaving care, which stops ART."""
    loss_unsuppressed: Annotated[Flow, monthly_risk(0.1)]
    """Loss when unsuppressed: the monthly risk of leaving care, for a person whose ART failed."""
    return_to_care: Annotated[Flow, monthly_risk(0.25)]
    """Return to care: the monthly chance that a lost person comes back, not yet on ART."""
    diagnosis_ratio: FlowRatio | None = None
    """Ratio of diagnosis: multiplies `diagnosis`, by group and age band."""
    linkage_ratio: FlowRatio | None = None
    """Ratio of linkage: multiplies `linkage`, by group and age band."""
    start_ratio: FlowRatio | None = None
    """Ratio of ART start: multiplies both chances of starting ART, by group and age band."""
    failure_ratio: FlowRatio | None = None
    """Ratio of failure: multiplies `failure`, by group and age band."""
    loss_ratio: FlowRatio | None = None
    """Ratio of loss: multiplies all three risks of leaving care, by group and age band."""
    return_ratio: FlowRatio | None = None
    """Ratio of return: multiplies `return_to_care`, by group and age band."""


class ArtCurve(Knots):
    """Targets for the number on ART, unless a table of targets has some."""

    years: Annotated[tuple[int, ...], YEAR]
    """Years of the ART curve: rising. Each year from the first to the last gives a target."""
    values: Annotated[tuple[float, ...], KNOT, headcount(100)]
    """Adults on ART: aged 15 to 64, in January of each of the years, joined by straight lines."""


class Calibration(Section):
    targets: Annotated[Table, _TARGETS]
    """Calibration targets: observed figures, each compared with January of its year."""
    art_targets: Annotated[Table, _TARGETS] | None = None
    """Targets for ART: more targets, in the same columns, which take the place of `art_curve`."""
    art_curve: ArtCurve | None = None
    ranges: Annotated[Table, _RANGES]
    """Inputs to calibrate: each with its lowest and highest draw. A value outside is not drawn."""
    spread: Annotated[Ratio, Plausible(0, 3, "It is a fraction, so 50% is 0.5.")]
    """Spread of the draws: how far one may go from its input's value, as a share of that value."""
    sets_kept: Annotated[int, Number("a number of sets", low=1, high=1_000, whole=True)]
    """Sets kept: how many of the drawn sets of inputs, nearest the targets, are projected."""


class Values(AdultValues):
    start_year: Year
    """First year: the run starts in its January, with the population in `people`."""
    end_year: Year
    """Last year: the run ends in its January."""
    people: People
    transmission: Transmission
    disease: Disease
    care: Care
    calibration: Calibration


class RwandaInputs(Inputs[Values]):
    _schema = Values
    model = "rwanda-continuum"

    def _check(self) -> None:
        values, tables = self.values, tables_of(self)
        with Faults() as faults:
            faults.found += [*band_faults(tables.values(), BANDS), *self._start_faults()]
            with faults.gathering():
                as_shares(values.people.cd4_share.values, place_of(self, "people.cd4_share"))
            if curve := values.calibration.art_curve:
                faults.found += curve.faults(self, "calibration.art_curve")
            if values.end_year > values.start_year:  # or every target would be outside the run
                faults.found += self._target_faults()
            ranges = values.calibration.ranges.rows
            drawable = [key for key in tables if key not in NEVER_DRAWN]
            for row, record in enumerate(ranges.records()):
                with faults.gathering():
                    check_names(place := ranges.place(row), "input", [record["input"]], drawable)
                    quantity = tables[record["input"]].kind.quantity
                    if not quantity.low <= record["lowest"] <= record["highest"] <= quantity.high:
                        bounds = {"low": quantity.low, "high": quantity.high}
                        raise InputError.coded("adult.bad-range", place, **bounds)

    def _cautions(self) -> list[Message]:
        return list(_fitted_flow_cautions(self))

    def _start_faults(self) -> Iterator[Fault]:
        people, start = self.values.people, self.values.start_year
        if self.values.end_year <= start:
            yield Fault("adult.end-too-early", place_of(self, "end_year"), year=start + 1)
        if absent := set(BANDS) - set(people.persons.edges(AGE)):
            yield Fault("adult.band-missing", people.persons.rows.origin, age=min(absent))
        for table in tables_of(self).values():
            if min(table.edges("year_from"), default=0) > start:
                yield Fault("adult.year-not-covered", table.rows.origin, year=start)
        if people.stage_share.at(stage=FIRST_STAGES).sum() > 1 + 1e-12:
            yield Fault("adult.stages-above-1", place_of(self, "people.stage_share"))

    def _target_faults(self) -> Iterator[Fault]:
        start, end, settings = self.values.start_year, self.values.end_year, self.values.calibration
        for table in filter(None, (settings.targets, settings.art_targets)):
            for row, record in enumerate(table.rows.records()):
                place, value, year = table.rows.place(row), record["value"], record["year"]
                if not start <= year <= end:
                    yield Fault("adult.target-outside-run", place, year=year, start=start, end=end)
                sex = "male" if record.get("group") in MEN else "female"
                if "group" in record and record["sex"] != sex:
                    yield Fault("adult.wrong-sex", place, group=record["group"], sex=sex)
                most = float("inf") if record["indicator"] == "number_on_art" else 1
                if not record.get("lower_95", 0) <= value <= record.get("upper_95", value) <= most:
                    yield Fault("adult.target-outside-limits", place, value=value)


def fitted_rows(entry: Entry) -> list[int]:
    sources = sources_of(Change((), entry))
    return [row for row, source in enumerate(sources) if Source.parse(source).status == "fitted"]


def _fitted_flow_cautions(inputs: Inputs[Any]) -> Iterator[Message]:
    """Caution where a user's flow replaces, or is multiplied by, an inherited fitted value."""
    draft = draft_of(inputs)
    if not any(entry.bundled_name for entry in draft.entries.values()):
        return
    for key, bundled in next(draft.bundled(inputs.model)).entries.items():
        is_flow = has_values(bundled.value) and bundled.value.kind.value == MONTHLY_RISK
        if not (is_flow and (entry := draft.entries.get(key))):
            continue
        # Told by origin and value, since a user may cite a source for theirs.
        if entry.bundled_name and entry.value.typed_values == bundled.value.typed_values:
            continue
        yield from _replaced_flow(key, entry.value, bundled, inputs.values.start_year)
        ratio_key = (*key[:-1], f"{key[-1]}_ratio")
        ratio = draft.entries.get(ratio_key)
        if ratio and ratio.bundled_name and (rows := fitted_rows(ratio)):
            fitted = sorted(set(ratio.value.values[rows]))
            yield Caution("adult.times-fitted", key=dotted(key), ratio=dotted(ratio_key), by=fitted)


def _replaced_flow(key: Key, table: Table, bundled: Entry, start_year: int) -> Iterator[Message]:
    """Caution if a flow's table lacks the fitted value. A change in a later year is no fault."""
    records = bundled.value.rows.records()
    for row in fitted_rows(bundled):
        fitted, year = bundled.value.values[row], records[row].get("year_from")
        users = table.at(**{**table.axes, "year_from": [max(year or start_year, start_year)]})
        if not np.allclose(users, fitted, rtol=ROUNDING, atol=0):
            code = "adult.replaces-fitted-from" if year else "adult.replaces-fitted"
            yield Caution(code, key=dotted(key), fitted=fitted, year=year)
