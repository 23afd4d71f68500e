import math

import numpy as np
import pytest

import cepac

# From an independent calculation: survival at six ages; WHO3, WHO4 and TB per child; life-years.
FIGURES = {
    "iedea": (
        [0.967031, 0.928058, 0.783732, 0.588506, 0.430501, 0.314479],
        [3.40120, 1.66162, 0.93604],
        3.39080,
    ),
    "unaids": (
        [0.641038, 0.489864, 0.347582, 0.249325, 0.170402, 0.121343],
        [1.21585, 0.53116, 0.28617],
        1.75711,
    ),
}


@pytest.mark.parametrize("name", FIGURES)
def test_bundled_figures(name):
    survival, events, life_years = FIGURES[name]
    result = cepac.solve(name)
    assert result.survival[[6, 12, 24, 36, 48, 60]].round(6).tolist() == survival
    totals = result.monthly[["events_who3", "events_who4", "events_tb"]].sum()
    assert totals.round(5).tolist() == events
    assert round(result.life_years, 5) == life_years


def test_one_month_by_hand():
    result = cepac.solve(
        cepac.load("iedea").replace(
            {
                "end_age_months": 1,
                "events.risk": [
                    {"event": "a", "monthly_risk": 0.5},
                    {"event": "b", "monthly_risk": 0.2},
                ],
                "mortality.acute": [{"event": "a", "risk": 0.3}, {"event": "b", "risk": 0}],
                "mortality.chronic": 0.1,
                "mortality.non_aids": 0.2,
            }
        )
    )
    month = result.monthly.loc[0]
    # Some event: 1 - 0.5 x 0.8 = 0.6, split by odds of 1 to 0.25.
    assert [month.events_a, month.events_b] == pytest.approx([0.48, 0.12])
    assert month.deaths_acute == pytest.approx(0.48 * 0.44 * math.log(0.7) / math.log(0.56))
    assert month.deaths_chronic == pytest.approx(0.4 * 0.28 * math.log(0.9) / math.log(0.72))
    deaths = 0.48 * 0.44 + 0.12 * 0.2 + 0.4 * 0.28
    assert result.life_years == pytest.approx((1 - deaths / 2) / 12)
    # At risk of a first `a`: half the month for those who have one or who die without.
    at_risk_months = 1 - (0.48 + 0.12 * 0.2 + 0.4 * 0.28) / 2
    rates = result.tables["events"].set_index("event")
    assert rates.first_rate_per_100_person_years["a"] == pytest.approx(1200 * 0.48 / at_risk_months)
    assert rates.rate_per_100_person_years["a"] == pytest.approx(1200 * 0.48 / (1 - deaths / 2))


@pytest.mark.parametrize("run", [cepac.solve, lambda scenario: cepac.simulate(scenario, 10)])
def test_a_value_on_an_edge_is_in_the_higher_band(run):
    # 39 - 10 x 1.4 is 25, though not in floating point.
    scenario = cepac.load("iedea").replace(
        {
            "cd4.mean_pct": 39,
            "cd4.sd_pct": 0,
            "mortality.acute": 0,
            "mortality.chronic_in_event_month": True,
            "mortality.chronic": [
                {"cd4_pct_from": 0, "monthly_risk": 1},
                {"cd4_pct_from": 25, "monthly_risk": 0},
            ],
        }
    )
    assert run(scenario).survival[[10, 11, 12]].tolist() == pytest.approx([1, 1, 0])


def test_tables_by_stratum_add_up():
    result = cepac.solve("unaids")
    tables = result.tables
    assert tables["time_in_states"].person_years.sum() == pytest.approx(result.life_years)
    by_stratum = tables["deaths_by_stratum"]
    assert by_stratum.filter(like="deaths_").sum().sum() == pytest.approx(1 - result.survival[60])
    assert by_stratum.age_from_months.unique().tolist() == [0, 3, 6, 9, 12, 18, 24, 36, 48]
    events = tables["events_by_stratum"].groupby("event").events.sum()
    np.testing.assert_allclose(events, tables["events"].events)
