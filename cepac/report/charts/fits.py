"""Charts of validations and calibrations: against a survival target, or against observed outcomes.

Those against a target have the content of Figures 2 to 4 of Ciaranello 2013.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from cepac.messages import Alert
from cepac.messages.units import unit_of
from cepac.report.charts.description import Axis, Chart, Reference, Series, shortened
from cepac.results.base import Analysis, contents_of
from cepac.results.display import event_words, words

_MOST_ROWS = 24  # that a chart can name
_AGE, _ALIVE = Axis("Age (months)"), Axis("Children alive (%)", scale="share")
_VALIDATED_SETS = {"base": "Base inputs", "best": "Best set, fitted"}
_PREDICTION_LIMITS = ("predicted_lower_90", "predicted_upper_90")
_MODEL_LABELS = {"predicted": "Predicted", "fitted": "Fitted"}
# By the use of the evidence: a title, and a shorter one.
_SPLITS = {
    "yours": ("Your studies", "Your studies"),
    "yours_check": ("Your check rows", "Your check rows"),
    "yours_fit": ("Your fit rows", "Your fit rows"),
    "yours_context": ("Your context rows", "Your context rows"),
    "check": ("Check rows, never fitted to", "Check rows"),
    "fit": ("Fit rows, which the bundled bases were fitted to", "Fit rows"),
}
_OTHER_CURVES = {
    "continuous_fit_survival": "Continuous fit",
    "no_multipliers_survival": "Mortality without multipliers",
    "lowest_mortality_survival": "The grid's lowest mortality",
    "highest_mortality_survival": "The grid's highest mortality",
}


def validation_charts(result: Analysis) -> Iterator[Chart]:
    tables = result.tables
    if "outcomes" in tables:
        if "held_out" in tables:
            yield from _cross_validation_charts(tables["held_out"], tables["effects"])
        shown = tables["outcomes"]["split"].str.startswith("yours") | ("held_out" not in tables)
        yield from _evidence_charts(tables["outcomes"][shown])
        return
    curves, series = tables["survival"], []
    for index, (key, label) in enumerate(_VALIDATED_SETS.items()):
        name = f"{label} (RMSE {result.summary['value'][f'{key}_rmse']:.4f})"
        series.append(Series("line", curves["age_months"], curves[f"{key}_survival"], name, index))
    target = _target(curves, "target_survival", tables["inputs"], "validation")
    yield Chart("Survival: model and target", _AGE, _ALIVE, [*series, target])

    rates, bars = tables["event_rates"].query("set == 'best set'"), []
    names = {
        "input_rate": "Input risks, averaged over the cohort's strata",
        "model_rate": "Model, best set",
    }
    for index, (column, name) in enumerate(names.items()):
        labels = [f"{rate:.1f}" for rate in rates[column]]
        bars.append(Series("bars", None, rates[column], name, index, labels=labels))
    events = Axis("Type of event", categories=list(map(event_words, rates["event"])))
    axis = Axis("First events per 100 person-years at risk")
    yield Chart("First events: model and inputs", events, axis, bars)


def calibration_charts(result: Analysis) -> Iterator[Chart]:
    tables = result.tables
    if "parameters" in tables:
        yield from _outcome_fit_charts(result)
        return
    curves, series = tables["survival"], []
    ages, ranked = curves["age_months"], curves.filter(regex=r"rank_\d+_survival")
    if sets := ranked.shape[1]:  # as one series, with a gap after each set
        x, y = np.tile([*ages, np.nan], sets), ranked.T.assign(gap=np.nan)
        series.append(Series("line", x, y, f"The {sets} best parameter sets", weight=0.55))
    for index, (column, name) in enumerate(_OTHER_CURVES.items(), 1):
        series.append(Series("line", ages, curves[column], name, index, weight=0.8))
    if "posterior_lower_survival" in curves:
        limits = curves["posterior_lower_survival"], curves["posterior_upper_survival"]
        series.append(Series("band", ages, name="95% credible band", y_limits=limits))
    target = _target(tables["target"], "survival", tables["inputs"], "calibration")
    yield Chart("Survival: fitted sets and target", _AGE, _ALIVE, [*series, target])
    yield _accepted_ranges(tables["ranges"], tables.get("posterior"))


def _target(curve: pd.DataFrame, column: str, inputs: pd.DataFrame, section: str) -> Series:
    """The survival target with any 95% limits, named with the status of its source."""
    statuses = set(inputs["status"][inputs["key"].str.startswith(f"{section}.target,")]) - {"user"}
    name = f"Target ({', '.join(sorted(statuses))})" if statuses else "Target"
    ages = curve["age_months"].to_numpy()
    figures = curve[[column, "lower_95", "upper_95"]].to_numpy()
    # Steps would make a smooth target look like an observed Kaplan-Meier curve.
    has_steps = curve["age_months"].diff().max() == 1 and curve["at_risk"].notna().any()
    if has_steps:
        ages, figures = ages.repeat(2)[1:], figures.repeat(2, axis=0)[:-1]
    survival, *limits = figures.T
    series = Series("line" if has_steps else "points", ages, survival, name, "black")
    if curve["lower_95"].notna().any():
        return replace(series, y_limits=limits, limits_name="The target's 95% limits")
    return series


def _accepted_ranges(ranges: pd.DataFrame, posterior: pd.DataFrame | None) -> Chart:
    """Where each input's accepted values, credible interval and best fit lie in the grid."""
    table = ranges.query("grid_highest > grid_lowest").set_index("input")
    low, high = table["grid_lowest"], table["grid_highest"]

    def position(values: "pd.Series[float]") -> "pd.Series[float]":
        return (values.reindex(table.index) - low) / (high - low)

    fit = position(table["continuous_fit"])
    limits = position(table["accepted_lowest"]), position(table["accepted_highest"])
    series = [Series("intervals", fit, None, "Accepted values", 5, x_limits=limits, weight=9)]
    if posterior is not None:
        by_input, name = posterior.set_index("input"), "95% credible interval"
        limits = position(by_input["credible_lower_95"]), position(by_input["credible_upper_95"])
        series.append(Series("intervals", fit, None, name, "black", x_limits=limits, weight=1.5))
    series.append(Series("points", fit, None, "Continuous fit", 1))
    spans = [f"{lowest:g} to {highest:g}" for lowest, highest in zip(low, high, strict=True)]
    x = Axis("Position in the grid's range (%)", scale="share", limits=(-0.02, 1.02))
    y = Axis(categories=list(map(words, table.index)), details=spans)
    return Chart("What the target leaves open", x, y, series)


