"""Units: how figures in each are shown, and the unit of each column that result tables share.

Tables and result files hold a unit's text. `unit_of` gives the `Unit` that the text stands for.
"""

from dataclasses import dataclass, replace
from functools import cache
from typing import Literal

MONEY = "{money}"  # stands for the scenario's currency
MONEY_PER_CHILD = f"{MONEY} per child"
IN_ALL = ", in all"  # ends the unit of a whole programme's figure
UNIT_BY_ROW = "as in the unit column"
OF_THE_INPUT = "that of the input"
OF_THE_TARGET = "% of the target"
YES_OR_NO = "1 for yes, 0 for no"


@dataclass(frozen=True)
class Unit:
    """A unit's text, and how its figures are shown.

    A `share` is a percentage, and a programme's `total` has no decimals. A `year` has no separator
    of thousands, and in a workbook nor has an `index`. A column's unit is `by row` if the column
    `unit` gives it, and `mixed` if its rows differ in scale and nothing says how.
    """

    text: str
    kind: Literal["plain", "share", "money", "total", "year", "index", "by row", "mixed"] = "plain"
    is_evident: bool = False  # so that a table's heading leaves it out


_PER_HEALTH_GAINED = ("year gained", "life-year gained", "QALY gained", "DALY averted")
_DECLARED = (
    Unit("share", "share", is_evident=True),
    Unit("share, or difference in shares", is_evident=True),
    *(Unit(text, is_evident=True) for text in ("count", "children", "ratio")),
    Unit("position in art.lines, from 1", is_evident=True),
    Unit("number, from 0", "index", is_evident=True),
    Unit("months", "index"),
    Unit("year", "year"),
    Unit(UNIT_BY_ROW, "by row", is_evident=True),
    *(Unit(text, "mixed", is_evident=True) for text in (OF_THE_INPUT, "that of the outcome")),
    *(
        Unit(text + IN_ALL, "total", is_evident=True)
        for text in ("children", "DALYs", "as in unit", MONEY)
    ),
    Unit(MONEY, "money"),
    *(Unit(f"{MONEY} per {what}", "money") for what in ("child", *_PER_HEALTH_GAINED)),
)


@cache
def unit_of(text: str, currency: str = "") -> Unit:
    """The declared unit that has this text, or else a plain unit.

    Money is known only by its `currency`, except for a programme's total, which names its own.
    """
    currency = currency or text.rpartition(IN_ALL)[0] or MONEY
    matches = (unit for unit in _DECLARED if unit.text.replace(MONEY, currency) == text)
    return replace(next(matches, Unit(text)), text=text)


_COLUMNS = {
    "years per child": "life_years discounted_life_years incremental_effect "
    "healthy_years discounted_healthy_years incremental_effect_before_20",
    "DALYs per child": "dalys_averted",
    "QALYs per child": "qalys discounted_qalys",
    MONEY_PER_CHILD: "cost discounted_cost incremental_cost net_benefit incremental_net_benefit "
    "lead lead_at_lowest lead_at_highest lead_at_base lead_swing evpi value_of_information",
    f"{MONEY} per year gained": "icer threshold",
    MONEY: "test_cost_per_child_found",
    "cells per microlitre": "cd4_count cd4_count_from mean_cd4_count",
    "CD4%": "cd4_pct cd4_pct_from mean_cd4_pct",
    "years, from 1": "year_of_cohort",
    "position in art.lines, from 1": "line",
    "count": "tests test_errors test_results courses doses outcomes tests_per_child_found "
    "outcomes_with_baseline fold",
    "months": "age_months age_from_months age_to_months entry_age_months slowing_age_months "
    "months_breastfed_per_child months_since_entry course_months months from_months",
    "per 100 person-years": "rate_per_100_person_years first_rate_per_100_person_years "
    "input_rate model_rate",
    "person-years": "person_years person_years_at_risk",
    "children": "alive children at_risk deaths children_reached "
    "children_found by_delivery breastfeeding",
    "events per child": "per_child",
    "events": "events first_events",
    "share": "survival lower_95 upper_95 share_of_children share_who_start share_alive_at_start "
    "share_best share_of_variance_from_noise share_within_interval relative_error "
    "median_relative_error largest_relative_error share_within_prediction_interval",
    "log odds": "median_absolute_error median_signed_error median_error_in_harm error "
    "error_where_baseline baseline_error",
    "standard errors": "residual",
    "difference in shares": "rmse simulated_rmse",
    "share, or difference in shares": "target nearest",
    OF_THE_TARGET: "deviation_pct summed_deviation_pct",
    "sets": "sets_tried sets_kept",
    "draws": "effective_draws",
    "ratio": "r_hat sd_over_prior_sd largest_z",
    OF_THE_INPUT: "base_value varied_value first_value second_value switch_value lowest highest",
    "that of the outcome": "mean percentile_2_5 percentile_97_5",
    "number, from 0": "draw",
    YES_OR_NO: "fits confirmed loose preferred cost_is_noise effect_is_noise "
    "net_benefit_is_noise within_interval within_prediction_interval fitted_in_1_1",
    UNIT_BY_ROW: "value standard_error",
}
UNITS = {column: unit for unit, columns in _COLUMNS.items() for column in columns.split()}
