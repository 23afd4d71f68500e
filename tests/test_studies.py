"""Tables of studies: their reading, their cohorts, and `cepac validate` on them."""

import json
import re
from pathlib import Path

import pandas as pd
import pytest

import cepac
from cepac._editions import NEWEST
from cepac.fitting import evidence
from cepac.fitting.observations import read_observations
from cepac.fitting.predictions import Predictor
from cepac.messages import Place
from cepac.scenario.schema.observations import OBSERVATIONS

PAGE = (Path(__file__).parents[1] / "docs/studies.md").read_text(encoding="utf-8")
DEAD = {"outcome": "dead", "months": 12, "observed": 0.1}
ON_ART = {"age_median_months": 30, "cd4_pct": 18, "regimen": "lopinavir"}


def read(given):
    return read_observations(OBSERVATIONS.load(given, Path(), Place.of(origin="studies")))


def values_of(scenario="routine-care", **study):
    predictor = Predictor.of(cepac.load(scenario), read([DEAD | study]))
    assert not predictor.refused
    (values,) = predictor.space.base_values.values()
    return values


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("observed\ndead,12,16", "write 16% or 0.16"),
        ("observed\ndeaths,12,16", "write 16% or 0.16"),
        ("observed (%),lower_95,upper_95\ndead,12,16,12,20", "lower_95 is 12"),
        ("observed (%)\ndeath_rate,12,14", "Write the bare number"),
        ("observed\ndeath_rate,12,14 per 100", "Write the bare number"),
        ("observed\nmean_cd4_pct,12,25%", "write 25 without"),
        ("observed\ndead,12,n/a", "observed is empty"),
        ("observed,childen\ndead,12,0.1,50", "Did you mean 'children'"),
        ("observed,age_median,cd4_pct\ndead,12,0.1,30,0.18", "Write 18"),
        ("observed\ndaed,12,0.1", "Did you mean 'dead'"),
        ("observed\ndead,1200,0.1", "past the follow-up"),
        ("observed,cd4_pct_sd\ndead,12,0.1,5", "Give age_median_months"),
        ("observed,infection,cd4_pct\ndead,12,0.1,perinatal,30", "would not be used"),
        ("observed,result_delay_months\ndead,12,0.1,2", "Give its assay"),
        ("observed\nmean_cd4_count,12,500", "no simulated child could be measured"),
    ],
)
def test_a_faulty_row_is_refused_with_its_remedy(tmp_path, text, message):
    (path := tmp_path / "mine.csv").write_text(f"outcome,months,{text}\n")
    scenario = cepac.load("lifetime").replace({"end_age_months": 120})
    with pytest.raises(cepac.InputError, match=rf"mine\.csv.*{message}"):
        cepac.validate(scenario, studies=path, children=20)


def test_percentages_and_cells_that_do_not_apply_are_read(tmp_path):
    (path := tmp_path / "mine.csv").write_text(
        "Outcome,Months,Observed (%),n,regimen\never lost,12,16,n/a,n/a\n"
    )
    (one,) = read(str(path))
    assert (one.outcome, one.observed, one.children, one.cohort.regimen) == (
        "ever_lost", 0.16, None, ""
    )  # fmt: skip


def test_ages_are_spread_between_the_quantiles_and_the_older_have_past_events():
    ages = {"age_q1_months": 4, "age_median_months": 8, "age_q3_months": 12}
    rows = values_of(**ON_ART | ages).cohort.rows
    assert [(r.youngest_months, r.oldest_months, r.children, r.past_event_share) for r in rows] == [
        (0, 3, 0.25, 0),
        (4, 5, 0.125, 0),
        (6, 7, 0.125, 0.6),
        (8, 11, 0.25, 0.6),
        (12, 16, 0.25, 0.6),
    ]


def test_a_study_takes_none_of_the_scenarios_own_programme():
    scenario = cepac.load("routine-care").replace(
        {
            "art.lines": ["lopinavir", "dolutegravir"],
            "art.transition": {"from": ["lopinavir"], "to": "dolutegravir"},
            "art.start.below_cd4_pct": 10,
            "art.start.below_cd4_count": 200,
            "art.monitoring.on_confirmed_failure": "stay",
            "interventions.tracing": {"begins": "loss", "return_rate_ratio": 2},
        }
    )
    values = values_of(scenario, **ON_ART, monitoring="cd4", cotrimoxazole="no")
    art = values.art
    assert values.lines == ("lopinavir", "efavirenz")
    assert not any((art.transition, art.start.below_cd4_pct, values.offered, values.cotrimoxazole))
    assert (art.monitoring.viral_load, art.monitoring.on_confirmed_failure) == (False, "switch")
    assert not values_of(scenario, regimen="lopinavir").art.transition


