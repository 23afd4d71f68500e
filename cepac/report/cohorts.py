"""Plots of one cohort."""

from collections.abc import Iterator
from functools import partial

import pandas as pd
from matplotlib.axes import Axes

from cepac._kernel import LABELS
from cepac.report import style
from cepac.report.style import Panel
from cepac.results.classes import Analysis
from cepac.results.display import words


def run_panels(result: Analysis) -> Iterator[Panel]:
    tables = result.tables
    yield Panel("Survival", partial(_survival, tables["survival"]))
    if "infected_survival" in tables:
        yield Panel(
            "Survival of infected children", partial(_survival, tables["infected_survival"])
        )
    yield Panel("Deaths by cause", partial(_deaths, tables["monthly"]))


def ages_of(table: pd.DataFrame) -> tuple["pd.Series[float]", str]:
    """In months for children, and in years for a lifetime."""
    months = table["age_months"]
    return (months, "months") if months.max() <= 72 else (months / 12, "years")


def _survival(survival: pd.DataFrame, axes: Axes) -> None:
    ages, unit = ages_of(survival)
    axes.fill_between(ages, survival["lower_95"], survival["upper_95"], color=style.SKY, alpha=0.4)
    axes.plot(ages, survival["survival"], color=style.BLUE)
    style.survival_axes(axes, unit)
    axes.set_ylim(0, 1.02)


def _deaths(monthly: pd.DataFrame, axes: Axes) -> None:
    ages, unit = ages_of(monthly.assign(age_months=monthly["age_months"] + 1))
    for index, cause in enumerate(LABELS["cause"]):
        share = monthly[f"deaths_{cause}"].cumsum() / monthly["alive"][0]
        axes.plot(ages, share, label=words(cause), **style.line_style(index))
    style.survival_axes(axes, unit)
    axes.set_ylabel("Children who have died of it (%)")
    style.legend(axes)
