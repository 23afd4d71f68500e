"""Validation against published cohorts, and against the user's own."""

from collections import Counter
from collections.abc import Iterator, Sequence
from functools import cache

import numpy as np
import pandas as pd

from cepac._editions import folder_of
from cepac._typing import Array
from cepac.engine.cohort import Cohort
from cepac.evaluate.parameters import BASE_CASE
from cepac.evaluate.run import Run
from cepac.fitting.misfit import relative_errors
from cepac.fitting.observations import Observation, as_frame, observations_in, row_name
from cepac.fitting.predictions import TRIAL, Predictor
from cepac.messages import InputError, Place
from cepac.messages.units import UNIT_BY_ROW
from cepac.outcomes.contents import Part, Role
from cepac.results.classes import Validation, gather
from cepac.scenario.scenario import Scenario
from cepac.scenario.schema.observations import OBSERVATIONS

# Both are paths within an edition's folder.
EVIDENCE = "evidence/studies.csv"
VALIDATION_RECORD = "evidence/validation.csv"  # of routine-care, for reports to quote
OWN = "yours"
_BATCHES = 20
_FAR_OFF = 20  # times the other figure, which is more often a wrong unit than a wrong model
_TITLES = {
    OWN: "Your studies",
    f"{OWN}_check": "Your studies marked check",
    f"{OWN}_fit": "Your studies marked fit",
    f"{OWN}_context": "Your studies marked context",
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
def published(edition: str) -> list[Observation]:
    return observations_in(
        OBSERVATIONS.load(EVIDENCE, folder_of(edition), Place.of(origin="the bundled evidence"))
    )


def predictor_of(scenario: Scenario) -> tuple[Predictor, list[Observation]]:
    """With the user's own rows. One of those that cannot be run is a fault, and so is refused."""
    settings = scenario.values.validation
    assert settings
    own = observations_in(settings.studies) if settings.studies else []
    bundled = published(scenario.edition) if settings.evidence else []
    predictor = Predictor.of(scenario, [*own, *bundled])
    for one, reason in predictor.refused:
        if (one in own and not one.cannot_run) or not predictor.observations:
            raise InputError(f"{one.place}: {reason}")
    return predictor, own


def validate_outcomes(scenario: Scenario, cohort: Cohort, run: Run) -> Validation:
    predictor, own = predictor_of(scenario)
    rows, by_batch = (
        predictor.observations,
        predictor.by_batch([BASE_CASE], cohort, _BATCHES, run),
    )
    predicted, table = predictor.mean(by_batch)[0], as_frame(rows)
    if not np.isfinite(predicted).any():
        raise InputError(
            f"{rows[0].place}: no simulated child could be measured for {row_name(rows[0])}. "
            "Check that the cohort has such children then, or simulate more."
        )
    table.insert(0, "split", [_split(one, own) for one in rows])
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
            role: Role = "detail" if split == "context" else "headline"
            parts[split] = Part(title, _narrowed(own_rows), role, _BY_ROW)
    about = {
        name: [getattr(one, name) for one in rows] for name in ("assumed", "comment", "citation")
    }
    parts["outcomes"] = Part(
        "Every outcome, with its source", table.assign(**about), "bulk", _BY_ROW
    )
    if predictor.refused:
        left = pd.DataFrame(
            {"split": _split(one, own), "observation": row_name(one), "reason": reason}
            for one, reason in predictor.refused
        )
        parts["not_run"] = Part("Outcomes that this scenario cannot give", left)
    outcomes = _outcomes(len(table))
    title = f"{scenario.name}: {outcomes} predicted, with {cohort.children:,} children a cohort"
    settings = {"children": cohort.children, "seed": cohort.seed}
    notes = [*_doubts(rows, predicted, own), *_notes(scenario, predictor, own)]
    return gather("validation", title, scenario, settings, notes, parts)


def _split(one: Observation, own: Sequence[Observation]) -> str:
    return "_".join(filter(None, (OWN, one.split))) if one in own else one.split


def _outcomes(number: int) -> str:
    return "1 outcome" if number == 1 else f"{number} outcomes"


def _narrowed(table: pd.DataFrame) -> pd.DataFrame:
    """For a terminal. The table `outcomes` has every column."""
    names = [name for name in ("study", "arm", "strategy") if name in table]
    who = [", ".join(filter(None, row)) for row in table[names].to_numpy()]
    unused = [name for name in ("from_months",) if name in table and not table[name].any()]
    table = table.drop(columns=["split", "predicted_se", "within_interval", *names, *unused])
    if any(who):
        table.insert(0, "cohort", who)
    return table


def _doubts(
    rows: Sequence[Observation], predicted: Array, own: Sequence[Observation]
) -> Iterator[str]:
    for one, value in zip(rows, predicted, strict=True):
        low, high = sorted((one.observed, value))
        if not np.isfinite(value):
            yield (
                f"There is no prediction of {row_name(one)}, since no simulated child could be "
                "measured. It is left out of the summary."
            )
        elif one in own and 0 < _FAR_OFF * low < high:
            yield (
                f"{one.place}: the observed and the predicted figure are {high / low:,.0f} times "
                "apart. Check its unit: a share is written 0.01 or 1%, and a rate per 100 "
                "person-years."
            )


def _summary(table: pd.DataFrame) -> pd.DataFrame:
    rows = []
    for split in _TITLES:
        if len(own := table[(table["split"] == split) & np.isfinite(table["predicted"])]):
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
    if set(scenario.strategies) - {TRIAL} and not all(one.cohort.strategy for one in rows):
        notes.append("A row that names no strategy is run with the inputs that they all share.")
    if predictor.refused:
        notes.append(f"Not run: {_outcomes(len(predictor.refused))}, listed in the table not_run.")
    for reason, number in Counter(reason for _, reason in predictor.refused).most_common():
        notes.append(f"{_outcomes(number)} not run: {reason}")
    return notes
