"""Fitting the untreated model to survival data: validation and calibration."""
