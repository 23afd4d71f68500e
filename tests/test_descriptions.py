"""One description of each input, which the workbook and the reference both show."""

import pytest

import cepac
from cepac.scenario.descriptions import InputDescription
from cepac.scenario.schema.values import Values


def described(key):
    return InputDescription(Values, tuple(key.split(".")))


def test_a_description_has_what_its_input_declares():
    about = described("care.visit_interval_months")
    assert about.label == "Time between visits"
    assert about.help.startswith("counted from each arrival in care.")
    assert (about.unit, about.default, about.is_required) == ("whole months", "6", False)
    assert (about.legal_range, about.plausible_range) == ("1 to 1200", "1 to 24")


@pytest.mark.parametrize(
    ("key", "value", "is_used"),
    [
        ("regimens.lopinavir.suppression", 0.3, True),
        ("regimens.spare.suppression", 0.3, False),
        ("assays.spare.sensitivity", 0.6, False),
        ("care.monthly_loss_risk", 0.04, True),
    ],
)
def test_an_input_is_described_as_used_if_it_changes_a_result(key, value, is_used):
    spare = {"regimens.spare": {"suppression": 0.9, "monthly_failure_risk": 0.01}}
    spare["assays.spare"] = {"sensitivity": 0.9, "specificity": 0.9}
    scenario = cepac.load("first-line").strategy("lopinavir-first").replace(spare)
    before, after = (
        cepac.simulate(inputs, 300).life_years
        for inputs in (scenario, scenario.replace({key: value}))
    )
    assert described(key).is_used([scenario.values]) == is_used == (before != after)


def test_an_input_of_a_section_that_is_off_is_used_only_if_a_strategy_turns_it_on():
    scenario, about = cepac.load("cotrimoxazole"), described("cotrimoxazole.start_age_months")
    used = {about.is_used([scenario.strategy(name).values]) for name in scenario.strategies}
    assert used == {False, True}
    assert about.is_used(scenario.strategy(name).values for name in scenario.strategies)
