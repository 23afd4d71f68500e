"""Fits routine-care and trial-care to the evidence, and cross-validates that fit.

    python scripts/fit_bases.py

It is seeded, and starts from bases/starting_values.py and the priors' medians, never from an
earlier fit. It writes the fitted inputs, and in inputs/evidence/ the sets that carry their
uncertainty, the record of the cross-validation and the spread between studies. docs/trust.md gives
the method.
"""

import argparse
import tomllib
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
from bases import judging
from bases.search import Likelihood, Point, Search, Simulator
from bases.starting_values import NEVER_SUPPRESSED, OF_TRIALS, starting_values
from bases.writing import INPUTS, write_base

import cepac
from cepac._editions import FIRST
from cepac.engine.cohort import Cohort
from cepac.evaluate.fitted_sets import best_scenario
from cepac.fitting.errors import ANY_KIND, OF_HEALTH, ErrorScale, kind_of
from cepac.fitting.observations import read_observations
from cepac.fitting.predictions import Predictor
from cepac.fitting.record import IDENTITY, identities, published_observations
from cepac.messages import Place
from cepac.scenario.schema.observations import OBSERVATIONS

EVIDENCE = INPUTS / "evidence"
ANCHORS = Path(__file__).parent / "bases" / "anchors.csv"
PRIORS = tomllib.loads((EVIDENCE / "fitted_inputs.toml").read_text())
SEED, SETS, SETS_SIMULATED = 0, 100, 30
CHILDREN, BIRTHS = 40_000, 200_000  # in each cohort. Infection is rarer than the other outcomes.
# The SD of a study's true log odds around the model's, of which this share of the variance is
# common to the rows of one kind in one set of cohorts. A ratio within a study differs far less.
BETWEEN_STUDY_SD, SHARED_VARIANCE, RATIO_SD = 0.5, 0.6, 0.1
ANCHOR, CONTEXT = "anchor", "context"


def to_fit() -> cepac.Scenario:
    uncertainty = {
        name: {"keys": prior["keys"], "multiplies": True}
        | dict(zip(("lowest", "highest"), prior["range"], strict=True))
        for name, prior in PRIORS.items()
    }
    monitoring = tomllib.loads((INPUTS / "trial-care" / "scenario.toml").read_text())["art"]
    return cepac.load("routine-care").replace(
        {
            **starting_values(),
            "validation.trial_care": False,
            "strategies.trial": {"art": monitoring},
            "strategies.never-suppressed": NEVER_SUPPRESSED,
            "uncertainty": uncertainty,
            "calibration.vary": list(PRIORS),
        }
    )


def rows_of(path: Path) -> pd.DataFrame:
    """The rows that can be run, each with its observation and the notes that the reader skips."""
    table = OBSERVATIONS.load(path.name, path.parent, Place.of(origin=path.name))
    notes = pd.read_csv(path, dtype=str).query("outcome.notna()").filter(like="note_")
    rows = notes.rename(columns=lambda name: name.removeprefix("note_"))
    rows["row"] = read_observations(table)
    return rows[[not row.cannot_run for row in rows["row"]]]


def all_rows() -> pd.DataFrame:
    """The studies' rows and the anchors, in the blocks in which they are simulated."""
    rows = pd.concat([rows_of(EVIDENCE / "studies.csv"), rows_of(ANCHORS).assign(domain=ANCHOR)])
    rows["block"] = rows["domain"].where([row.split != CONTEXT for row in rows["row"]], CONTEXT)
    rows = rows.sort_values("block", key=lambda blocks: blocks.replace(CONTEXT, "~"), kind="stable")
    rows = rows.reset_index(drop=True)
    rows = rows.join(identities(rows["row"]))
    scale = ErrorScale.of(list(rows["row"]))
    first = identities([row for row in published_observations(FIRST) if row.split == "fit"])
    sign = np.array([-1 if row.measure in OF_HEALTH else 1 for row in rows["row"]])
    return rows.assign(
        cohorts=rows["overlap"].fillna(rows["study"]),
        kind=list(map(kind_of, rows["row"])),
        year=[row.cohort.year or np.nan for row in rows["row"]],
        is_judged=~rows["block"].isin([ANCHOR, CONTEXT]),
        fitted_in_1_1=rows.set_index(IDENTITY).index.isin(first.set_index(IDENTITY).index),
        scaled=scale.observed,
        variance=scale.variance,
        sign=sign,
        harm=sign * scale.observed,
    )


def simulator_of(rows: pd.DataFrame, run: cepac.Run) -> Simulator:
    scenario, blocks = to_fit(), []
    for _, block in rows.groupby("block", sort=False):
        predictor = Predictor.of(scenario, list(block["row"]), list(PRIORS))
        if predictor.refused:
            raise cepac.InputError(*predictor.faults(list(block["row"])))
        is_of_births = set(block["domain"]) == {"transmission"}
        blocks.append((predictor, Cohort(BIRTHS if is_of_births else CHILDREN, SEED)))
    return Simulator(list(PRIORS), blocks, run)


