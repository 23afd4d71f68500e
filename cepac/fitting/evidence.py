"""Validation against published cohorts, and against the user's."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from cepac._typing import Array
from cepac.engine.cohort import Cohort
from cepac.evaluate.bundled_sets import bundled_sets, has_bundled_sets
from cepac.evaluate.distributions import rows_of
from cepac.evaluate.parameter_space import BASE_CASE, ParameterSet
from cepac.evaluate.run import Run
from cepac.fitting import record
from cepac.fitting.errors import ErrorScale
from cepac.fitting.goodness import relative_errors
from cepac.fitting.observations import Observation, as_frame, read_observations
from cepac.fitting.predictions import TRIAL, Predictor
from cepac.fitting.record import published_observations
from cepac.fitting.total_rows import total_row_cautions
from cepac.messages import InputError, Message
from cepac.messages.units import UNIT_BY_ROW
from cepac.outcomes.contents import Part, Role
from cepac.results.classes import Validation, gather
from cepac.scenario.scenario import Scenario

_YOURS = "yours"
_BATCHES = 20
_SETS, _SETS_DIVISOR, _LEAST_CHILDREN = 20, 10, 5_000  # which give the SD of a fit at a new row
_SUSPECT_RATIO = 20  # figures so far apart more often have a wrong unit than a wrong model
_TITLES = {
    _YOURS: "Your studies",
    f"{_YOURS}_check": "Your studies marked check",
    f"{_YOURS}_fit": "Your studies marked fit",
    f"{_YOURS}_context": "Your studies marked context",
    "check": "Check: outcomes that routine-care and trial-care were never fitted to",
    "fit": "Fit: outcomes that routine-care and trial-care were fitted to",
    "context": "Context: other settings, curves from models, or children selected otherwise",
}
_LIMITS = ("predicted_lower_90", "predicted_upper_90")
_UNITS = dict.fromkeys(("observed", "lower_95", "upper_95", "predicted", *_LIMITS), UNIT_BY_ROW)


def predicts_studies(scenario: Scenario) -> bool:
    settings = scenario.values.validation
    return bool(settings and (settings.evidence or settings.studies))


def validation_predictor(scenario: Scenario) -> tuple[Predictor, list[Observation]]:
    """Make the predictor of a scenario's studies. Also return the rows that are the user's."""
    settings = scenario.values.validation
    assert settings
    users_rows = read_observations(settings.studies) if settings.studies else []
    rows = [*users_rows, *(published_observations(scenario.edition) if settings.evidence else [])]
    predictor = Predictor.of(scenario, rows)
    # A bundled row that cannot be run is only listed, unless no row can be.
    if faults := list(predictor.faults(users_rows or ([] if predictor.observations else rows[:1]))):
        raise InputError(*faults)
    return replace(predictor, notes=[*total_row_cautions(users_rows), *predictor.notes]), users_rows


def validate_outcomes(scenario: Scenario, cohort: Cohort, run: Run) -> Validation:
    predictor, users_rows = validation_predictor(scenario)
    rows, by_batch = predictor.observations, predictor.by_batch([BASE_CASE], cohort, _BATCHES, run)
    predicted, table = predictor.mean(by_batch)[0], as_frame(rows)
    if not np.isfinite(predicted).any():
        raise InputError.coded("fitting.none-measured", rows[0].place, row=rows[0].name)
    table.insert(0, "split", [_split(row, users_rows) for row in rows])
    table = table.assign(
        predicted=predicted,
        predicted_se=np.sqrt((predictor.deviations(by_batch[0]) ** 2).sum(axis=0)),
        unit=predictor.units,
        relative_error=relative_errors(predicted, table["observed"].to_numpy()),
        within_interval=(table["lower_95"] <= predicted) & (predicted <= table["upper_95"]),
    )
    if has_bundled_sets(scenario):
        table = _with_prediction_intervals(table, predictor, users_rows, cohort, run)
    parts = {"summary": Part("Predicted against observed", _summary(table), "headline")}
    assert scenario.values.validation
    if shows_record := scenario.values.validation.evidence and record.has_record(scenario.edition):
        parts |= _record_parts(predictor, users_rows, predicted)
    for split, title in _TITLES.items():
        if len(in_split := table[table["split"] == split].reset_index(drop=True)):
            is_long = split == "context" or (split == "fit" and shows_record)
            role: Role = "detail" if is_long else "headline"
            parts[split] = Part(title, _narrowed(in_split), role, _UNITS)
    for column in ("assumed", "comment", "citation"):
        table[column] = [getattr(row, column) for row in rows]
    parts["outcomes"] = Part("Every outcome, with its source", table, "bulk", _UNITS)
    if predictor.refused:
        not_run = pd.DataFrame(
            {"split": _split(row, users_rows), "observation": str(row.name), "reason": str(reason)}
            for row, reason in predictor.refused
        )
        parts["not_run"] = Part("Outcomes that this scenario cannot give", not_run)
    outcomes = "1 outcome" if len(table) == 1 else f"{len(table)} outcomes"
    title = f"{scenario.name}: {outcomes} predicted, with {cohort.children:,} children a cohort"
    settings = {"children": cohort.children, "seed": cohort.seed}
    notes = [*_row_notes(rows, predicted, users_rows), *_notes(scenario, predictor, users_rows)]
    return gather("validation", title, scenario, settings, notes, parts)


def _with_prediction_intervals(
    table: pd.DataFrame,
    predictor: Predictor,
    users_rows: Sequence[Observation],
    cohort: Cohort,
    run: Run,
) -> pd.DataFrame:
    """Add where a new study of each row's size should fall."""
    scenario, rows = predictor.space.scenario, predictor.observations
    assert isinstance(scenario, Scenario)
    own = [row for row in rows if row in users_rows]  # They come first.
    bundled = record.identities(rows[len(own) :]).merge(record.record_of(scenario.edition), "left")
    fit_sd = np.append(_fit_sd(scenario, own, cohort, run), bundled["fit_sd"].fillna(0))
    true_sd = np.hypot(record.spreads_of(rows, scenario.edition), fit_sd)
    lower, upper = ErrorScale.of(rows).prediction_interval(table["predicted"].to_numpy(), true_sd)
    table = table.assign(**dict(zip(_LIMITS, (lower, upper), strict=True)))
    return table.assign(within_prediction_interval=table["observed"].between(lower, upper))


