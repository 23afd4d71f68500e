"""A name that a test imports."""

from cepac.report.charts.fits import calibration_charts as fit_panels

__all__ = ["fit_panels"]
