"""The scale of errors, prediction intervals, and the record of the cross-validation."""

import importlib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit, logit
from test_studies import DEAD, ON_ART, read

import cepac
from cepac._editions import NEWEST
from cepac.fitting import record
from cepac.fitting.errors import ErrorScale


@pytest.fixture
def script(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[1] / "scripts")
    return importlib.import_module("fit_bases")


def test_errors_are_those_worked_by_hand():
    rate = {"outcome": "death_rate", "from_months": 12, "months": 36, "observed": 5}
    cost = {"outcome": "cost", "months": 12, "observed": 200}
    scale = ErrorScale.of(read([DEAD | {"children": 400}, rate, cost]))
    errors = scale.scaled(np.array([0.2, 10, 100])) - scale.observed
    # The odds go from 1/9 to 1/4. Over two years the rates give odds of 0.10517 and 0.22140.
    assert errors == pytest.approx(np.log([9 / 4, 0.22140 / 0.10517, 0.5]), abs=1e-4)
    assert scale.variance[0] == pytest.approx(1 / 40 + 1 / 360)
    assert scale.figures(scale.observed) == pytest.approx([0.1, 5, 200])


@pytest.mark.parametrize(("risk", "children", "sd"), [(0.1, 2_000, 0.6), (0.3, 300, 0.1)])
def test_nine_in_ten_new_studies_fall_in_the_interval(risk, children, sd):
    scale = ErrorScale.of(read([DEAD | {"children": children}]))
    lower, upper = scale.prediction_interval(np.array([risk]), np.array([sd]))
    rng = np.random.default_rng(0)
    studies = rng.binomial(children, expit(rng.normal(logit(risk), sd, 40_000))) / children
    # A whole number of cases adds up to 1 point to each tail's edge, and sampling 0.1.
    assert [np.mean(studies < lower), np.mean(studies > upper)] == pytest.approx(
        [0.045] * 2, abs=0.01
    )


def test_the_baseline_is_the_median_of_other_studies_alike(script):
    rows = pd.DataFrame(
        [
            *(("a", "A", 2015, 1.0), ("a2", "A", 2015, 9.0), ("b", "B", 2012, 2.0)),
            *(("c", "C", 2018, 3.0), ("c", "C", 2018, 5.0), ("late", "L", 2019, 7.0)),
        ],
        columns=["study", "cohorts", "year", "harm"],
    ).assign(kind="death", domain="infants", sign=1)
    errors = script.judging.baseline_errors(rows)
    assert errors[:3].tolist() == [3 - 1, 3 - 9, 4 - 2]
    assert np.isnan(errors[5])


def test_the_record_is_of_the_bundled_studies_and_keeps_overlapping_cohorts_together(script):
    rows, judged = script.all_rows(), record.judged_rows(NEWEST)
    fitted = rows[rows["is_judged"]].merge(judged, on=record.IDENTITY, validate="one_to_one")
    assert len(fitted) == len(judged) == rows["is_judged"].sum()
    assert sorted(set(fitted["fold"])) == [1, 2, 3, 4, 5]
    for column in ("study", "cohorts"):
        assert set(fitted.groupby(column)["fold"].nunique()) == {1}
    scale = ErrorScale.of(list(fitted["row"]))
    errors = scale.scaled(fitted["predicted"].to_numpy()) - scale.observed
    assert errors == pytest.approx(fitted["error"], abs=0.005)  # The record has four digits.


def test_the_fit_labels_all_that_it_sets(script):
    varied = script.to_fit().values.uncertainty.values()
    keys = {key.partition("[")[0] for one in varied for key in one.keys}
    own = {"routine-care": set(script.starting_values()), "trial-care": set(script.OF_TRIALS)}
    assert keys == own["routine-care"] | {f"strategies.trial.{key}" for key in own["trial-care"]}
    for name in own:
        inputs = cepac.load(name).inputs
        fitted = inputs["key"][inputs["status"] == "fitted"].str.replace(r"[\[,].*", "", regex=True)
        assert own[name] <= set(fitted) <= own["routine-care"] | own[name]


@pytest.mark.slow
def test_validate_shows_the_record_and_gives_a_users_study_an_interval():
    own = DEAD | ON_ART | {"study": "Ours", "country": "Malawi", "year": 2022}
    rows = [own | {"children": 50}, own | {"children": 5_000}]
    result = cepac.validate("routine-care", studies=rows, children=2_000)
    small, large = result.tables["outcomes"].head(2).itertuples()
    assert small.predicted_lower_90 < large.predicted_lower_90 < large.predicted
    assert large.predicted < large.predicted_upper_90 < small.predicted_upper_90
    held_out, summary = result.tables["held_out"], result.tables["cross_validation"]
    assert summary["median_absolute_error"][0] == held_out["error"].abs().median()
    assert summary["outcomes"][1:3].sum() == summary["outcomes"][3:].sum() == len(held_out)
    effects = result.tables["effects"]
    assert set(effects["held_out_within_interval"][effects["use"] == "input"]) == {""}
    assert not [note for note in result.notes if note.startswith("Caution")]
