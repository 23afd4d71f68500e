"""A national programme by calendar year."""
