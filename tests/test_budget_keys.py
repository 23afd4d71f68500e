"""The keys under [budget]: their faults, and that they are kept."""

import pytest
from still_children import STILL_FROM_AGE_5, still

import cepac
from cepac.cli import cli

GROUPS = [{"children": 1200, "youngest_months": 12, "status": "suppressed", "cd4_pct": 25}]
ENTRANTS = [{"children": 240, "age_years": 1, "status": "in_care", "cd4_pct": 20}]
BUDGET = {
    "end_age_months": 240,
    "cohort.groups": GROUPS,
    "budget": {"start_year": 2027, "years": 3, "yearly_entrants": ENTRANTS},
    "budget.uptake": [{"year_from": 2028, "share": "40%"}, {"year_from": 2029, "share": 1}],
    "strategies": {"now": {}, "dear": {"regimens.a.monthly_cost": 15}},
    "economics.threshold": 500,
    "uncertainty.visit": {"keys": ["costs.visit"], "lowest": 1, "highest": 5},
    "uncertainty.visit.distribution": "uniform",
}


def uptake(**shares):
    return {"budget.uptake": [{"year_from": int(y[1:]), "share": s} for y, s in shares.items()]}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (uptake(y2026=0.5), "row 1: 2026 is outside the budget's years, 2027 to 2029"),
        (uptake(y2027=0.5, y2030=1), "row 2: 2030 is outside"),
        (uptake(y1=0.5), "calendar year"),
        (uptake(y2027=40), "40%"),
        (uptake(y2027=0.5, y2029=0.3), "row 2: uptake falls from 0.5 to 0.3 in 2029"),
        ({"budget.yearly_births": 1000}, "yearly_entrants is given too"),
        ({"budget.yearly_births": 1000, "budget.yearly_entrants": None}, "place of cohort.groups"),
        ({"budget.years": 0}, "budget.years"),
        ({"budget.start_year": None}, "no value is given for budget.start_year"),
        (
            {"budget.yearly_entrants": [{**GROUPS[0], "regimen": "c"}]},
            "yearly_entrants, row 1: the regimen 'c' is not among art.lines",
        ),
    ],
)
def test_a_fault_is_refused(change, message):
    with pytest.raises(cepac.InputError, match=message):
        still(STILL_FROM_AGE_5, BUDGET, change)


@pytest.mark.slow
def test_the_keys_survive_copies_and_results():
    scenario = still(STILL_FROM_AGE_5, BUDGET)
    cepac.compare(scenario, 10).save("compare.h5")
    kept = [
        cepac.read_result("compare.h5").scenario,
        cepac.sensitivity(scenario, children=10).scenario,
        cepac.psa(scenario, draws=2, children=10).scenario,
    ]
    for name in ("book.xlsx", "folder"):
        cli(["init", "compare.h5", name], standalone_mode=False)
        kept.append(cepac.load(name))
    for own in kept:
        assert own.values.budget.uptake_by_year == [0, 0.4, 1]
        assert own.values.budget.entrants == scenario.values.budget.entrants


def test_a_key_that_only_a_budget_reads_is_not_varied():
    with pytest.raises(cepac.InputError, match="changes no cost or outcome"):
        cepac.sensitivity(still(STILL_FROM_AGE_5, BUDGET), {"budget.years": (3, 5)}, children=10)