def likelihood_of(rows: pd.DataFrame, is_fitted: pd.Series) -> Likelihood:
    is_ratio, is_anchor = rows["kind"] == "ratio", rows["block"] == ANCHOR
    is_alone = is_ratio | is_anchor
    clusters = (rows["cohorts"] + rows["kind"]).where(~is_alone, rows.index.astype(str)).to_numpy()
    sd = np.select([is_anchor, is_ratio], [0, RATIO_SD], BETWEEN_STUDY_SD)
    correlation = np.where(clusters[:, None] == clusters, SHARED_VARIANCE, 0)
    np.fill_diagonal(correlation, 1)
    # A ratio with no interval is taken to be as uncertain as studies are unlike each other.
    variance = rows["variance"].where(~is_ratio | (rows["variance"] > 0), BETWEEN_STUDY_SD**2)
    covariance = correlation * np.outer(sd, sd) + np.diag(variance)
    return Likelihood.of(np.flatnonzero(is_fitted), rows["scaled"].to_numpy(), covariance, clusters)


def cross_validated(rows: pd.DataFrame, search: Search) -> pd.DataFrame:
    """The judged rows, each predicted by a fit that has seen no cohort that overlaps its own."""
    folds = judging.folds_of(rows["cohorts"][rows["is_judged"]], SEED)
    rows = rows.assign(fold=rows["cohorts"].map(folds), error=np.nan, fit_sd=np.nan)
    medians = search.at(np.zeros(len(PRIORS)))
    for fold in range(1, judging.FOLDS + 1):
        is_held = (rows["fold"] == fold).to_numpy()
        likelihood = likelihood_of(rows, ~is_held)
        point = search.descend(likelihood, search.descend(likelihood, medians))
        rows.loc[is_held, "error"] = (point.predicted - rows["scaled"])[is_held]
        rows.loc[is_held, "fit_sd"] = search.prediction_sd(likelihood, point)[is_held]
    return rows[rows["is_judged"]]


def with_intervals(rows: pd.DataFrame) -> pd.DataFrame:
    """Add predictions and their intervals. A row's spread is estimated from the other folds."""
    by_fold = {fold: judging.spreads(rows[rows["fold"] != fold]) for fold in set(rows["fold"])}
    spread = [
        by_fold[f].get(kind, by_fold[f][ANY_KIND]) for f, kind in rows[["fold", "kind"]].values
    ]
    scale = ErrorScale.of(list(rows["row"]))
    predicted = scale.figures((rows["scaled"] + rows["error"]).to_numpy())
    lower, upper = scale.prediction_interval(predicted, np.hypot(spread, rows["fit_sd"].to_numpy()))
    return rows.assign(
        predicted=predicted,
        predicted_lower_90=lower,
        predicted_upper_90=upper,
        baseline_error=judging.baseline_errors(rows[rows["kind"] != "ratio"]),
    )


def write_record(rows: pd.DataFrame, judged: pd.DataFrame) -> None:
    """Write what `cepac validate` shows. `fit_sd` is of the bundled fit, and not of a fold's."""
    about = [*IDENTITY, "domain", "effect", "fitted_in_1_1", "fit_sd"]
    held_out = ["fold", "predicted", "predicted_lower_90", "predicted_upper_90", "error"]
    record = rows.loc[rows["block"] != ANCHOR, about].join(judged[[*held_out, "baseline_error"]])
    spreads = pd.Series(judging.spreads(judged), name="sd").rename_axis("kind").reset_index()
    for name, table in {"cross_validation": record, "spread": spreads}.items():
        write_table(name, table)


def write_table(name: str, table: pd.DataFrame) -> None:
    table.to_csv(EVIDENCE / f"{name}.csv", index=False, float_format="%.4g", lineterminator="\n")


def write_fit(search: Search, best: Point, draws: np.ndarray) -> None:
    multipliers = pd.Series(np.exp(search.logs(best.z)), list(PRIORS))
    fitted = best_scenario(to_fit(), multipliers.to_dict(), is_poor=False)
    write_base("routine-care", fitted, starting_values())
    write_base("trial-care", fitted.strategy("trial"), OF_TRIALS)
    sets = pd.DataFrame(np.exp(search.logs(draws)), columns=list(PRIORS)) / multipliers
    write_table("fitted_sets", sets.loc[:, ~sets.columns.str.startswith("trial-")])
    table = multipliers.to_frame("best_fit").assign(z=best.z, sd_over_prior_sd=draws.std(axis=0))
    print(table.to_string(float_format="{:.3g}".format))


def print_anchors(rows: pd.DataFrame, best: Point) -> None:
    anchors = rows[rows["block"] == ANCHOR]
    figures = ErrorScale.of(list(anchors["row"])).figures(best.predicted[anchors.index])
    for name, row, figure in zip(anchors["name"], anchors["row"], figures, strict=True):
        print(f"{name}, at {row.months} months: {figure:.3g} against {row.observed:.3g}")


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    rows = all_rows()
    fitted = rows[rows["block"] != CONTEXT]
    with ProcessPoolExecutor() as executor:  # setting up so many cohorts would hold threads back
        run = cepac.Run(executor=executor)
        search = Search(simulator_of(fitted, run), *np.log([p["range"] for p in PRIORS.values()]).T)
        likelihood = likelihood_of(fitted, np.ones(len(fitted), bool))
        best = search.best_fit(likelihood)
        print_anchors(fitted, best)
        judged = with_intervals(cross_validated(fitted, search))
        draws = search.draws(likelihood, best, SETS, SEED)
        by_set = simulator_of(rows, run).predict(search.logs(draws[:SETS_SIMULATED]))
    write_record(rows.assign(fit_sd=by_set.std(axis=0, ddof=1)), judged)
    write_fit(search, best, draws)


if __name__ == "__main__":
    main()
