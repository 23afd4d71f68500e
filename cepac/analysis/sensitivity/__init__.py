"""One-way and two-way sensitivity analysis."""