def _fit_sd(scenario: Scenario, rows: Sequence[Observation], cohort: Cohort, run: Run) -> Array:
    """The SD of some rows' predictions over the bundled sets, on the scale of errors."""
    if not (rows and (sets := bundled_sets(scenario, only_used=False)).parameters):
        return np.zeros(len(rows))
    predictor = Predictor.of(scenario, rows)
    predictor = replace(predictor, space=replace(predictor.space, parameters=sets.parameters))
    children = max(cohort.children // _SETS_DIVISOR, min(cohort.children, _LEAST_CHILDREN))
    points = list(map(ParameterSet, rows_of(sets.table.head(_SETS))))
    by_set = predictor.mean(predictor.by_batch(points, replace(cohort, children=children), 1, run))
    return pd.DataFrame(ErrorScale.of(rows).scaled(by_set)).std().fillna(0).to_numpy()


def _record_parts(
    predictor: Predictor, users_rows: Sequence[Observation], predicted: Array
) -> dict[str, Part]:
    """The bundled cross-validation, and the trials' effects beside this scenario's."""
    edition, rows = predictor.space.scenario.edition, predictor.observations
    bundled = record.identities(rows).assign(predicted=predicted)
    bundled = bundled[[row not in users_rows for row in rows]]
    held_out = record.judged_rows(edition).drop(columns=["harm_sign", "effect", "fit_sd"])
    held_out = held_out.merge(
        record.identities(rows).assign(unit=predictor.units)[len(rows) - len(bundled) :], "left"
    )
    title = "Cross-validation of routine-care as it is bundled. Errors are in log odds"
    return {
        "cross_validation": Part(title, record.summary_of(edition), "headline"),
        "effects": Part(
            "Trials' effects. The held-out ratio is from a fit that had not seen the trial",
            record.effects_of(bundled, edition),
            "headline",
            other_unit="ratio",
            units=dict.fromkeys(("lower_95", "upper_95"), "ratio"),
        ),
        "held_out": Part("Each outcome, by a fit that had not seen it", held_out, "bulk", _UNITS),
    }


def _split(row: Observation, users_rows: Sequence[Observation]) -> str:
    return "_".join(filter(None, (_YOURS, row.split))) if row in users_rows else row.split


def _narrowed(table: pd.DataFrame) -> pd.DataFrame:
    """Narrow a table of predictions for a terminal, with one column that names the cohort."""
    names = [name for name in ("study", "arm", "strategy") if name in table]
    cohorts = [", ".join(filter(None, row)) for row in table[names].to_numpy()]
    unused = [name for name in ("from_months",) if name in table and not table[name].any()]
    unused += table.filter(like="within_").columns.tolist()
    table = table.drop(columns=["split", "predicted_se", *names, *unused])
    if any(cohorts):
        table.insert(0, "cohort", cohorts)
    return table


def _summary(table: pd.DataFrame) -> pd.DataFrame:
    summary = []
    for split in _TITLES:
        if len(rows := table[(table["split"] == split) & np.isfinite(table["predicted"])]):
            errors, has_interval = rows["relative_error"].abs(), rows["lower_95"].notna()
            summary.append(
                {"split": split, "outcomes": len(rows), "median_relative_error": errors.median()}
                | {"largest_relative_error": errors.max()}
                | {"share_within_interval": rows["within_interval"][has_interval].mean()}
            )
            if _LIMITS[0] in rows:
                is_within = rows["within_prediction_interval"][rows[_LIMITS[0]].notna()]
                summary[-1]["share_within_prediction_interval"] = is_within.mean()
    return pd.DataFrame(summary)


def _row_notes(
    rows: Sequence[Observation], predicted: Array, users_rows: Sequence[Observation]
) -> Iterator[Message]:
    for row, value in zip(rows, predicted, strict=True):
        low, high = sorted((row.observed, value))
        if not np.isfinite(value):
            yield Message("fitting.no-prediction", row=row.name)
        elif row in users_rows and 0 < _SUSPECT_RATIO * low < high:
            yield Message("fitting.check-unit", row.place, ratio=high / low)


def _notes(
    scenario: Scenario, predictor: Predictor, users_rows: Sequence[Observation]
) -> Iterator[Message]:
    settings, rows = scenario.values.validation, predictor.observations
    assert settings
    yield from predictor.notes
    if settings.evidence:
        yield Message("fitting.evidence-extracted")
        has_record = record.has_record(scenario.edition)
        yield Message(
            "fitting.only-held-out-validates" if has_record else "fitting.only-check-validates"
        )
    if has_bundled_sets(scenario):
        yield Message("fitting.prediction-intervals")
    if any(row.study for row in rows):
        code = "fitting.trials-have-trial-care" if settings.trial_care else "fitting.trials-alike"
        yield Message("fitting.trials-have-strategy" if TRIAL in scenario.strategies else code)
    if any(row.cohort.cotrimoxazole == "yes" for row in rows) and not scenario.values.cotrimoxazole:
        yield Message("fitting.no-cotrimoxazole")
    mother = scenario.values.mother
    for column, key, has_rule in (
        ("acutely_ill_share", "acute_illness", scenario.values.acute_illness),
        (
            "mothers_suppressed_share",
            "mother.unsuppressed_share",
            mother and mother.unsuppressed_share,
        ),
    ):
        if not has_rule and any(getattr(row.cohort, column) is not None for row in rows):
            yield Message("fitting.column-without-rule", key=key, column=column)
    with_deaths = [row.cohort for row in users_rows if row.outcome == "dead"]
    if any(study.care == "routine" and study.regimen not in ("", "none") for study in with_deaths):
        yield Message("fitting.untraced-deaths")
    if set(scenario.strategies) - {TRIAL} and not all(row.cohort.strategy for row in rows):
        yield Message("fitting.shared-inputs")
    if predictor.refused:
        yield Message("fitting.not-run", count=len(predictor.refused))
    for reason, count in Counter(reason for _, reason in predictor.refused).most_common():
        yield Message("fitting.not-run-because", count=count, reason=reason)
