"""A projection against the plain monthly model, under the same given controls."""

import monthly_projection
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import cepac
from cepac.analysis.projection.controls import Search, even_controls

FIRST, LAST_OF_DATA, END = 2000, 2016, 2019
YEARS = range(FIRST, END + 1)
BIRTHS = [3000, 2000, 1000, *[500] * 9, *[1500] * 8]
# Of each year of data, under age 5 and from then on. They cross each range of the pace.
PACES = [-2, -2, -1.6, -0.5, 0.05, 0.1, 3, 0.2, -0.7, -4, -1.3, 0, 0.3, -0.4, 0.1, 0.4, 0.1]
OLDER_PACES = PACES[3:] + PACES[:3]
FAILURE_RATIOS = [1] * 8 + [4, 4, 0.2, 0.2, 1, 1, 1, 2, 4]
BASE = {
    "end_age_months": 240,
    "mother.hiv_share": 0.8,
    "transmission.by_delivery": 0.4,
    "transmission.breastfeeding": 0.02,
    "mother.monthly_art_start_risk": 0.05,
    "mother.tests": [{"age_months": 6, "uptake": 0.5}],
    "costs.mother_test": 3,
    "mortality.hiv_rate_ratio": 0.4,
    "care.diagnosis_on_event": 0.3,
    "care.monthly_diagnosis_risk": 0.01,
    "care.monthly_loss_risk": 0.02,
    "art.start.always": False,
    "art.start.below_cd4_pct": 20,
    "art.start.below_cd4_count": 350,
    "art.lines": ["efavirenz", "lopinavir"],
    "art.transition": None,
    "interventions.support": {
        "begins": "care",
        "coverage": 0.2,
        "monthly_cost": 2,
        "loss_rate_ratio": 0.2,
    },
    # The plain model converts no price from another year.
    **{f"costs.{name}": 20 for name in ("event", "death", "cd4_test", "viral_load_test")},
    **{f"assays.{name}.cost": 20 for name in ("laboratory", "point-of-care")},
    "uncertainty": None,
}
# Each is a key, its first and last years, and its value.
CHANGES = [
    ("art.lines", 2000, 2008, "nevirapine, lopinavir"),
    ("art.lines", 2014, 2019, "efavirenz, dolutegravir, lopinavir"),
    ("art.transition.from", 2014, 2019, "efavirenz"),
    ("art.transition.to", 2014, 2019, "dolutegravir"),
    ("art.transition.coverage", 2014, 2016, 0.3),
    ("art.transition.coverage", 2017, 2019, 0.9),
    ("art.start.always", 2012, 2019, "yes"),
    ("art.monitoring.viral_load", 2000, 2009, "no"),
    ("art.monitoring.viral_load_interval_months", 2018, 2019, 6),
    ("testing.schedule[age_months=1]", 2000, 2012, 0.1),
    ("mother.tests[age_months=6]", 2018, 2019, 0.9),
    ("mother.known_share", 2000, 2013, 0.3),
    ("mother.monthly_art_stop_risk", 2018, 2018, 0.3),
    ("mother.monthly_infection_risk", 2014, 2018, 0.05),
    ("transmission.breastfeeding", 2001, 2001, 0.1),
    ("transmission.breastfeeding", 2017, 2017, 0.1),
    ("mortality.non_aids", 2002, 2002, 0.01),
    ("mortality.non_aids", 2018, 2018, 0.01),
    ("mortality.added_hiv_risk", 2005, 2006, 0.01),
    ("care.monthly_loss_risk", 2015, 2015, 0.1),
    ("cotrimoxazole.end_age_months", 2003, 2007, 24),
    ("interventions.support.coverage", 2016, 2017, 0.9),
    ("interventions.support.coverage", 2019, 2019, 0),
    ("costs.visit", 2019, 2019, 50),
]
SICK_START_RATIO, INFANTS_WEIGHT = 8, 4


def given_controls(year):
    controls, index = even_controls(OLDER_PACES[year - FIRST]), year - FIRST
    controls["pace"][:5], controls["failure_ratio"] = PACES[index], FAILURE_RATIOS[index]
    return controls


def plain_year(cohort, year):
    changes = {key: value for key, first, last, value in CHANGES if first <= year <= last}
    if year <= LAST_OF_DATA:
        pace, failure_ratio = (given_controls(year)[name] for name in ("pace", "failure_ratio"))
    else:  # the means of the last three years, with no pace below 0
        pace, failure_ratio = [0.2] * 5 + [0] * 11, [2] * 16
    mean_weight = (12 * INFANTS_WEIGHT + 168) / 180
    weights = np.array([INFANTS_WEIGHT] * 12 + [1] * 228) / mean_weight
    return monthly_projection.Year(cohort.replace(changes), pace, failure_ratio, weights)


def kernel_totals(result):
    """Each count and cost by year, with its standard error."""
    table, starts = result.table.set_index("year"), result.tables["starts"].set_index("year")
    starts["severe_starts"] = starts["starts"] * starts.pop("share_with_severe_cd4")
    costs = result.tables["components"].pivot(index="year", columns="component", values="cost")
    counts = table.loc[:, "with_hiv":"turned_15"]
    totals = pd.concat([counts, starts, costs], axis=1).stack().dropna().swaplevel()
    return totals.rename(lambda year: year - FIRST, level=1)


def differences(monkeypatch, children, seed):
    """In standard errors. The kernel has 30 times the children, so adds little to them."""
    cohort = cepac.load("national-programme").replace({"projection": None} | BASE)
    columns = ("key", "first_year", "last_year", "value")
    weights = [
        {"age_from_months": 0, "weight": INFANTS_WEIGHT},
        {"age_from_months": 12, "weight": 1},
    ]
    projection = {
        "last_data_year": LAST_OF_DATA,
        "end_year": END,
        "births": pd.DataFrame({"year": YEARS, "births": BIRTHS}),
        "on_art": pd.DataFrame({"year": range(FIRST, LAST_OF_DATA + 1), "children": 1}),
        "changes": [dict(zip(columns, map(str, row), strict=True)) for row in CHANGES],
        "start_weights": weights,
        "sick_start_ratio": SICK_START_RATIO,
    }
    monkeypatch.setattr(Search, "solve", lambda s, *_: given_controls(FIRST + s.dates[0] // 12))
    result = cepac.project(cohort.replace({"projection": projection}), 30 * children, seed)
    kernel = kernel_totals(result) / sum(BIRTHS)

    years = [plain_year(cohort, year) for year in YEARS]
    plain = monthly_projection.project(years, SICK_START_RATIO, BIRTHS, children, seed)
    plain = pd.DataFrame(plain).reindex(columns=kernel.index.to_flat_index()).fillna(0)
    plain.columns = kernel.index
    z = {}
    for by, ours, theirs in (
        ("by year", plain, kernel),
        ("in all", plain.T.groupby(level=0).sum().T, kernel.groupby(level=0).sum()),
    ):
        variance = np.maximum(ours.var(), theirs) + 4 / children  # for what is rare
        z[by] = (ours.mean() - theirs) / np.sqrt(1.1 * variance / children)
    return pd.concat([each.set_axis(each.index.to_flat_index()) for each in z.values()])


@pytest.mark.slow
def test_a_projection_agrees_with_the_plain_model_by_date(monkeypatch):
    z = differences(monkeypatch, 4_000, 0).abs()
    assert len(z) > 200
    assert z.max() < stats.norm.isf(1e-4 / 2 / len(z)), z.nlargest(8).round(1).to_dict()
