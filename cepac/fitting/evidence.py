"""Validation against published cohorts, and against the user's own."""

from collections.abc import Sequence
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

from cepac._errors import InputError
from cepac.analysis.parameters import BASE_CASE
from cepac.engine.cohort import Cohort
from cepac.engine.workers import Workers
from cepac.fitting.misfit import relative_errors
from cepac.fitting.observations import Observation, as_frame, observations_in, row_name
from cepac.fitting.predictions import TRIAL, Predictor
from cepac.outcomes.columns import UNIT_BY_ROW
from cepac.outcomes.contents import Part
from cepac.results.classes import Validation, gather
from cepac.scenario.files import BUNDLED
from cepac.scenario.scenario import Scenario
from cepac.scenario.schema.observations import OBSERVATIONS, SPLITS

EVIDENCE = BUNDLED / "evidence" / "studies.csv"
OWN = "yours"
_BATCHES = 20
_TITLES = {
    OWN: "Your studies",
    "check": "Check: outcomes that routine-care and trial-care were never fitted to",
    "fit": "Fit: outcomes that routine-care and trial-care were fitted to",
    "context": "Context: other settings, curves from models, or children selected otherwise",
}
_FIGURES = ("observed", "lower_95", "upper_95", "predicted")
_BY_ROW = dict.fromkeys(_FIGURES, UNIT_BY_ROW)


def is_asked_for(scenario: Scenario) -> bool:
    settings = scenario.values.validation
    return bool(settings and (settings.evidence or settings.studies))


@cache
def published() -> list[Observation]:
    return observations_in(OBSERVATIONS.load(str(EVIDENCE), Path(), "the bundled evidence"))


def predictor_of(scenario: Scenario) -> tuple[Predictor, list[Observation]]:
    """With the user's own rows. One of those that cannot be run is a fault, and so is refused."""
    settings = scenario.values.validation
    assert settings
    own = observations_in(settings.studies) if settings.studies else []
    predictor = Predictor.of(scenario, [*own, *(published() if settings.evidence else ())])
    for one, reason in predictor.refused:
        if (one in own and not one.cannot_run) or not predictor.observations:
            raise InputError(f"{one.place}: {reason}")
    return predictor, own


def validate_outcomes(scenario: Scenario, cohort: Cohort, workers: Workers) -> Validation:
    predictor, own = predictor_of(scenario)
    rows, by_batch = (
        predictor.observations,
        predictor.by_batch([BASE_CASE], cohort, _BATCHES, workers),
    )
    predicted, table = predictor.mean(by_batch)[0], as_frame(rows)
    table.insert(0, "split", [OWN if one in own else one.split for one in rows])
    table = table.assign(
        predicted=predicted,
        predicted_se=np.sqrt((predictor.deviations(by_batch[0]) ** 2).sum(axis=0)),
        unit=predictor.units,
        relative_error=relative_errors(predicted, table["observed"].to_numpy()),
        within_interval=(table["lower_95"] <= predicted) & (predicted <= table["upper_95"]),
    )
    parts = {"summary": Part("Predicted against observed", _summary(table), "headline")}
    for split, title in _TITLES.items():
        if len(own_rows := table[table["split"] == split].reset_index(drop=True)):
            shown = own_rows.drop(columns=["split", "predicted_se", "within_interval"])
            parts[split] = Part(
                title, shown, "detail" if split == "context" else "headline", _BY_ROW
            )
    about = {
        name: [getattr(one, name) for one in rows] for name in ("assumed", "comment", "citation")
    }
    parts["outcomes"] = Part(
        "Every outcome, with its source", table.assign(**about), "bulk", _BY_ROW
    )
    if predictor.refused:
        left = pd.DataFrame(
            {"split": one.split or OWN, "observation": row_name(one), "reason": reason}
            for one, reason in predictor.refused
        )
        parts["not_run"] = Part("Outcomes that this scenario cannot give", left)
    title = (
        f"{scenario.name}: {len(table)} observed outcomes, {cohort.children:,} children a cohort"
    )
    settings = {"children": cohort.children, "seed": cohort.seed}
    return gather("validation", title, scenario, settings, _notes(scenario, predictor, own), parts)


def _summary(table: pd.DataFrame) -> pd.DataFrame:
    rows = []
    for split in (OWN, *SPLITS):
        if len(own := table[table["split"] == split]):
            errors, has_interval = own["relative_error"].abs(), own["lower_95"].notna()
            rows.append(
                {
                    "split": split,
                    "outcomes": len(own),
                    "median_relative_error": errors.median(),
                    "largest_relative_error": errors.max(),
                    "share_within_interval": own["within_interval"][has_interval].mean(),
                }
            )
    return pd.DataFrame(rows)


def _notes(scenario: Scenario, predictor: Predictor, own: Sequence[Observation]) -> list[str]:
    settings, notes = scenario.values.validation, []
    assert settings
    if settings.evidence:
        notes += [
            "The evidence was model-extracted from abstracts and tables, and no full paper was "
            "read. Most intervals are derived from the number of children, and are too narrow.",
            "For routine-care, trial-care and whatever is built on them, only the rows marked "
            "check are a validation: agreement with the rows marked fit was aimed at.",
        ]
    rows = predictor.observations
    if any(one.study for one in rows):
        trials = "the changes of trial-care" if settings.trial_care else "the same care as the rest"
        trials = f"the strategy {TRIAL}" if TRIAL in scenario.strategies else trials
        notes.append(
            "Each study is run with its own children, regimen and monitoring, and otherwise with "
            f"this scenario's inputs. Trials have {trials}."
        )
    if any(one.cohort.cotrimoxazole == "yes" for one in rows) and not scenario.values.cotrimoxazole:
        notes.append(
            "The scenario has no [cotrimoxazole], so studies that gave it are run without."
        )
    if any(
        one.outcome == "dead"
        and one.cohort.care == "routine"
        and one.cohort.regimen not in ("", "none")
        for one in own
    ):
        notes.append(
            "A routine cohort on ART misses the deaths of the lost. Unless yours traced them, give "
            "its outcome as dead_in_care, and not as dead."
        )
    if predictor.refused:
        notes.append(f"Outcomes not run: {len(predictor.refused)}. The table not_run says why.")
    return notes
