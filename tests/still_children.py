"""A scenario in which nothing happens unless a test says so, for cases that are worked by hand."""

import pytest

import cepac

STILL = {
    "end_age_months": 24,
    "cd4": {"mean_pct": 20, "sd_pct": 0, "decline": 0},
    "events.risk[]": 0,
    "mortality": {"acute": 0, "chronic": 0, "non_aids": 0, "chronic_multiplier": 1},
    "care.monthly_loss_risk": 0,
    "regimens.a": {"suppression": 1, "monthly_failure_risk": 0, "monthly_cost": 10},
    "regimens.b": {"suppression": 1, "monthly_failure_risk": 0, "monthly_cost": 30},
    "art.lines": ["a", "b"],
    "costs": {"event": 1000, "death": 500, "routine_care": 40, "visit": 3, "viral_load_test": 7},
}
STILL_FROM_AGE_5 = {
    "cd4.decline_from_age_5": 0,
    "events.risk_from_age_5": 0,
    "mortality.chronic_from_age_5": 0,
    "costs.routine_care_from_age_5": 40,
}


def still(*changes, **more):
    """Keys are given in dicts, or as arguments with `__` for each dot."""
    scenario = cepac.load("lifetime").replace(STILL)
    for change in (*changes, {key.replace("__", "."): value for key, value in more.items()}):
        scenario = scenario.replace(change)
    return scenario


def by_age(column, **values):
    return [{"age_from_months": int(age[1:]), column: value} for age, value in values.items()]


def months_with(scenario, column):
    """The ages at which a count of `monthly` is not zero."""
    monthly = cepac.simulate(scenario, 5).monthly
    return monthly.index[monthly[column] > 0].tolist()


def costs(result, column="cost"):
    return result.tables["costs"].set_index("component")[column]


def near(share, children):
    """Within four standard errors of a share."""
    return pytest.approx(share, abs=4 * (share * (1 - share) / children) ** 0.5)
