"""A projection's tables, with their titles and units."""

import numpy as np
import pandas as pd

from cepac.analysis.projection.controls import AGES, CHILDREN
from cepac.analysis.projection.figures import FIRST_YEAR_COMPARED, STOCKS, Figures
from cepac.analysis.projection.replicates import CENSUS
from cepac.messages.units import IN_ALL, MONEY
from cepac.outcomes.contents import Part, Role
from cepac.scenario.schema.projection import SPECTRUM_OUTPUTS

_AGES = ("under 1", "1-4", "5-9", "10-14", "15 and over")
_CHILDREN, _MONEY = "children" + IN_ALL, MONEY + IN_ALL
UNITS = {
    **dict.fromkeys(
        (*CENSUS, "with_hiv_today", "infections_averted", "hiv_deaths_averted"), _CHILDREN
    ),
    **dict.fromkeys(
        ("cost", "incremental_cost", "lifetime_cost", "incremental_lifetime_cost"), _MONEY
    ),
    **{f"spectrum_{name}": _CHILDREN for name in SPECTRUM_OUTPUTS},
    **{
        f"{name}_ratio": "ratio"
        for name in (*SPECTRUM_OUTPUTS, "failure", "median", "lowest", "highest")
    },
    **dict.fromkeys(("year", "lowest_in", "highest_in"), "year"),
    **dict.fromkeys(("reported", "model"), "as in the unit column"),
    "dalys_averted": "DALYs" + IN_ALL,
    "month": "count",
    "ratio": "ratio",
    "age_years": "count",
    "pace": "a year",
    "share_with_severe_cd4": "share",
}


def projection_parts(figures: Figures) -> dict[str, Part]:
    settings, names = figures.programme.settings, figures.names
    comparator, future = names[figures.comparator], settings.future_years
    span = f"From {future[0]} to {future[-1]}"
    compared = f"{FIRST_YEAR_COMPARED} to {settings.last_data_year}"
    yearly = figures.table(figures.yearly, strategy=names, year=settings.years)
    by_age = figures.table(figures.by_age, strategy=names, year=settings.years, age_group=_AGES)
    totals = figures.table(figures.totals, strategy=names)
    differences = list(totals.filter(regex="averted|incremental"))
    averted = totals.drop(index=figures.comparator)[["strategy", *differences]]

    def part(title: str, frame: pd.DataFrame, role: Role = "detail") -> Part:
        return Part(title, frame.reset_index(drop=True), role, UNITS, adds_currency=True)

    return {
        "overview": part(f"At 0 to 14 under {comparator}", _overview(figures, yearly), "headline"),
        "summary": part(f"{span}, at ages 0 to 14", totals.drop(columns=differences), "headline"),
        "averted": part(f"{span}, against {comparator}", averted, "headline"),
        "agreement": part(f"The model over Spectrum, {compared}", figures.agreement, "headline"),
        "projection": part("At ages 0 to 14, by year", yearly),
        "by_age": part("By year and age", by_age, "bulk"),
        "spectrum": part("Beside Spectrum, on its own date in each year", figures.spectrum),
        "reported": part("Reported numbers beside the model's", figures.reported),
        "starts": part("First starts of ART, and deaths on it, at 0 to 14", _starts(figures)),
        "components": part("Costs at 0 to 14, by year and component", _components(figures), "bulk"),
        "controls": part("The solved controls, and then the future's", _controls(figures), "bulk"),
    }


def _overview(figures: Figures, yearly: pd.DataFrame) -> pd.DataFrame:
    """The comparator's main columns: in every fifth year, the last of data and the very last."""
    settings, year = figures.programme.settings, yearly["year"]
    is_shown = (year % 5 == 0) | year.isin([settings.last_data_year, settings.years[-1]])
    rows = yearly[is_shown & (yearly["strategy"] == figures.names[figures.comparator])]
    return rows.filter(["year", *STOCKS, "infections", "hiv_deaths", "cost"])


def _starts(figures: Figures) -> pd.DataFrame:
    settings = figures.programme.settings
    starts, severe, deaths = (
        figures.by_year(name)[:, figures.comparator, :, :-1].sum(axis=-1).mean(axis=0)
        for name in ("starts", "starts_with_severe_cd4", "hiv_deaths_on_art")
    )
    frame = pd.DataFrame({"year": settings.years, "starts": starts, "severe": severe})[starts > 0]
    share = frame.pop("severe") / frame["starts"]
    return frame.assign(share_with_severe_cd4=share, hiv_deaths_on_art=deaths[starts > 0])


def _components(figures: Figures) -> pd.DataFrame:
    programme, cost = figures.programme, figures.costs[:, :, :, :-1].sum(axis=3).swapaxes(2, 3)
    labels = {"year": programme.settings.future_years, "component": programme.figures[1:]}
    frame = figures.table({"cost": cost}, strategy=figures.names, **labels)
    return frame[frame.groupby("component")["cost"].transform("any").astype(bool)]


def _controls(figures: Figures) -> pd.DataFrame:
    settings, pace = figures.programme.settings, figures.replicates["pace"]
    ratio = np.broadcast_to(figures.replicates["failure_ratio"][..., None], pace.shape)
    years = range(settings.years.start, settings.last_data_year + 2)
    controls = {"pace": pace[..., CHILDREN], "failure_ratio": ratio[..., CHILDREN]}
    frame = figures.table(controls, year=years, age_years=range(AGES - 1))
    return frame[frame["year"] >= min(figures.programme.reported, default=years[-1])]
