"""From counts to outcomes, and the one result format."""
