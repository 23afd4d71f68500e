"""The unit of every column of numbers, found from its name."""

import re

UNIT_BY_ROW = "as in the unit column"
_UNITS = {
    "years per child": r"(discounted_)?life_years|(incremental_)?effect",
    "QALYs per child": r"(discounted_)?qalys",
    "MONEY per child": r"(.*_)?(cost|net_benefit)|lead(_.*)?|evpi|value_of_information",
    "MONEY per year gained": r"icer|threshold",
    "cells per microlitre": r"cd4_count(_from)?",
    "years, from 1": r"year_of_cohort",
    "position in art.lines, from 1": r"line",
    "count": r"number_of_.*|starts_of_.*|links|losses|returns|failures|stops|visits|.*_tests"
    r"|tests|test_errors|test_results",
    "months": r"months_.*|(.*_)?age_months|age_(from|to)_months|age_months_at_.*",
    "CD4%": r"cd4_pct(_from)?|cd4_(mean|sd)_pct",
    "CD4% a month": r"(early_|late_)?cd4_decline(_from_.*)?",
    "per 100 person-years": r"(first_)?rate_per_100_person_years|(input|model)_rate",
    "person-years": r"person_years(_at_risk)?",
    "children": r"alive|children|(not_)?in_care|suppressed|failing|lost|on_line_\d+|at_risk"
    r"|deaths(_.*)?|uninfected|false_positive|(not_)?breastfed|orphaned|mother_deaths|infections_.*",
    "events per child": r"per_child",
    "events": r"(first_)?events(_.*)?",
    "share": r"(.*_)?survival|(lower|upper)_95|share(_.*)?",
    "difference in shares": r"(simulated_)?rmse",
    "share, or difference in shares": r"target|nearest",
    "% of the target": r"(summed_)?deviation_pct",
    "sets": r"sets_.*",
    "draws": r"effective_draws",
    "ratio": r"(acute|chronic)_multiplier(_from_.*)?|r_hat|sd_over_prior_sd|largest_z",
    "that of the input": r"(grid|accepted|prior)_(low|high)est|continuous_fit|rank_\d+|median"
    r"|credible_.*|(nearest|base|varied|first|second|switch)_value|lowest|highest",
    "that of the outcome": r"mean|percentile_.*",
    "number, from 0": r"draw",
    "1 for yes, 0 for no": r"female|fits|confirmed|.*_is_noise|loose|preferred",
    "position in the labels attribute, or -1": r"cause_of_death|route|mother_cd4|prophylaxis",
    UNIT_BY_ROW: r"value|standard_error",
}


def unit_of(column: str, currency: str = "currency units") -> str:
    """Empty for a column of text."""
    for unit, pattern in _UNITS.items():
        if re.fullmatch(pattern, column.removesuffix("_se")):
            return unit.replace("MONEY", currency)
    return ""
