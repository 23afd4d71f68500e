"""Probabilistic sensitivity analysis, and the value of information."""
