"""An input that is called unused changes no outcome, when the children are simulated."""

import pytest
from test_declarations import INPUTS, other_values

import cepac
from cepac.engine.cohort import tally_children
from cepac.engine.inputs import build_inputs
from cepac.outcomes.declared import Outcomes
from cepac.scenario.keys import find
from cepac.scenario.schema.values import Values
from cepac.scenario.sections import walk

# Another value for one of these would be refused.
MUST_STAY = ("entry_age_months", "hiv_share", "transmission_rate_ratio")
COURSE = {"monthly_cost": 2, "chronic_rate_ratio": 0.5, "loss_rate_ratio": 0.5}
COURSES = {when: COURSE | {"begins": when} for when in ("care", "art-start", "failure", "loss")}
ON_ART = [{"youngest_years": 6, "oldest_years": 9, "status": "failing", "cd4_count": 300}]
CASES = {
    "on ART": ("viral-load", {}),
    "never switched": ("viral-load", {"art.monitoring.on_confirmed_failure": "stay"}),
    "older, never lost or monitored": (
        "routine-care",
        {"cohort.groups": ON_ART, "care.monthly_loss_risk": 0, "art.monitoring.viral_load": False}
        | {"interventions": COURSES},
    ),
    "never found": ("case-finding", {"care.diagnosis_on_event": 0, "interventions": COURSES}),
    "young and exposed": ("routine-care", {"cohort.exposed": True, "end_age_months": 60}),
}


def outcomes_of(scenario):
    """The sums of life-years, deaths, events and costs over a few hundred children."""
    model = build_inputs(scenario.values)
    tallies, _ = tally_children(model, 0, range(400))
    outcomes = Outcomes(scenario.values, model.layout)
    names = ["life_years", "deaths", "events", "cost"]
    return list(outcomes.weigh(tallies, names, range(model.layout.shape[0])))


def other_value(scenario, key):
    """Half of a number or of a table's values. Shares that must add up are reordered instead."""
    values = other_values(scenario, key)
    if key in ("mother.prophylaxis", "adherence.classes", "costs.weight_bands"):
        return values[0]
    if isinstance(value := scenario[key], int):
        return values[0] if isinstance(value, bool) else abs(value - 1)
    return None if value is None else values[1]


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES)
def test_unused_inputs_change_no_outcome(case):
    scenario = cepac.load(CASES[case][0]).replace(CASES[case][1])
    unused = [".".join(key) for key, _ in walk(scenario.values) if not scenario.values.uses(key)]
    numbers = [key for key in unused if find(Values, tuple(key.split("."))) in INPUTS.values()]
    changes = {key: other_value(scenario, key) for key in numbers if not key.endswith(MUST_STAY)}
    assert len(changes) > 20
    changed = outcomes_of(scenario.replace(changes))
    assert changed == pytest.approx(outcomes_of(scenario), rel=1e-12)


@pytest.mark.parametrize(
    ("name", "key", "is_used"),
    [
        ("viral-load", "assays.laboratory.cost", False),
        ("viral-load", "mother.prophylaxis", False),
        ("viral-load", "transmission", False),
        ("viral-load", "costs.cd4_test", False),
        ("viral-load", "costs.resistance_test", False),
        ("viral-load", "regimens.lopinavir.suppression", False),
        ("viral-load", "costs.viral_load_test", True),
        ("viral-load", "costs.visit", True),
        ("viral-load", "art.start.below_cd4_pct", True),  # by the budget's entrants alone
        ("case-finding", "mother.breastfeeding_share", False),
        ("maternal-retesting", "assays.laboratory.cost", True),
        ("maternal-retesting", "assays.point-of-care.cost", False),
        ("maternal-retesting", "mother.prophylaxis", True),
    ],
)
def test_what_a_question_uses(name, key, is_used):
    assert cepac.load(name).values.uses(tuple(key.split("."))) == is_used
