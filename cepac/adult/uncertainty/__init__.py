"""`sensitivity` and `psa` for the adult models, on any of their outcomes."""
