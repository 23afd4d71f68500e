"""What `cepac check` passes, no command refuses, and a range that misleads has a caution."""

import json
from pathlib import Path

import pytest
from still_children import still

import cepac
from cepac.results.base import contents_of

SUPPRESSION = "regimens.a.suppression"


def codes(result):
    return [note.code for note in contents_of(result).notes]


def asking(section, **more):
    strategies = {"old": {}, "new": {"regimens.a.monthly_cost": 5}, "third": {"costs.visit": 1}}
    changes = {"strategies": strategies, "economics.threshold": 100, "uncertainty.x": section}
    return still({SUPPRESSION: 0.95}, changes, **more)


@pytest.mark.parametrize(
    ("section", "code"),
    [
        ({"lowest": 0.2, "highest": 0.5}, "misses-base"),
        ({"lowest": 0.2, "highest": 0.5, "multiplies": True}, "multiples-miss-base"),
        ({"lowest": 0.9, "highest": 1.07, "multiplies": True}, "held-at-limit"),
    ],
)
def test_a_range_that_misses_the_base_or_passes_a_limit_runs_with_a_caution(section, code):
    scenario = asking({"keys": [SUPPRESSION], "distribution": "uniform", **section})
    found = codes(cepac.sensitivity(scenario, children=20))
    assert f"sensitivity.{code}" in found
    assert ("sensitivity.never-switches" in found) == (code == "held-at-limit")
    assert f"psa.{code.replace('multiples-miss', 'misses')}" in codes(
        cepac.psa(scenario, 20, children=2)
    )


def test_a_multiple_past_the_limit_gives_the_result_at_the_limit():
    ends = ({"highest": 1.5, "multiplies": True}, {"highest": 1})
    held, at_limit = (
        cepac.sensitivity(asking({"keys": [SUPPRESSION], "lowest": 0.5, **end}), children=200)
        for end in ends
    )
    costs = [list(result.points.discounted_cost.tail(3)) for result in (held, at_limit)]
    assert costs[0] == costs[1]


def test_the_range_of_a_strategy_that_is_left_out_is_passed_over():
    section = {"keys": ["strategies.third.costs.visit"], "lowest": 0, "highest": 2}
    scenario = asking(section, **{"uncertainty.y": section | {"keys": ["costs.viral_load_test"]}})
    result = cepac.sensitivity(scenario, strategies=["old", "new"], children=2)
    assert list(result.tables["tornado"].varied) == ["y"]
    assert "evaluate.range-passed-over" in codes(result)
    with pytest.raises(cepac.InputError, match="too few inputs are left"):
        cepac.sensitivity(asking(section), strategies=["old", "new"], children=2)


@pytest.mark.slow
def test_a_brief_runs_without_a_strategy_that_a_bundled_range_names(command, monkeypatch):
    monkeypatch.setattr("cepac.report.brief.running._write", lambda *_: None)
    chosen = ["--strategy", "current-practice", "--strategy", "six-monthly"]
    printed = command("brief", "viral-load", *chosen, "-n", 20, "--draws", 2)
    assert "same-day-results, which is not compared" in " ".join(printed.split())


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "override", "stopped"),
    [
        ("first-line", "strategies.no-art.quality.weight=0.8", "compare"),
        ("iedea", "validation.start_age_months=50", "validate"),
    ],
)
def test_check_names_a_command_that_will_stop(command, name, override, stopped):
    fault = command(stopped, name, "--set", override, "-n", 20, code=2)
    report = json.loads(command("check", name, "--set", override, "--json"))
    (caution,) = (text for text in report["cautions"] if f"`cepac {stopped}`" in text)
    assert caution.endswith(fault.strip()[-40:])


@pytest.mark.slow
def test_a_script_can_make_a_poor_fit_fail(command):
    Path("low.csv").write_text("age_months,survival\n0,1\n6,0.2\n12,0.1\n")
    arguments = ["validate", "-n", 200, "--fail-on-poor-fit"]
    assert "The fit is poor" in command(*arguments, "--target", "low.csv", "-o", "r.h5", code=1)
    assert Path("r.h5").exists()
    command(*arguments, "--set", "validation.max_rmse=0.5")
