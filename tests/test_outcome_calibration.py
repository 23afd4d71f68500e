"""Calibration of any inputs to observed outcomes, from a scenario's file to a PSA."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import cepac
from cepac.analysis.psa import tables as psa_tables
from cepac.analysis.psa.calibrated_sets import read_sets
from cepac.analysis.rerun import changed_tables
from cepac.evaluate import fitted_sets
from cepac.evaluate.parameter_space import ParameterSet, ParameterSpace
from cepac.fitting import outcome_calibration
from cepac.fitting.predictions import Predictor
from cepac.report.charts import charts_of
from cepac.results import display
from cepac.results.base import contents_of

LOSS, RETURN = "care.monthly_loss_risk", "care.monthly_return_risk"
CHILDREN = 3_000
PROGRAMME = {
    "end_age_months": 48,
    "cohort.groups": [{"youngest_months": 12, "status": "in_care", "cd4_pct": 20}],
    LOSS: [
        {"months_in_care_from": 0, "monthly_risk": 0.02},
        {"months_in_care_from": 6, "monthly_risk": 0.01},
    ],
    "strategies": {"usual": {}, "tracing": {RETURN: 0.3}},
    "uncertainty": {
        "loss": {"keys": [LOSS], "multiplies": True, "lowest": 0.5, "highest": 4},
        "regimens.lopinavir.suppression": {"distribution": "beta", "alpha": 4, "beta": 2},
        "costs.death": {"lowest": 0, "highest": 1_000},
    },
}
ROW = {"outcome": "lost", "months": 12, "observed": 0.2, "children": 500}


def programme(rows, vary=tuple(PROGRAMME["uncertainty"]), **changes):
    asked = {"calibration": {"outcomes": rows, "vary": list(vary)}}
    return cepac.load("lifetime").replace(PROGRAMME | asked).replace(changes)


def lost(scenario, children, seed):
    """The share who are lost after 12 months, from the tables of a plain run."""
    months = cepac.simulate(scenario, children, seed).since_entry
    return months["lost"][12] / children


@pytest.fixture(scope="module", autouse=True)
def _few_sets():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(outcome_calibration, "SETS", 60)
        yield


@pytest.fixture(scope="module")
def result():
    """Fitted to other children, whose loss is doubled and whose suppression is 60%."""
    truth = programme([ROW]).replace(
        {f"{LOSS}[months_in_care_from={m}]": risk for m, risk in ((0, 0.04), (6, 0.02))}
        | {"regimens.lopinavir.suppression": 0.6}
    )
    months = cepac.simulate(truth, 40_000, seed=7).since_entry
    suppressed, failing = months["suppressed"][5], months["failing"][5]
    rows = [
        ROW | {"observed": months["lost"][12] / 40_000},
        ROW | {"observed": lost(truth.strategy("tracing"), 40_000, 7), "strategy": "tracing"},
        ROW
        | {"outcome": "suppressed", "months": 6, "observed": suppressed / (suppressed + failing)},
    ]
    return cepac.calibrate(programme(rows), children=CHILDREN)


@pytest.mark.slow
def test_known_inputs_and_their_outcomes_are_recovered(result):
    inputs = result.tables["parameters"].set_index("parameter")
    for name, truth in {"loss": 2, "regimens.lopinavir.suppression": 0.6}.items():
        assert inputs["lower_95"][name] < truth < inputs["upper_95"][name]
    assert inputs["loose"].tolist() == [False, False, True]
    assert (abs(result.tables["fit"]["residual"]) < 1).all()
    assert "POOR" not in repr(result)


def test_the_best_scenario_is_labelled_and_gives_the_fitted_figures(result):
    best = result.best_scenario
    status = best.inputs.set_index("key")["status"]
    assert set(status[status.index.str.startswith((LOSS, "costs.death"))]) == {"fitted"}
    factor = result.tables["parameters"]["best_fit"][0]
    assert best[LOSS]["monthly_risk"].tolist() == pytest.approx([0.02 * factor, 0.01 * factor])
    shares = [lost(best.strategy(name), CHILDREN, 0) for name in ("usual", "tracing")]
    assert shares == pytest.approx(result.tables["fit"]["fitted"][:2].tolist())


@pytest.mark.slow
def test_a_psa_takes_the_same_values_on_the_first_scenario_and_the_best(result):
    result.save("fit.h5")
    first, *others = (
        cepac.psa(scenario, 6, sets=sets, children=50)
        for scenario, sets in (
            (result.scenario, result),
            (result.best_scenario, "fit.h5"),
            (result.best_scenario, result.sets),
        )
    )
    for other in others:
        assert np.allclose(other.draws, first.draws)
    drawn = first.tables["drawn_inputs"][f"{LOSS}[months_in_care_from=0]"]
    assert np.isclose(drawn.to_numpy()[:, None], 0.02 * result.sets["loss"].to_numpy()).any(1).all()
    first.save("psa.h5")
    assert changed_tables(first, cepac.rerun("psa.h5")) == []


def test_the_sets_widen_a_psa(result):
    losses = (
        cepac.psa(result.best_scenario, 12, sets=sets, children=4_000, outcomes=["losses"])
        .draws["losses"]
        .xs("usual", level="strategy")
        for sets in (result.sets, result.sets[:1])
    )
    assert next(losses).std() > 3 * next(losses).std()


def test_a_strategy_that_is_fitted_too_follows_the_shared_sets():
    own = {"keys": [f"strategies.tracing.{LOSS}[months_in_care_from=0]"], "multiplies": True}
    scenario = programme([ROW], ["loss", "own"], **{"uncertainty.own": own})
    values = [{"loss": 1.5, "own": 0.5}, {"loss": 3.0, "own": 0.1}]
    space = ParameterSpace.of(scenario, ["loss", "own"])
    sets = fitted_sets.sets_table(space, list(map(ParameterSet, values)))
    read = read_sets(sets, fitted_sets.best_scenario(scenario, values[0], False))
    drawn = ParameterSpace(read.inputs, tuple(read.parameters))
    (tracing,) = drawn.values_at(ParameterSet(read.table.iloc[1].to_dict()), ["tracing"])
    risks = tracing.care.monthly_loss_risk.filled("monthly_risk")
    assert list(risks) == pytest.approx([0.02 * 3 * 0.1, 0.01 * 3])


def test_sets_with_two_shares_of_one_whole_are_refused():
    classes = [{"class": name, "share": 0.25} for name in "abcd"]
    scenario = programme([ROW], **{"adherence.classes": classes})
    sets = pd.DataFrame({f"adherence.classes[class={name}, share]": [0.1] for name in "ab"})
    with pytest.raises(cepac.InputError, match="would each move the other"):
        cepac.psa(scenario, sets=sets)


def test_a_psa_says_which_draws_a_fitted_strategy_is_kept_from():
    sets = pd.DataFrame({f"strategies.tracing.{LOSS}[months_in_care_from=0]": [0.1]})
    (note,) = map(str, read_sets(sets, programme([ROW])).notes)
    assert note.startswith(f"The draws of loss do not reach a strategy's own {LOSS}")


def test_the_cells_of_one_multiplier_count_once_in_the_value_of_information():
    one, other = np.random.default_rng(0).random((2, 20))
    columns = np.column_stack([one, 0 * one, 3 * one, other])
    assert np.array_equal(psa_tables._drop_redundant(columns), columns[:, [0, 3]])


@pytest.mark.slow
def test_a_stopped_fit_goes_on_from_its_checkpoint():
    scenario = programme([ROW], ["loss"])
    whole = cepac.calibrate(scenario, children=200, checkpoint="kept")
    lines = Path("kept").read_bytes().splitlines(keepends=True)
    Path("kept").write_bytes(b"".join(lines[:-5]) + lines[-5][:10])
    resumed = cepac.calibrate(scenario, children=200, checkpoint="kept", threads=1)
    assert changed_tables(whole, resumed) == []
    # Each set that is simulated adds a line, so only the five that were lost have been.
    assert len(Path("kept").read_bytes().splitlines()) == len(lines)
    with pytest.raises(cepac.InputError, match="other inputs"):
        cepac.calibrate(scenario, children=201, checkpoint="kept")


@pytest.mark.slow
def test_a_poor_fit_says_so_first(command):
    Path("rows.csv").write_text("outcome,months,observed,children\nlost,12,90%,500\n")
    Path("own.toml").write_text(
        'extends = "lifetime"\nend_age_months = 24\ncalibration.vary = ["loss"]\n'
        f'uncertainty.loss = {{ keys = ["{LOSS}"], lowest = 0, highest = 0.01 }}\n'
    )
    printed = command("calibrate", "own.toml", "--outcomes", "rows.csv", "-n", 200, "-o", "fit.h5")
    poor = cepac.read_result("fit.h5")
    command("report", "fit.h5")
    warning = "POOR FIT: no inputs"
    assert printed.startswith("POOR FIT")
    assert printed.index(warning) < printed.index("The fit\n")
    for page in (poor._repr_html_(), Path("fit.html").read_text(encoding="utf-8")):
        assert page.index(warning) < page.index("<table")
    assert next(iter(json.loads(display.as_json(contents_of(poor))).values())).startswith(warning)
    assert charts_of(poor)[0].title.startswith("POOR FIT")
    assert cepac.load("fit-best.toml").inputs["source"].str.contains("POOR FIT").any()
    drawn = cepac.psa(programme([ROW], **{LOSS: 0.01}), 2, sets=poor, children=10)
    assert repr(drawn).splitlines()[2].startswith("POOR FIT")
    assert not list(Path().glob("*.checkpoint"))


@pytest.mark.parametrize(
    ("row", "changes", "message"),
    [
        ({"outcome": "supressed"}, {}, "row 1: .* unknown. Did you mean 'suppressed'"),
        ({"observed": 20}, {}, "row 1: lost is a share.* write 20% or 0.2"),
        ({"months": 37}, {}, "row 1: month 37 is past the follow-up, which ends 36 months"),
        ({"outcome": "mean_cd4_pct", "observed": 25}, {}, "Give lower_95 and upper_95"),
        ({}, {"calibration.vary": [RETURN]}, f"'{RETURN}' has no range. Add a section"),
        ({}, {"uncertainty": None}, "'loss' has no range. Add a section"),
        ({}, {"uncertainty.loss.lowest": None, "uncertainty.loss.highest": None}, "no range"),
        ({}, {"uncertainty.loss.highest": 100}, "could leave an input's range"),
        ({}, {"calibration.vary": None}, "give both"),
        (
            {},
            {"cohort.groups": PROGRAMME["cohort.groups"] * 2}
            | {"uncertainty.loss.keys": ["cohort.groups[cd4_pct]"]},
            "nothing tells row 1 from another",
        ),
    ],
)
def test_faults_are_found_before_anything_is_simulated(row, changes, message, monkeypatch):
    monkeypatch.delattr(Predictor, "by_batch")
    with pytest.raises(cepac.InputError, match=message):
        cepac.calibrate(programme([ROW | row], **changes))


def test_a_row_with_no_children_to_measure_leaves_no_checkpoint():
    row = {"outcome": "mean_cd4_count", "months": 6, "observed": 8, "lower_95": 7, "upper_95": 9}
    with pytest.raises(cepac.InputError, match="no children to measure"):
        cepac.calibrate(programme([row]), children=100, checkpoint="kept")
    assert not Path("kept").exists()


def test_undiagnosed_children_leave_a_fit_of_loss_as_it_was_and_are_named():
    treated = {"youngest_months": 12, "status": "suppressed", "cd4_pct": 20}
    groups = [treated, treated | {"status": "not_in_care"}]
    rows = [ROW | {"outcome": "ever_lost", "observed": 0.3}]
    alone, mixed = (
        cepac.calibrate(programme(rows, ["loss"], **{"cohort.groups": given}), children=CHILDREN)
        for given in (groups[:1], groups)
    )
    assert mixed.best_scenario[LOSS].monthly_risk[0] == pytest.approx(
        alone.best_scenario[LOSS].monthly_risk[0], rel=0.1
    )
    assert "fitting.among-in-care" in [note.code for note in contents_of(mixed).notes]
    deaths = programme([ROW | {"outcome": "dead"}], ["loss"], **{"cohort.groups": groups})
    (caution,) = outcome_calibration.check_observations(deaths)
    assert (caution.code, caution.values["share"]) == ("fitting.among-all", 0.5)


def test_a_total_among_the_outcomes_is_refused_or_named():
    parts = [ROW | {"study": "north"}, ROW | {"study": "south", "observed": 0.1}]
    whole = ROW | {"children": 1000, "observed": 0.15}
    with pytest.raises(cepac.InputError, match="row 3: this is a total"):
        outcome_calibration.check_observations(programme([*parts, whole | {"study": "Total"}]))
    (caution,) = outcome_calibration.check_observations(programme([*parts, whole | {"study": "x"}]))
    assert caution.code == "fitting.like-total"
