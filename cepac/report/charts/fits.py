"""Plots of validations and calibrations, with the content of Figures 2 to 4 of Ciaranello 2013."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from cepac.report.charts import observed, style
from cepac.report.charts.style import Panel
from cepac.results.base import Analysis
from cepac.results.formatting import event_words, words


def validation_panels(result: Analysis) -> Iterator[Panel]:
    if "outcomes" in result.tables:
        yield from observed.evidence_panels(result)
        return
    tables, label = result.tables, _target_label(result, "validation")
    survival = partial(_validated, tables["survival"], result.summary, label)
    yield Panel("Survival: model and target", survival)
    yield Panel("First events: model and inputs", partial(_event_rates, tables["event_rates"]))


def calibration_panels(result: Analysis) -> Iterator[Panel]:
    if "parameters" in result.tables:
        yield from observed.fit_panels(result)
        return
    tables, label = result.tables, _target_label(result, "calibration")
    survival = partial(_calibrated, tables["survival"], tables["target"], label)
    yield Panel("Survival: fitted sets and target", survival)
    ranges = partial(_ranges, tables["ranges"], tables.get("posterior"))
    yield Panel("What the target leaves open", ranges)


def _target_label(result: Analysis, section: str) -> str:
    inputs = result.tables["inputs"]
    statuses = set(inputs["status"][inputs["key"].str.startswith(f"{section}.target,")]) - {"user"}
    return f"Target ({', '.join(sorted(statuses))})" if statuses else "Target"


def _target(curve: pd.DataFrame, column: str, label: str, axes: Axes) -> None:
    ages = curve["age_months"]
    # Steps would make a smooth target look like an observed Kaplan-Meier curve.
    monthly = ages.diff().max() == 1 and curve["at_risk"].notna().any()
    shape = {"drawstyle": "steps-post"} if monthly else {"linestyle": "", "marker": "o"}
    axes.plot(ages, curve[column], color="black", label=label, zorder=5, **shape)  # type: ignore[arg-type]
    if curve["lower_95"].notna().any():
        limits = curve["lower_95"], curve["upper_95"]
        if monthly:
            band = style.band("black", 0.12)
            axes.fill_between(ages, *limits, step="post", label="Its 95% limits", **band)
        else:
            axes.vlines(ages, *limits, color="black", label="Its 95% limits")


def _validated(curves: pd.DataFrame, summary: pd.DataFrame, target: str, axes: Axes) -> None:
    _target(curves, "target_survival", target, axes)
    ages, labels = curves["age_months"], {"base": "Base inputs", "best": "Best set, fitted"}
    for index, (name, label) in enumerate(labels.items()):
        label += f" (RMSE {summary['value'][f'{name}_rmse']:.4f})"
        axes.plot(ages, curves[f"{name}_survival"], label=label, **style.line_style(index))
    style.survival_axes(axes)
    style.legend(axes)


def _event_rates(rates: pd.DataFrame, axes: Axes) -> None:
    best = rates[rates["set"] == "best set"]
    at = np.arange(len(best))
    for shift, column, label, colour, hatch in (
        (-0.2, "input_rate", "Input risks, averaged over the cohort's strata", style.GREY, ""),
        (0.2, "model_rate", "Model, best set", style.BLUE, "//"),
    ):
        bars = axes.bar(at + shift, best[column], 0.38, label=label, **style.bar(colour, hatch))
        axes.bar_label(bars, fmt="%.1f", fontsize=8)
    axes.set_xticks(at, list(map(event_words, best["event"])), rotation=45 if len(at) > 6 else 0)
    axes.set(xlabel="Type of event", ylabel="First events per 100 person-years at risk")
    axes.margins(y=0.22)
    axes.grid(False, axis="x")
    style.legend(axes, loc="upper left")


def _calibrated(curves: pd.DataFrame, target: pd.DataFrame, label: str, axes: Axes) -> None:
    ages = curves["age_months"]
    _target(target, "survival", label, axes)
    ranked = curves.filter(regex=r"rank_\d+_survival")
    if ranked.shape[1]:
        first, *_ = axes.plot(ages, ranked, color=style.BLUE, linewidth=0.8)
        first.set_label(f"The {ranked.shape[1]} best parameter sets")
    others = {
        "continuous_fit_survival": "Continuous fit",
        "no_multipliers_survival": "Mortality without multipliers",
        "lowest_mortality_survival": "The grid's lowest mortality",
        "highest_mortality_survival": "The grid's highest mortality",
    }
    for index, (column, text) in enumerate(others.items(), 1):
        axes.plot(ages, curves[column], label=text, linewidth=1.2, **style.line_style(index))
    if "posterior_lower_survival" in curves:
        limits = curves["posterior_lower_survival"], curves["posterior_upper_survival"]
        axes.fill_between(ages, *limits, label="95% credible band", **style.band(style.SKY, 0.35))
    style.survival_axes(axes)
    style.legend(axes, loc="upper center", bbox_to_anchor=(0.5, -0.14), ncols=2)


def _ranges(ranges: pd.DataFrame, posterior: pd.DataFrame | None, axes: Axes) -> None:
    ranges = ranges[ranges["grid_highest"] > ranges["grid_lowest"]].set_index("input")
    low, high, at = ranges["grid_lowest"], ranges["grid_highest"], np.arange(len(ranges))

    def scaled(values: "pd.Series[float]") -> "pd.Series[float]":
        return 100 * (values.reindex(ranges.index) - low) / (high - low)

    accepted = scaled(ranges["accepted_lowest"]), scaled(ranges["accepted_highest"])
    axes.hlines(at, *accepted, color=style.SKY, linewidth=9, label="Accepted values")
    if posterior is not None:
        by_input = posterior.set_index("input")
        lower, upper = scaled(by_input["credible_lower_95"]), scaled(by_input["credible_upper_95"])
        axes.hlines(at, lower, upper, color="black", linewidth=1.5, label="95% credible interval")
    fit = scaled(ranges["continuous_fit"])
    axes.plot(fit, at, "D", color=style.VERMILION, markersize=5, label="Continuous fit")
    labels = [f"{words(str(name))}\n{low[name]:g} to {high[name]:g}" for name in ranges.index]
    axes.set_yticks(at, labels, fontsize=8)
    axes.set(xlabel="Position in the grid's range (%)", xlim=(-2, 102), ylim=(len(at) - 0.4, -0.6))
    style.legend(axes, loc="upper center", bbox_to_anchor=(0.4, -0.14), ncols=3, columnspacing=1)