def _cross_validation_charts(held_out: pd.DataFrame, effects: pd.DataFrame) -> Iterator[Chart]:
    title = "Each study, predicted by a fit that had not seen it"
    yield _observed_against_model(title, held_out.dropna(subset="unit"), "predicted")

    domains = sorted(set(held_out["domain"]))
    # Rows are set a little apart, by their order, so that none hides another.
    y = held_out["domain"].map(domains.index) + (np.arange(len(held_out)) % 7 - 3) / 12
    is_within = held_out["within_prediction_interval"].astype(bool)
    medians = held_out.groupby("domain")["error"].median()[domains]
    series = [
        Series("points", held_out["error"][chosen], y[chosen], name, look, weight=0.5)
        for look, (name, chosen) in enumerate(
            {"Inside its 90% interval": is_within, "Outside it": ~is_within}.items()
        )
    ]
    series.append(Series("ticks", medians, None, "Median", "black"))
    x = Axis("Predicted less observed", "log odds")
    categories = Axis(categories=[name.capitalize() for name in domains])
    yield Chart("The errors of those predictions", x, categories, series, [Reference("x", 0)])

    if len(effects):
        limits = effects["lower_95"], effects["upper_95"]
        series = [
            Series(
                "ticks", effects["observed"], None, "Trial, 95% interval", "black", x_limits=limits
            ),
            Series("points", effects["held_out"], None, "Fit without the trial", 0, weight=0.65),
            Series(
                "points",
                effects["predicted"],
                None,
                "This scenario",
                1,
                weight=0.65,
                is_hollow=True,
            ),
        ]
        names = [f"{study}, {arm}" for study, arm in effects[["study", "arm"]].to_numpy()]
        trials = Axis(categories=names, details=list(effects["use"]))
        x = Axis("Ratio to the other arm", scale="log")
        yield Chart("Trials' effects", x, trials, series, [Reference("x", 1)])


def _evidence_charts(outcomes: pd.DataFrame) -> Iterator[Chart]:
    splits = {titles: outcomes[outcomes["split"] == split] for split, titles in _SPLITS.items()}
    splits = {titles: rows for titles, rows in splits.items() if len(rows)}
    for (title, _), rows in splits.items():
        yield _observed_against_model(title, rows, "predicted")
    for (_, name), rows in splits.items():
        which = "row by row" if len(rows) <= _MOST_ROWS else f"the {_MOST_ROWS} furthest"
        yield _outcome_rows(f"{name}: {which}", rows, "predicted")


def _outcome_fit_charts(result: Analysis) -> Iterator[Chart]:
    fit, parameters = result.tables["fit"], result.tables["parameters"]
    is_poor = any(isinstance(note, Alert) for note in contents_of(result).notes)
    title = "POOR FIT. Observed against fitted" if is_poor else "Observed against fitted"
    if len(fit) > _MOST_ROWS:
        yield _observed_against_model(title, fit, "fitted")
        title = f"The {_MOST_ROWS} furthest"
    yield _outcome_rows(title, fit, "fitted")
    for first in range(0, len(parameters), _MOST_ROWS):
        yield _intervals_within_priors(parameters[first:][:_MOST_ROWS])


