"""What a clinician would insist on in routine-care and trial-care."""

from functools import cache

import numpy as np
import pytest

import cepac
from cepac._editions import NEWEST
from cepac.scenario.countries.figures import all_countries

ROUTINE, TRIAL = cepac.load("routine-care"), cepac.load("trial-care")
UNTREATED = {"art.lines": [], "cotrimoxazole": None}
REGIMENS = ("dolutegravir", "darunavir", "lopinavir", "efavirenz", "nevirapine")
INFANTS = [{"youngest_months": 2, "oldest_months": 11, "cd4_pct": 25, "cd4_pct_sd": 10}]


def run(scenario, years, children=60_000, **changes):
    return cepac.simulate(scenario.replace({"end_age_months": 12 * years, **changes}), children)


@cache
def from_birth(is_treated):
    years, changes = (21, {}) if is_treated else (15, UNTREATED)
    return run(ROUTINE, years, 300_000, **changes)


@pytest.mark.slow
@pytest.mark.parametrize("is_treated", [True, False])
def test_the_rate_of_death_never_halves_or_doubles_in_a_year(is_treated):
    by_year = from_birth(is_treated).survival.iloc[36::12].to_numpy()
    rates = -np.diff(np.log(by_year))
    assert len(rates) == (18 if is_treated else 12)
    assert np.all((rates[1:] / rates[:-1] > 0.5) & (rates[1:] / rates[:-1] < 2))


def test_about_a_third_of_untreated_children_reach_age_5():
    assert 0.26 < from_birth(False).survival[60] < 0.36


def test_infants_who_are_never_suppressed_do_much_worse():
    never = {"art.monitoring.counselling_resuppression": 0}
    for name in ROUTINE["art.lines"]:
        never |= {
            f"regimens.{name}.{key}": 0 for key in ("suppression", "monthly_resuppression_risk")
        }
    usual, failing = (
        run(ROUTINE, 11, 20_000, **{"cohort.groups": INFANTS}, **changes) for changes in ({}, never)
    )
    assert failing.monthly["suppressed"].sum() == 0
    assert usual.survival[120] - failing.survival[120] > 0.10


@pytest.mark.parametrize("regimen", ["dolutegravir", "nevirapine"])
def test_a_trial_is_no_deadlier_than_routine_care(regimen):
    groups = [{"youngest_months": 2, "oldest_months": 119, "cd4_pct": 15, "cd4_pct_sd": 8}]
    changes = {"cohort.groups": groups, "art.lines": [regimen, "darunavir"]}
    routine, trial = (run(one, 15, 30_000, **changes).survival for one in (ROUTINE, TRIAL))
    assert np.all(trial[[6, 12, 24, 60]] > routine[[6, 12, 24, 60]])


def test_no_cd4_passes_its_ceiling():
    scenario, reached = ROUTINE.replace({"end_age_months": 180}), set()
    for child in range(25):
        months = cepac.trace(scenario, child=child)
        for unit in ("pct", "count"):
            ceiling = ROUTINE[f"art.cd4_ceiling_{unit}"]
            cd4 = months[f"cd4_{unit}"][months["status"] == "suppressed"].dropna()
            assert (cd4 <= ceiling).all()
            reached |= {unit} if (cd4 == ceiling).any() else set()
    assert reached == {"pct", "count"}


def ordered(key, column):
    """The table's values, as [all else, the bands or labels of this column in rising order]."""
    table = ROUTINE[key].drop(columns="source")
    others = [name for name in table.columns[:-1] if name != column]
    return table.pivot(index=others, columns=column, values=table.columns[-1]).to_numpy()


@pytest.mark.parametrize(
    ("key", "column", "direction"),
    [
        ("mortality.chronic", "cd4_pct_from", -1),
        ("mortality.chronic", "event_history", 1),
        ("mortality.chronic_from_age_5", "cd4_count_from", -1),
        ("mortality.chronic_from_age_5", "event_history", 1),
        ("events.risk", "cd4_pct_from", -1),
        ("events.risk_from_age_5", "cd4_count_from", -1),
        *((f"art.{name}_rate_ratio", "status", -1) for name in ("event", "chronic")),
        *((f"art.{name}_rate_ratio", "months_on_art_from", -1) for name in ("event", "chronic")),
    ],
)
def test_risks_keep_their_order(key, column, direction):
    steps = direction * np.diff(ordered(key, column), axis=1)
    assert steps.min() >= 0 < steps.max()


def test_newer_drugs_are_no_worse_and_art_does_no_harm():
    regimens = [ROUTINE.values.regimens[name] for name in REGIMENS]
    suppression = [one.suppression.at(age_from_months=range(0, 240, 6)) for one in regimens]
    assert np.diff(suppression, axis=0).max() <= 0
    failure = [one.monthly_failure_risk.at(age_from_months=range(0, 240, 6)) for one in regimens]
    assert np.diff(failure, axis=0).min() >= 0
    assert ordered("art.chronic_rate_ratio", "status").max() <= 1


def test_neither_base_has_strategies_or_a_planned_change():
    for scenario in (ROUTINE, TRIAL):
        assert not scenario.strategies and scenario.values.art.transition is None


def off_art(child):
    """By month, children who all stop after four years of suppression, and never come back."""
    group = child | {"status": "suppressed", "months_on_art": min(48, child["youngest_months"])}
    leaving = {"monthly_loss_risk": 1, "monthly_return_risk": 0, "return_on_event": 0}
    changes = {f"care.{key}": value for key, value in leaving.items()}
    scenario = ROUTINE.replace({"cohort.groups": [group], "cohort.follow_up_months": 13, **changes})
    return cepac.simulate(scenario, 1_000_000).since_entry


def test_off_art_cd4_falls_by_the_published_8_points_in_9_months():
    months = off_art({"youngest_months": 36, "cd4_pct": 32, "cd4_pct_sd": 5})
    fall = months.mean_cd4_pct[1] - months.mean_cd4_pct[[4, 10]]
    assert fall.tolist() == pytest.approx([5, 8.1], abs=0.5)


def test_off_art_the_risk_of_death_climbs_with_no_jump():
    months = off_art({"youngest_months": 96, "cd4_count": 400, "cd4_count_sd": 100})
    rate = (months.deaths_acute + months.deaths_chronic) / months.alive
    assert rate[1] < 2 * rate[0]  # Month 0 is on ART. Its 200 or so deaths have an error of 7%.
    assert 10 * rate[0] < rate[7] < rate[10]


def test_a_young_adults_years_on_art_are_as_published():
    """From 20, Johnson 2013 has 27.6 years for men and 36.8 for women, who mostly began late."""

    def years_left(**state):
        scenario = ROUTINE.replace({"cohort.groups": [{"youngest_months": 240, **state}]})
        return cepac.simulate(scenario, 20_000).life_years

    assert 27.6 < years_left(status="in_care", cd4_count=120) < 36.8
    assert 0.70 < years_left(status="in_care", cd4_count=350) / years_left(hiv_share=0) < 0.86


@pytest.mark.slow
def test_births_give_unaids_infections_in_the_median_country():
    births, errors = cepac.load("national-births").replace({"end_age_months": 40}), []
    for key, country in all_countries(NEWEST).items():
        if unaids := country.child_infections:
            result = cepac.simulate(
                births.replace({"country": key}), 40_000, outcomes=["infections"]
            )
            infected = result.summary.value["infections"] * country.births(unaids.year)
            errors.append(abs(infected / unaids.value - 1))
    assert len(errors) == 9 and np.median(errors) < 0.2
