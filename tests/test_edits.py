"""What `cepac check` says of a user's changes, and its cautions on those that do nothing."""

import json
from pathlib import Path

import pandas as pd
import pytest

import cepac
from cepac.report.brief import answer
from cepac.report.brief.question import Question
from cepac.scenario.checks.cautions import cautions
from cepac.scenario.checks.idle import change_cautions
from cepac.scenario.countries.notes import country_notes
from cepac.scenario.edits import Edits
from cepac.scenario.files import bundled_names, questions
from cepac.scenario_io.copies import write_folder
from cepac.scenario_io.loading import load_any

PRICE, FOR_ALL = "regimens.dolutegravir.monthly_cost", "strategies.dolutegravir-for-all"
MOTHERS = [{"prophylaxis": "art-before-conception", "share": 1}] + [
    {"prophylaxis": name, "share": 0} for name in ("art-in-pregnancy", "art-late", "none")
]


def edits_of(changes, name="dolutegravir@1.1"):
    return Edits(cepac.load(name).replace(changes))


@pytest.mark.slow
@pytest.mark.parametrize("name", bundled_names())
def test_an_unedited_copy_has_no_changes_and_nothing_idle(name):
    write_folder(load_any(name), Path("copy"), False)
    edits = Edits(load_any("copy"))
    assert edits.original_name == name
    # That paper's prophylaxis has no price.
    expected = ["idle.no-price"] if name == "prevention" else []
    assert [message.code for message in (*edits.messages(), *change_cautions(edits))] == expected


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({f"{PRICE}[weight_from_kg=6]": 3}, "for weights of 6 to under 10 kg: was 7.5, now 3 "),
        ({PRICE: 3}, "the whole table: was 4.25 (weights of 3 to under 6 kg), 7.5 "),
        ({"care.visit_interval_months": 6}, "Time between visits: was 3, now 6 (whole months)."),
        ({"price_years.costs.routine_care": 2020}, "now 19.2 (a cost for a month, in 2020 US$)"),
        ({"cotrimoxazole": False}, "Cotrimoxazole: removed, or switched off."),
        ({"country": "kenya"}, "Country: was South Africa, now Kenya."),
        ({"cohort.groups[children=2160, cd4_pct]": 20}, "ages 1 to 4, failing: was 23, now 20 "),
    ],
)
def test_one_change_reads_as_one_sentence(changes, words):
    (message,) = edits_of(changes).messages()
    assert words in str(message)


def test_changes_go_by_strategy_in_text_and_in_json(command):
    arguments = ["check", "dolutegravir@1.1", "--set", f"{FOR_ALL}.{PRICE}[weight_from_kg=10]=4"]
    assert "In the strategy dolutegravir-for-all:\n  - Price" in command(*arguments)
    (change,) = json.loads(command(*arguments, "--json"))["changes"]
    assert (change["strategy"], change["values"]["before"]) == ("dolutegravir-for-all", 10)


def test_a_shared_change_names_the_strategies_that_keep_their_own():
    key = "art.monitoring.viral_load_interval_months"
    (message,) = edits_of({key: 18}, "viral-load@1.1").messages()
    assert "six-monthly" in message.values["strategies"]


@pytest.mark.parametrize(
    ("own", "words"),
    [
        ({"mother.prophylaxis": MOTHERS}, "since the cohort is not one of births"),
        ({"assays.laboratory.cost": 9}, "since every child is already known to have HIV"),
        ({"regimens.lopinavir.monthly_cost": 9}, "since no child takes that regimen"),
        ({f"{PRICE}[weight_from_kg=3]": 3}, "It can change only the budget"),
        (
            {"interventions.x": {"oldest_months": 3, "start_cost": 1, "begins": "breastfeeding"}},
            "x reaches",
        ),
        ({"care.visit_interval_months": 3}, "so that is no change"),
        ({}, "It has the same inputs as current"),
        ({"care.visit_interval_months": 6}, "clinic visits is not as under current, but it has no"),
        (
            {"interventions.x": {"begins": "entry", "loss_rate_ratio": 0.5}},
            "the intervention x is not as under current",
        ),
    ],
)
def test_an_idle_or_unpriced_change_is_named(own, words):
    changes = {"strategies": {"current": {}, "new": own}}
    (caution,) = change_cautions(edits_of(changes, "national-cohort@1.1"))
    assert words in str(caution)


@pytest.mark.parametrize(
    "changes",
    [
        {"strategies.new.care.visit_interval_months": 6, "costs.visit": 2},
        {"strategies.new.regimens.darunavir.monthly_cost": 9},
        {"strategies.new.art.lines": ["dolutegravir", "lopinavir"]},
        {"strategies.new.cotrimoxazole": False},
    ],
)
def test_a_change_that_works_draws_no_caution(changes):
    changes = {"strategies.current": {}, **changes}
    assert change_cautions(edits_of(changes, "national-cohort@1.1")) == []


