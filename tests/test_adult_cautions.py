"""Likely slips of unit in the adult models' inputs get a caution, and unusual studies get none."""

from pathlib import Path

import pytest

import cepac.adult
from cepac.scenario.checks.cautions import cautions

SLIPS = {
    "hsv2-therapy": [
        ("cohort.annual_progression_risk", 0.009, "not in a month"),
        ("therapy.progression_efficacy", 0.84, "1 - r"),
        ("after_exit.years_without_art", 24, "in years"),
        ("sensitivity.default_multipliers", [1.5, 50], "ratio"),
        ("discounting.annual_rate", 0.3, "0 to 0.12"),
    ],
    "art-scale-up": [
        ("countries.cameroon.gdp", 18_800, "not in millions"),
        ("countries.tanzania.population.youngest_band", 2_100, "thousands"),
        ("countries.swaziland.population.annual_growth", 0.3, "2% is 0.02"),
        ("printed.progression", 0.07, "five years"),
        ("programme.infection_ratio", 70, "ratio"),
    ],
    "rwanda-continuum": [
        ("care.loss_suppressed", 0.18, "yearly"),
        ("disease.death_otherwise[cd4=201-350]", 0.3, "yearly"),
        ("people.growth", 0.026, "for a month"),
        ("transmission.risk_per_act", 0.3, "0.3% is 0.003"),
        ("transmission.suppression_efficacy", 0.034, "1 - r"),
        ("calibration.art_curve.values", [5.69, 167, 185], "thousands"),
        ("calibration.spread", 50, "50% is 0.5"),
    ],
    "zimbabwe-ncd": [
        ("population.curve.persons", 2_750, "thousands"),
        ("fertility.curve.width", 7, "not in years"),
        ("fertility.curve.children_per_woman.values", [6.9, 7.4, 4.5, 0.1], "lifetime"),
        ("mortality.curve.infant_rate", 124, "per person-year"),
        ("incidence.curve.women.values", [0.01, 2.9, *[0.01] * 5], "per person-year"),
        ("incidence.later_annual_ratio", 0.1, "a rise of 10% is 1.1"),
        ("untreated.progression", 0.03, "not per month"),
        ("art.curve.women", 554, "thousands"),
        ("diseases.ratios[existing_condition=hiv]", 49, "ratio"),
        ("diseases.curves.breast_cancer.annual_rate", 89.3, "100,000"),
    ],
}


@pytest.mark.parametrize(
    ("model", "key", "value", "hint"),
    [(model, *slip) for model, slips in SLIPS.items() for slip in slips],
)
def test_a_likely_slip_raises_one(model, key, value, hint):
    (caution,) = cautions(cepac.adult.load(model).replace({key: value}), strategies=False)
    assert key.partition("[")[0] in str(caution)
    assert hint in str(caution)


@pytest.mark.parametrize(
    ("model", "overrides"),
    [
        ("hsv2-therapy", {"cohort.women": 1, "therapy.death_efficacy": 0, "horizon_years": 40}),
        ("art-scale-up", {"programme.infection_ratio": 0.04, "programme.places_multiplier": 10}),
        ("rwanda-continuum", {"care.start_otherwise": 0.9, "transmission.condom_efficacy": 0}),
        ("zimbabwe-ncd", {"art.curve.children": 0, "incidence.later_annual_ratio": 0}),
    ],
)
def test_an_unusual_study_raises_none(model, overrides):
    assert cautions(cepac.adult.load(model).replace(overrides)) == []


def test_a_targets_group_under_another_heading_is_not_dropped_in_silence(command):
    Path("own.csv").write_text(
        "indicator,year,ages,sex,risk group,value\nprevalence,2019,15-64,female,sex workers,0.45\n"
    )
    printed = command("check", "rwanda-continuum", "--set", "calibration.targets=own.csv")
    assert "the column 'risk group' is not read" in " ".join(printed.split())
