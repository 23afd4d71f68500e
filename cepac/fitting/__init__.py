"""Validation and calibration: setting the model against observed survival and outcomes."""
