"""A country's Spectrum file to a scenario."""