def test_a_trial_has_the_changes_of_trial_care():
    def lost(scenario, care):
        rows = [DEAD | ON_ART | {"outcome": "ever_lost", "care": care}]
        result = cepac.validate(scenario, evidence=False, studies=rows, children=2_000)
        return result.tables["yours"].predicted.item()

    assert lost("routine-care", "trial") == lost("trial-care", "routine")
    assert lost("routine-care", "trial") < lost("routine-care", "routine")


def test_routine_care_can_run_every_bundled_row_that_gives_no_reason():
    rows = evidence.published_observations(NEWEST)
    refused = Predictor.of(cepac.load("routine-care"), rows).refused
    assert [one for one, _ in refused] == [one for one in rows if one.cannot_run]
    assert all(one.citation and one.split for one in rows)


def test_a_rows_prediction_does_not_depend_on_the_other_rows():
    own = DEAD | ON_ART
    others = [own | {"months": 40, "outcome": "lost"}, own | {"cd4_pct": 5}, own]
    alone, among = (
        cepac.validate("lifetime", studies=rows, children=2_000).tables["outcomes"].predicted
        for rows in ([own], [*others, own])
    )
    assert among[2] == among[3] == pytest.approx(alone[0])
    assert among[1] > among[2]


def test_splits_are_kept_apart_and_rows_that_cannot_run_are_listed(monkeypatch):
    bundled = [DEAD | {"split": "check"}, DEAD | {"split": "fit", "regimen": "dolutegravir"}]
    monkeypatch.setattr(evidence, "published_observations", lambda edition: read(bundled))
    own = [DEAD | {"months": 6}, DEAD | {"split": "fit", "months": 3}]
    result = cepac.validate("lifetime", evidence=True, studies=own, children=200)
    assert list(result.summary.index) == ["yours", "yours_fit", "check"]
    assert list(result.tables["not_run"].split) == ["fit"]
    assert any("not run: the scenario has no regimen" in note for note in result.notes)


def test_a_figure_far_off_or_with_no_prediction_is_pointed_out():
    rows = [
        {"outcome": "lost", "months": 12, "observed": 1},
        {"outcome": "mean_cd4_count", "months": 12, "observed": 500},
    ]
    result = cepac.validate("lifetime", studies=rows, children=2_000)
    assert "Check its unit" in result.notes[0]
    assert "no prediction of mean_cd4_count" in result.notes[1]
    assert result.summary["outcomes"]["yours"] == 1


@pytest.mark.slow
def test_the_pages_example_runs_from_a_workbook_too_and_is_repeated(tmp_path, monkeypatch, command):
    monkeypatch.chdir(tmp_path)
    Path("clinic.csv").write_text(re.search(r"```csv\n(.*?)```", PAGE, re.DOTALL)[1])
    words = re.search(r"cepac (validate .*clinic\.csv.*)", PAGE)[1].split()
    shown = command(*words, "-n", 500)
    assert max(map(len, shown.splitlines())) <= 120
    assert command("rerun", "clinic.h5") == shown
    pd.read_csv("clinic.csv", dtype=str).to_excel("clinic.xlsx", index=False)
    again = command(*words[:4], "clinic.xlsx", "-n", 500, "--json")
    predicted = [row["predicted"] for row in json.loads(again)["tables"]["yours"]]
    assert predicted == list(cepac.read_result("clinic.h5").tables["yours"].predicted)


def test_the_page_has_every_column():
    assert [name for name in OBSERVATIONS.layout.columns if f"`{name}`" not in PAGE] == []


def test_init_writes_the_bundled_table_and_overwrites_nothing(tmp_path, command):
    command("init", "evidence", path := tmp_path / "mine.csv")
    assert [one.cohort for one in read(str(path))] == [
        one.cohort for one in evidence.published_observations(NEWEST)
    ]
    command("init", "evidence", path, code=2)


def test_a_target_is_not_silently_dropped_for_studies(command):
    assert "Run each alone" in command("validate", "--target", "curve.csv", "--evidence", code=2)
