"""Fits and adult models report their progress, stop when cancelled, and locate their faults."""

from functools import partial

import pytest

import cepac
from cepac.adult.rwanda import dynamics
from cepac.adult.zimbabwe import population
from cepac.fitting import estimation, outcome_calibration, posterior
from cepac.messages import Alert, Verdict
from cepac.results.base import contents_of

LOST = {"outcome": "lost", "months": 6, "observed": 0.9, "children": 2_000}
FIT = {
    "calibration.outcomes": [LOST],
    "calibration.vary": ["loss"],
    "uncertainty.loss": {"keys": ["care.monthly_loss_risk"], "lowest": 0.001, "highest": 0.004},
}
GRID = {"calibration.grid": [{"input": "cd4.mean_pct", "lowest": 40, "highest": 44, "step": 1}]}


def fit_outcomes(run):
    return cepac.calibrate(cepac.load("lifetime").replace(FIT), children=100, run=run)


def sample_posterior(run):
    return cepac.calibrate(cepac.load("unaids").replace(GRID), posterior=True, children=50, run=run)


def faults_of(action):
    with pytest.raises(cepac.InputError) as raised:
        action()
    return raised.value.faults


@pytest.mark.slow
@pytest.mark.parametrize(
    ("analysis", "owner", "step"),
    [
        (fit_outcomes, estimation.Emulator, "mode"),
        (sample_posterior, posterior.Grid, "with_fixed_inputs"),
        (partial(cepac.adult.rwanda_continuum, draws=5), dynamics._Flows, "of"),
        (partial(cepac.adult.zimbabwe_ncd, people_per_agent=9000), population._Programme, "enrol"),
    ],
)
def test_a_long_loop_stops_within_a_few_steps_of_a_cancel(monkeypatch, analysis, owner, step):
    """The run is cancelled by a step of the innermost loop, once its long stage has begun."""
    units, steps, take_step = [], [], getattr(owner, step)
    run = cepac.Run(1, listener=lambda progress: units.append(progress.unit))

    def cancelling(*arguments):
        if {"sets sampled", "blocks at most", "sets", "runs"} & set(units):
            steps.append(run.cancel())
        return take_step(*arguments)

    monkeypatch.setattr(owner, step, cancelling)
    with pytest.raises(cepac.CancelledError):
        analysis(run=run)
    assert 1 <= len(steps) <= 12  # a stored step of the sampler is ten half-moves


@pytest.mark.parametrize("model", [cepac.adult.hsv2_therapy, cepac.adult.art_scale_up])
def test_the_quick_adult_models_take_a_run_too(model):
    run = cepac.Run(listener=lambda progress: run.cancel())
    with pytest.raises(cepac.CancelledError):
        model(run=run)


@pytest.mark.slow
def test_a_fit_to_outcomes_has_two_stages_and_a_poor_one_is_an_alert(monkeypatch):
    monkeypatch.setattr(outcome_calibration, "SETS", 10)
    reports = []
    result = fit_outcomes(cepac.Run(listener=reports.append))
    search, sampling = (report for report in reports if report.is_last)
    assert (search.unit, sampling.unit) == ("sets searched", "sets sampled")
    assert search.done >= 17
    assert sampling.done == sampling.total == 76
    alerts = [note.code for note in contents_of(result).notes if isinstance(note, Alert)]
    assert alerts == ["fitting.poor-fit"]


def test_an_adult_models_answer_is_a_verdict():
    result = cepac.adult.art_scale_up(individuals=0)
    (verdict,) = (note for note in contents_of(result).notes if isinstance(note, Verdict))
    assert verdict.code == "message.answer"


def test_faulty_rows_of_outcomes_are_listed_together():
    rows = [LOST | {"observed": 16}, LOST, LOST | {"lower_95": 0.1}]
    changes = {"calibration.outcomes": rows, "calibration.vary": ["loss", "los"]}
    scenario = cepac.load("lifetime").replace(FIT | changes)
    faults = faults_of(lambda: outcome_calibration.check_observations(scenario))
    assert [(fault.code, fault.place.get("key"), fault.place.get("row")) for fault in faults] == [
        ("fitting.no-range", "calibration.vary", None),
        ("fitting.share-above-1", "calibration.outcomes", 1),
        ("fitting.one-limit", "calibration.outcomes", 3),
    ]


@pytest.mark.parametrize(
    ("model", "overrides", "codes"),
    [
        (
            "zimbabwe-ncd",
            {"end_year": 1949, "first_cd4.curve.above_350": -5},
            ["adult.end-too-early", "adult.cd4-odds-order"],
        ),
        (
            "rwanda-continuum",
            {"people.stage_share": 0.5, "calibration.art_curve.years": [2010]},
            ["adult.stages-above-1", "adult.bad-curve"],
        ),
        (
            "art-scale-up",
            {"countries.cameroon.end_year": 2000, "countries.tanzania.population": None},
            ["adult.uneven-years", "adult.no-population"],
        ),
    ],
)
def test_an_adult_models_independent_faults_are_listed_together(model, overrides, codes):
    faults = faults_of(lambda: cepac.adult.load(model).replace(overrides))
    assert [fault.code for fault in faults] == codes
    assert all(fault.place.get("key") for fault in faults)


@pytest.mark.parametrize(
    ("form", "remedy"),
    [
        ("toml", "Add a section [uncertainty.los]"),
        ("plain workbook", "Add the rows uncertainty.los.lowest and"),
        ("guided workbook", "under 'Uncertainty: a new one'"),
    ],
)
def test_the_remedy_for_an_input_without_a_range_suits_the_file(form, remedy):
    scenario = cepac.load("lifetime").replace(FIT | {"calibration.vary": ["los"]})
    (fault,) = faults_of(lambda: outcome_calibration.check_observations(scenario))
    assert remedy in fault.worded(form=form)
    assert fault.worded(form=form).endswith("Did you mean 'loss'?")
