"""AIDS is taken out of the given mortality, and a step out of the given incidence."""

import numpy as np
import pytest
import snapshots

import cepac.adult
from cepac.adult.zimbabwe.hazards import build_hazards
from cepac.adult.zimbabwe.inputs import rate_notes
from cepac.scenario.checks.cautions import cautions

BASE = cepac.adult.load("zimbabwe-ncd")
AS_RELEASED = {
    "mortality.multiplier": 0.9,
    "mortality.includes_aids": False,
    "incidence.fall_spread_years": 1,
    "incidence.children_multiplier": 1,
}


def deaths(by_year):
    rows = [{"year": y, "age_from": 0, "deaths_per_person_year": r} for y, r in by_year.items()]
    return {"mortality.table": rows}


def incidence(by_year):
    risks = {year: -np.expm1(-rate) for year, rate in by_year.items()}
    rows = [{"year": y, "age_from": 0, "annual_probability": risk} for y, risk in risks.items()]
    return {"incidence.table": rows}


def hazards(overrides):
    return build_hazards(BASE.replace(overrides).values)


def said(overrides):
    inputs = BASE.replace(overrides)
    return " ".join(map(str, [*cautions(inputs, strategies=False), *rate_notes(inputs.values)]))


def test_no_rate_of_other_deaths_passes_its_level_before_aids():
    table = deaths({1950: 0.02, 1980: 0.01, 1985: 0.05, 2020: 0.004})
    rates = hazards(table).death[:, 0, 40]
    assert rates[[29, 34, 35, 69, 70]].tolist() == [0.02, 0.01, 0.01, 0.01, 0.004]
    assert "level of 1984" in said(table)
    assert "Caution" not in said(table)


@pytest.mark.parametrize(
    ("by_year", "expected"),
    [
        ({2000: 0.032, 2011: 0.002, 2015: 0.001}, [32, 16, 8, 4, 2, 1, 1]),
        ({2000: 0.032, 2011: 0.004, 2012: 0.001}, [32, 16, 8, 4, 2, 1, 1]),  # one fall, not two
        ({2000: 0.032, 2011: 0.002, 2012: 0.03, 2015: 0.001}, [32, 16, 30, 30, 30, 1, 1]),
        ({2000: 0.032, 2011: 0.02}, [32, 20, 20, 20, 20, 20, 20]),
        ({2000: 0.032, 2013: 0.002}, [32, 32, 32, 2, 2, 2, 2]),  # as a new programme might give
        ({2000: 0.032, 2011: 0}, [32, 0, 0, 0, 0, 0, 0]),
    ],
)
def test_only_a_sudden_fall_in_incidence_is_spread(by_year, expected):
    rates = hazards(incidence(by_year)).infection[60:67, 1]
    assert 1000 * rates[:, 15] == pytest.approx(expected)
    assert rates[:, 14] == pytest.approx(1.5 * rates[:, 15])


def test_a_run_that_ends_within_a_fall_has_the_same_rates():
    assert np.array_equal(hazards({"end_year": 2011}).infection, hazards({}).infection[:62])


def test_the_first_releases_rates_come_back_only_with_cautions():
    assert cautions(BASE) == []
    double_count, cliff = map(str, cautions(BASE.replace(AS_RELEASED), strategies=False))
    assert "counted twice" in double_count
    assert "in the one year to 2011" in cliff
    old = snapshots.released_results("1.0.0")["analyses"]["zimbabwe-ncd"]
    inputs = BASE.replace(AS_RELEASED)
    new = snapshots.results_of(
        cepac.adult.zimbabwe_ncd(inputs, people_per_agent=9000, seed=snapshots.SEED)
    )
    for column in ("population", "infections", "hiv_deaths", "other_deaths"):
        assert new[f"tables/years/{column}"] == old[f"tables/years/{column}"]


@pytest.mark.parametrize(
    ("overrides", "words"),
    [
        (deaths({1950: 0.01, 1975: 0.05}), "lower mortality.aids_from_year"),
        (deaths({1950: 0.01}), "any AIDS in that is counted twice"),
        ({**deaths({1950: 0.01}), "mortality.aids_from_year": 1950}, "no rows before 1950"),
        ({"mortality.curve.hump_rate": 0.02}, "hump_rate has little effect"),
        (incidence({2000: 0.01}), "incidence.table are multiplied by 1.5"),
        (
            {**incidence({2000: 0.01, 2005: 0.001}), "incidence.sudden_fall_year": 2005},
            "to 2005. That fall is spread over 5 years",
        ),
        ({"mortality.multiplier": 0.9}, "lowers other deaths further"),
    ],
)
def test_a_result_says_what_became_of_your_rates(overrides, words):
    assert words in said(overrides)
    assert words not in said({})
