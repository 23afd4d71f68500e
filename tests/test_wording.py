"""What the commands say first, and the terms that they explain."""

import json

import pytest

import cepac
from cepac.scenario.listing import status_counts
from cepac.scenario.population import simulated


def test_check_opens_with_its_verdict_and_lists_only_the_users_inputs(command):
    own = ["first-line", "--set", "costs.visit=7"]
    lines = command("check", *own).splitlines()
    assert lines[0].startswith("first-line: FINE.")
    assert len(lines) < 20
    assert sum(line.startswith("  - ") for line in lines) == 1
    assert "[costs.visit]" in " ".join(lines)
    assert "Strategies: no-art, nevirapine-first, lopinavir-first." in lines
    assert len(command("check", *own, "--all").splitlines()) > 200


def test_check_counts_assumed_inputs_as_a_report_does(command):
    counts = status_counts(cepac.solve("unaids").tables["inputs"])
    found = json.loads(command("check", "--json"))
    assert (found["verdict"], found["status_counts"]) == ("fine", counts)
    assert f" {counts['assumed']} assumed" in command("check")


def test_check_says_that_a_fault_is_one(capsys):
    from cepac.cli import cli

    assert cli(["check", "--set", "cd4.mean_pct=-1"], standalone_mode=False) == 2
    printed = capsys.readouterr()
    assert printed.out.startswith("unaids: FAULT.")
    assert "cd4.mean_pct" in printed.err


def test_a_run_says_first_what_was_simulated(command):
    top = " ".join(command("run", "-n", 2000).split("\n\n")[0].split())
    assert top.startswith("unaids: 2,000 children")
    assert top.endswith("with HIV from birth, followed to the age of 5 years. They are untreated.")


GROUPS = [
    {"children": 1, "youngest_months": 24, "oldest_months": 47, "status": "suppressed"},
    {"children": 3, "youngest_months": 12, "status": "not_in_care"},
]
GROUPS = [row | {"cd4_pct": 25} for row in GROUPS]


@pytest.mark.parametrize(
    ("name", "changes", "words"),
    [
        ("first-line", {}, "aged 12 months at entry, followed for life. Treatment depends on"),
        ("births", {}, "all newborns, where 5% of mothers have HIV"),
        ("case-finding", {}, "aged 2 to 14 years at entry, of whom 1.1% have HIV"),
        (
            "lifetime",
            {"cohort.groups": GROUPS, "cohort.follow_up_months": 24, "end_age_months": 60},
            "12 to 47 months at entry, followed for 2 years, or to the age of 5 years. At entry, "
            "25% are on ART.",
        ),
        ("iedea", {"strategies.a.end_age_months": 6, "strategies.b": {}}, "time that depends"),
    ],
)
def test_who_is_simulated(name, changes, words):
    assert words in str(simulated(cepac.load(name).replace(changes), strategies=True))


def test_a_term_is_explained_once_under_the_first_table_that_has_it():
    blocks = repr(cepac.compare("first-line", 200)).split("\n\n")
    assert [at for at, block in enumerate(blocks) if "* ICER: " in block] == [1]
    assert "Extended dominance" not in "".join(blocks)
    run = repr(cepac.solve("iedea"))
    assert "  WHO stage 3  " in run
    assert run.count("who3") == 1


def test_a_trace_shows_feeding_only_where_there_is_any(command):
    short = ["--set", "cohort.follow_up_months=12"]
    assert "breastfed" not in command("trace", "dolutegravir", *short)
    assert "breastfed" in command("trace", "exposed", *short)


def test_a_budgets_entrants_keep_no_study_from_being_run():
    study = {"study": "ours", "outcome": "dead", "months": 6, "observed": 0.05, "children": 100}
    study |= {"age_median_months": 6, "cd4_pct": 20}
    result = cepac.validate("dolutegravir", evidence=False, studies=[study], children=40)
    assert len(result.tables["outcomes"]) == 1


def test_a_treated_scenario_without_observations_is_told_what_to_give(command):
    assert "--studies FILE" in command("validate", "first-line", code=2)
    assert "--outcomes FILE" in command("calibrate", "first-line", code=2)
