"""A Spectrum file's rates of HIV death, as the level of the model's.

Only the file's inputs are read: its rates by age, CD4 and treatment. Its deaths on ART, beyond
the model's, become a risk that all children share. A ratio then gives the untreated the survival
that its rates imply. Both act on ART and off it, so ART is never worse than none.
"""

from typing import Any

import numpy as np
import pandas as pd

from cepac._typing import Array
from cepac.analysis.simulation import simulate
from cepac.messages import Message
from cepac.scenario.changes import apply_changes
from cepac.scenario.history import History
from cepac.scenario.inputs import draft_of, with_entries
from cepac.scenario.scenario import Scenario
from cepac.scenario.schema.quantities import AGE, AGE_5_MONTHS, AGE_15_MONTHS
from cepac.spectrum.blocks import Block, BlockError, SpectrumFile
from cepac.spectrum.estimates import counts_in
from cepac.spectrum.inputs import Imported, Row, rounded, without_repeats

_SUBJECT = "children's death rates"
_NEW_CD4 = Block("ChildDistNewInfectionsCD4", "MV", 1, _SUBJECT)
_PROGRESSION = Block("ChildAnnRateProgressLowerCD4", "MV2", 2, _SUBJECT)  # a row for each sex
_UNTREATED = Block("ChildMortByCD4NoART", "MV2", 12, _SUBJECT)  # by age, and then by route
_ON_ART = Block("ChildMortByCD4WithARTGT12", "MV", 2, _SUBJECT)  # by sex, then by age and CD4
_TREND_ON_ART = Block("ChildMortalityRates", "MV2", 4, _SUBJECT)  # by age, and then by stage
_CD4_BANDS = 7  # From age 5 the first is empty.
_UNTREATED_AGES, _ON_ART_AGES = (0, 3, 5), (0, 1, 3, 5, 10)  # in years, at which rates change
_ROUTE_MONTHS = (0, 6, 12)  # at which the file's three routes by breastfeeding begin
# Spectrum's children of an age are half a year past that birthday, so these bands end there.
_EDGES = (0, 18, 54, 114, AGE_15_MONTHS)
_LAST_AGES = (1, 4, 9, 14)  # of each band, as Spectrum has them
_USUAL_BAND, _USUAL_START = 4, {"cd4_pct": 13, "cd4_count": 425}  # of CD4, as ART starts
_CHILDREN, _ROUNDS, _MONTHS_ON_ART = 200_000, 4, 60
_RATIO, _ADDED = "mortality.hiv_rate_ratio", "mortality.added_hiv_risk"
_NOT_PLAIN = ("projection", "testing", "interventions", "uncertainty", _RATIO, _ADDED)


def levels_of_death(file: SpectrumFile, scenario: Scenario) -> Imported:
    """`projection.hiv_deaths`, for a scenario that has the file's other series."""
    history = History(scenario.values)
    years = history.projection.past_years
    try:
        survival = _untreated_survival(file)
        on_art = {year: _rates_on_art(file, year) for year in years}
    except BlockError as error:
        return Imported(None, [], [Message("spectrum.own-deaths", reason=error.reason)])
    own_on_art, births = _own_rates_on_art(scenario), _untreated_births(scenario, history)
    usual_added = np.maximum(on_art[years[-1]] - own_on_art, 0)
    births = births.replace({_ADDED: _by_age("monthly_risk", usual_added)})
    ratios = _untreated_ratios(births, survival)

    def rows(year: int) -> list[Row]:
        added = np.maximum(on_art[year] - ratios * own_on_art, 0)
        return [
            {AGE: age, "rate_ratio": rounded(ratio, 3), "added_monthly_risk": rounded(risk, 3)}
            for age, ratio, risk in zip(_EDGES, [*ratios, 1], [*added, 0], strict=True)
        ]

    found, assumed = Message("spectrum.found-death-rates"), Message("spectrum.death-ratios")
    return Imported(without_repeats({year: rows(year) for year in years}), [found], [assumed])


def _by_age(column: str, values: Array) -> list[Row]:
    return [{AGE: age, column: value} for age, value in zip(_EDGES[:-1], values, strict=True)]


