"""The charts of each kind of result. They come from its tables, so a saved one plots the same."""

from cepac._kinds import kind_named
from cepac.report.charts import adults, cohorts, fits, projections, uncertainty
from cepac.report.charts.description import Chart
from cepac.results.base import Analysis

CHARTS_BY_KIND = {
    "run": cohorts.run_charts,
    "comparison": cohorts.comparison_charts,
    "budget": cohorts.budget_charts,
    "projection": projections.projection_charts,
    "projection-sensitivity": uncertainty.adult_sensitivity_charts,
    "projection-psa": projections.interval_charts,
    "validation": fits.validation_charts,
    "calibration": fits.calibration_charts,
    "sensitivity": uncertainty.sensitivity_charts,
    "psa": uncertainty.psa_charts,
    "adult-sensitivity": uncertainty.adult_sensitivity_charts,
    "adult-psa": uncertainty.adult_psa_charts,
    "hsv2-therapy": adults.hsv2_charts,
    "art-scale-up": adults.scale_up_charts,
    "rwanda-continuum": adults.rwanda_charts,
    "zimbabwe-ncd": adults.zimbabwe_charts,
}


def charts_of(result: Analysis) -> list[Chart]:
    kind_named(result.kind)  # refuses a kind from a newer cepac
    return list(CHARTS_BY_KIND[result.kind](result))
