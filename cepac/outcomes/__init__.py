"""From counts to outcomes and result tables."""
