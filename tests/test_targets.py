from pathlib import Path

import pytest

import cepac

CURVE = "age_months,survival\n"
RECORDS = "entry_age_months,exit_age_months,died\n"
GRID = "input,age_from_months,lowest,highest,step\n"


@pytest.mark.parametrize(
    ("option", "text", "words"),
    [
        ("--target", CURVE + "6,0.6\n12,0.7\n", ["row 3", "rises"]),
        ("--target", CURVE + "6,64\n", ["row 2", "64%"]),
        ("--target", CURVE + "6,-0.1\n", ["row 2", "out of range"]),
        ("--target", CURVE + "6,0.6\n72,0.1\n", ["row 3", "72 months is outside"]),
        ("--target", CURVE + "6,0.6\n6,0.5\n", ["row 3", "duplicate"]),
        ("--target", CURVE + "0,0.9\n6,0.5\n", ["row 2", "where the curve starts"]),
        ("--target", CURVE + "0,1\n", ["go on past its start"]),
        ("--target", "age_months,survival,lower_95\n6,0.6,0.7\n", ["row 2", "its own"]),
        ("--target", RECORDS + "0,5,1\n6,2,0\n", ["row 3", "before entering"]),
        ("--target", RECORDS + "0,5,2\n", ["row 2", "died"]),
        ("--target", RECORDS + "0,2,0\n9,20,1\n", ["no child is followed at the age of 2"]),
        ("--target", RECORDS + "0,1,1\n2,20,1\n", ["every child followed dies"]),
        ("--target", "exit_age_months,died\n5,1\n", ["entry_age_months is missing"]),
        ("--grid", GRID + "cd4.mean,,40,,\n", ["row 2", "cd4.mean_pct"]),
        ("--grid", GRID + "cd4.decline,,1,,\n", ["row 2", "age_from_months"]),
        ("--grid", GRID + "cd4.mean_pct,,40,50,3\n", ["row 2", "do not land"]),
        ("--grid", GRID + "cd4.mean_pct,,40,50,\n", ["row 2", "step above 0"]),
        ("--grid", GRID + "cd4.mean_pct,,40,150,1\n", ["row 2", "out of range"]),
        ("--grid", GRID + "cd4.mean_pct,,40,50,1e-9\n", ["row 2", "limit of 1,000"]),
        ("--grid", GRID + "mortality.acute_multiplier,,1,50,1\n", ["cannot exceed 1"]),
        (
            "--grid",
            GRID + "".join(f"cd4.decline,{a},0,9,0.01\n" for a in range(9)),
            ["100,000,000,000"],
        ),
        (
            "--grid",
            GRID + "mortality.chronic_multiplier,0,1,,\nmortality.chronic_multiplier,6,2,,\n",
            ["0 sets"],
        ),
    ],
)
def test_a_fault_in_a_target_or_grid_is_named(command, option, text, words):
    Path("t.csv").write_text(text)
    message = command("calibrate", option, "t.csv", code=2)
    assert all(word in message for word in ["t.csv", *words]), message


def test_a_posterior_needs_counts(command):
    Path("t.csv").write_text(CURVE + "6,0.6\n")
    assert "at_risk" in command("calibrate", "--target", "t.csv", "--posterior", code=2)


def test_a_run_keeps_no_patient_records():
    records = [{"entry_age_months": 0, "exit_age_months": 7.25, "died": "yes"}]
    result = cepac.solve(cepac.load("unaids").replace({"calibration.target": records}))
    assert "7.25" not in result._contents.scenario_toml