def _untreated_survival(file: SpectrumFile) -> Array:
    """The share alive at the end of each year of age, as [route, age], by the file's inputs."""
    rates = np.transpose(file.grid(_UNTREATED, _CD4_BANDS))
    rates = rates.reshape(len(_UNTREATED_AGES), -1, _CD4_BANDS)
    *_, young, older = np.mean(file.grid(_PROGRESSION, 18), axis=1).reshape(3, -1)
    alive = np.tile(np.ravel(file.grid(_NEW_CD4, _CD4_BANDS)) / 100, (rates.shape[1], 1))
    survival = []
    for age in range(AGE_15_MONTHS // 12):
        if 12 * age == AGE_5_MONTHS:  # The highest band of CD4% joins the next.
            alive[:, 1], alive[:, 0] = alive[:, :2].sum(axis=1), 0
        is_infected = (np.arange(len(alive)) < len(alive) - 1) | (age > 0)  # The last route waits.
        dying = rates[np.searchsorted(_UNTREATED_AGES, age, "right") - 1]
        progressing = young if 12 * age < AGE_5_MONTHS else older
        alive *= 1 - is_infected[:, None] * dying
        moving = is_infected[:, None] * alive[:, :-1] * progressing
        alive[:, :-1] -= moving
        alive[:, 1:] += moving
        survival.append(alive.sum(axis=1))
    return np.transpose(survival)


def _rates_on_art(file: SpectrumFile, year: int) -> Array:
    """The file's monthly rates in each band of age, from a year after a usual start of ART."""
    by_sex = file.grid(_ON_ART, _CD4_BANDS * len(_ON_ART_AGES))
    ages = np.arange(AGE_15_MONTHS)
    rates = np.mean(by_sex, axis=1)[_USUAL_BAND::_CD4_BANDS]
    rates = rates[np.searchsorted(_ON_ART_AGES, ages // 12, "right") - 1]
    rates *= np.where(ages < AGE_5_MONTHS, *counts_in(file, _TREND_ON_ART, year, [1, 3]))
    return np.add.reduceat(rates, _EDGES[:-1]) / np.diff(_EDGES) / 12


def _untreated_births(scenario: Scenario, history: History) -> Scenario:
    """The births of the year with most mothers with HIV, were no mother or child treated."""
    years = history.projection.past_years
    year = max(years, key=lambda year: history.births(year)["mothers_with_hiv"])
    entries = apply_changes(draft_of(scenario).entries, history.changes_of_series(year))
    without = dict.fromkeys(("art", "cotrimoxazole", "mother.tests"))
    return _plain_cohort(with_entries(scenario, entries, {}), without | {"mother.known_share": 0})


def _plain_cohort(scenario: Scenario, changes: dict[str, Any]) -> Scenario:
    """A cohort to age 15, with these changes, in which only HIV kills and no test finds a child."""
    without = dict.fromkeys(_NOT_PLAIN)
    plain = {"end_age_months": AGE_15_MONTHS, "mortality.non_aids": 0, "care.diagnosis_on_event": 0}
    return with_entries(scenario, draft_of(scenario).entries, {}).replace(without | plain | changes)


def _untreated_ratios(births: Scenario, survival_by_route: Array) -> Array:
    """The ratios by which these births' infected children survive as the file's rates have it."""
    ratios, ends = np.ones(len(_EDGES) - 1), np.array(_LAST_AGES)
    for _ in range(_ROUNDS):  # A higher rate leaves healthier survivors, so one round falls short.
        result = simulate(births.replace({_RATIO: _by_age("rate_ratio", ratios)}), _CHILDREN)
        monthly = result.monthly
        by_mother = result.tables["infections_by_mother"].set_index("mother")
        by_delivery, later = by_mother["by_delivery"].sum(), monthly["infections_breastfeeding"]
        # Spectrum counts all that a newly infected mother transmits as early in breastfeeding.
        acute = by_mother["breastfeeding"].get("acute_stage", 0)
        by_age = np.add.reduceat(later.to_numpy(), _ROUTE_MONTHS) * (1 - acute / (later.sum() or 1))
        by_route = np.array([by_delivery, by_age[0] + acute, *by_age[1:]])
        if not by_route.sum():
            break
        theirs = by_route @ survival_by_route[:, ends] / by_route.sum()
        ours = 1 - _hiv_deaths(monthly).cumsum()[12 * ends + 5] / by_route.sum()
        ratios *= np.diff(np.log(theirs), prepend=0) / np.diff(np.log(ours), prepend=0)
    return ratios


def _own_rates_on_art(scenario: Scenario) -> Array:
    """The model's monthly rates in each band of age, from a year after a usual start of ART."""
    groups = [
        {"youngest_months": youngest, "oldest_months": end - 1, unit: _USUAL_START[unit]}
        for youngest, end, unit in ((0, 12, "cd4_pct"), (12, 60, "cd4_pct"), (60, 180, "cd4_count"))
    ]
    cohort = {"exposed": False, "groups": [row | {"status": "in_care"} for row in groups]}
    changes = {"cohort": cohort, "mother": None, "art.start": None, "care.monthly_loss_risk": 0}
    starters, totals = _plain_cohort(scenario, changes), []
    for months in (12, _MONTHS_ON_ART):  # The same children, so the difference is the later years.
        monthly = simulate(starters.replace({"cohort.follow_up_months": months}), _CHILDREN).monthly
        by_month = np.array([monthly["alive"], _hiv_deaths(monthly)])
        totals.append(np.add.reduceat(by_month, _EDGES[:-1], axis=1))
    lived, deaths = totals[1] - totals[0]
    return deaths / np.maximum(lived, 1)


def _hiv_deaths(monthly: pd.DataFrame) -> Array:
    return (monthly["deaths_acute"] + monthly["deaths_chronic"]).to_numpy()