def _are_shares(table: pd.DataFrame) -> "pd.Series[bool]":
    is_share = table["unit"].map(lambda text: unit_of(text).kind == "share").astype(bool)
    return is_share | table["outcome"].str.startswith("infections")  # a child has one at most


def _observed_against_model(title: str, table: pd.DataFrame, model: str) -> Chart:
    """A log-log scatter of outcomes. Shares are in percent, to be on one scale with rates."""
    rows = table[(table["observed"] > 0) & (table[model] > 0)]
    is_share = _are_shares(rows)
    scale = np.where(is_share, 100, 1)
    x, y, lower, upper = (rows[c] * scale for c in ("observed", model, "lower_95", "upper_95"))
    ends = np.array([min([1, *x, *y]) * 0.8, max([10, *x, *y]) * 1.25])
    near = 0.75 * ends, 1.25 * ends
    series = [
        Series("line", ends, ends, "", "grey", y_limits=near, limits_name="Within 25%", weight=0.5),
        Series("intervals", x, y, "95% interval", "grey", x_limits=(lower, upper), weight=0.8),
    ]
    groups = {"Shares, in %": is_share, "Other figures": ~is_share}
    for index, (name, chosen) in enumerate(groups.items()):
        if chosen.any():
            series.append(Series("points", x[chosen], y[chosen], name, index, weight=0.65))
    hidden = len(table) - len(rows)
    label = f"Observed ({hidden} not drawn, with 0 or no figure)" if hidden else "Observed"
    axes = [Axis(text, scale="log", limits=tuple(ends)) for text in (label, _MODEL_LABELS[model])]
    return Chart(title, axes[0], axes[1], series)


def _outcome_rows(title: str, table: pd.DataFrame, model: str) -> Chart:
    """A row for each of the worst-fitting outcomes. Unlike units are shown as ratios."""
    rows = table.loc[sorted(table["relative_error"].abs().fillna(0).nlargest(_MOST_ROWS).index)]
    figures = rows.filter(["observed", model, "lower_95", "upper_95", *_PREDICTION_LIMITS])
    x = Axis("% of children", scale="share", limits=(0, None))
    if not _are_shares(rows).all() or len(set(rows.get("study", ""))) > 1:
        figures = figures.div(rows["observed"].where(rows["observed"] > 0), axis=0)
        x = Axis("Ratio to the observed figure", limits=(0, None))
    observed, modelled, *limits = figures.to_numpy().T
    series = [
        Series("ticks", observed, None, "Observed, 95% interval", "black", x_limits=limits[:2]),
        Series("points", modelled, None, _MODEL_LABELS[model], weight=0.65),
    ]
    if limits[2:]:
        below, name = np.arange(len(rows)) + 0.25, "Where a new study should fall, 90%"
        series.append(Series("intervals", modelled, below, name, x_limits=limits[2:]))
    cohorts, outcomes = zip(*map(_cohort_and_outcome, rows.to_dict("records")), strict=True)
    if len(set(cohorts)) > 1:
        return Chart(title, x, Axis(categories=cohorts, details=outcomes), series)
    return Chart(title, x, Axis(categories=outcomes), series)


def _cohort_and_outcome(row: Mapping[Any, Any]) -> tuple[str, str]:
    """Two labels for an observed outcome: whom it is of, and what was measured when."""
    names = [row.get(column, "") for column in ("study", "arm", "strategy")]
    cohort = ", ".join(name for name in names if name not in ("", "all"))
    start = row.get("from_months")
    time = f"months {start}-{row['months']}" if start else f"month {row['months']}"
    return cohort, f"{shortened(words(row['outcome']), 22)}, {time}"


def _intervals_within_priors(parameters: pd.DataFrame) -> Chart:
    """Each parameter's best fit and 95% interval, on the scale of its prior's 95% interval."""
    low, high, series = parameters["prior_lower_95"], parameters["prior_upper_95"], []
    best, lower, upper = (
        (parameters[name] - low) / (high - low).where(high > low)
        for name in ("best_fit", "lower_95", "upper_95")
    )
    for name, look, chosen in (
        ("95% interval", 0, ~parameters["loose"]),
        ("95% interval, poorly identified", 3, parameters["loose"]),
    ):
        if chosen.any():
            limits = lower.where(chosen), upper.where(chosen)
            series.append(Series("intervals", best, None, name, look, x_limits=limits, weight=4))
    series.append(Series("ticks", best, None, "Best fit", "black", weight=1.3))
    priors = [f"prior: {first:.2g} to {last:.2g}" for first, last in zip(low, high, strict=True)]
    x = Axis(categories=["Prior's lower", "Prior's upper"])
    y = Axis(categories=list(parameters["parameter"]), details=priors)
    return Chart("What the data leave open", x, y, series)