def test_care_that_is_switched_off_beside_art_is_said_to_stay_on():
    assert "Care is not off" in str(change_cautions(edits_of({"care": False}))[0])


def test_a_price_band_that_starts_between_the_weights_draws_a_caution():
    bands = [{"weight_from_kg": 3, "monthly_cost": 5}, {"weight_from_kg": 12, "monthly_cost": 2}]
    (caution,) = cautions(cepac.load("national-cohort@1.1").replace({PRICE: bands}))
    assert "holds from 14 kg" in str(caution)


def test_a_column_that_says_what_a_price_is_for_is_read_or_named():
    def priced(heading, cell):
        table = pd.DataFrame({"monthly_cost": [90], heading: [cell]})
        return cepac.load("national-cohort@1.1").replace({PRICE: table})

    assert priced("Périodicité", "annuel")[PRICE]["monthly_cost"].tolist() == [7.5]
    (caution,) = cautions(priced("Packaging", "90 tablets"))
    assert "the column 'Packaging' is not read" in str(caution)


def test_example_entrants_beside_the_users_groups_get_a_note():
    groups = [{"age_years": 3, "children": 900, "cd4_pct": 25}]
    notes = country_notes(cepac.load("national-cohort").replace({"cohort.groups": groups}))
    assert "countries.example-entrants" in [note.code for note in notes]


def test_an_outcome_of_a_strategy_that_is_left_out_is_passed_over():
    course = {"interventions.x": {"begins": "entry", "start_cost": 1}}
    strategies = {"a": {}, "b": {"care.visit_interval_months": 6}, "c": course}
    scenario = cepac.load("national-cohort").replace({"strategies": strategies})
    scenario = scenario.replace({"report.outcomes": ["courses_of_x"]})
    notes = cepac.compare(scenario, 40, strategies=["a", "b"]).notes
    assert any("are not shown: courses_of_x" in note for note in notes)


@pytest.mark.slow
@pytest.mark.parametrize("name", questions())
def test_each_question_is_fine(command, name):
    assert json.loads(command("check", name, "--json"))["cautions"] == []


@pytest.mark.slow
def test_the_cautions_reach_a_comparison_and_its_brief(command, rough_plots):
    strategies = {"current": {}, "rare": {"care.visit_interval_months": 6}}
    strategies["mothers"] = {"mother.prophylaxis": MOTHERS}
    changes = {"strategies": strategies, "costs.visit": 0}
    result = cepac.compare(cepac.load("national-cohort").replace(changes), 20)
    result.save("r.h5")
    command("report", "r.h5", "-o", "r.html")
    for text in (repr(result), Path("r.html").read_text(encoding="utf-8")):
        assert "reaches no child" in " ".join(text.split())
        assert "but it has no price" in " ".join(text.split())


def by_override(scenario, column, value):
    return scenario.replace({f"cohort.groups[children=6840, {column}]": value})


def by_frame(scenario, column, value):
    groups = scenario["cohort.groups"].drop(columns="source", errors="ignore")
    groups.loc[0, column] = value
    return scenario.replace({"cohort.groups": groups})


def in_copy(scenario, column, value, source=""):
    write_folder(scenario, Path("copy"), True)
    header, first, *rest = (path := Path("copy/cohort_groups.csv")).read_text().splitlines()
    cells = first.split(",", header.count(","))
    cells[header.split(",").index(column)], cells[-1] = str(value), source or cells[-1]
    path.write_text("\n".join([header, ",".join(cells), *rest]))
    return cepac.load("copy")


def with_own_source(scenario, column, value):
    return in_copy(scenario, column, value, "published: our survey")


@pytest.mark.slow
@pytest.mark.parametrize("edited", [by_override, by_frame, in_copy, with_own_source])
def test_a_source_belongs_to_its_cell(edited):
    def statuses(scenario):
        rows = scenario.inputs[scenario.inputs.key.str.startswith("cohort.groups, row 1")]
        return dict(zip(rows.key.str.rpartition(", ")[2], rows.status, strict=True))

    def warning(scenario):
        results = {"comparison": cepac.compare(scenario, 6), "budget": cepac.budget(scenario, 6)}
        return list(answer.budget_sentences(Question(results)))[-1]

    original = cepac.load("dolutegravir@1.1").replace({"country": "malawi"})
    once, own = (
        edited(original, "cd4_pct", 30),
        "published" if edited is with_own_source else "user",
    )
    assert statuses(once) == {"row 1": "assumed", "cd4_pct": own}
    assert warning(once) == "The numbers of children are assumed, and are not Malawi's."
    twice = in_copy(once, "children", 7000)
    assert statuses(twice) == {"row 1": "assumed", "cd4_pct": own, "children": "user"}
    assert warning(twice).startswith("Some of the numbers")
