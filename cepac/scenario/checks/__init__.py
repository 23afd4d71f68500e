"""Faults and cautions that show only when a scenario's values are taken together."""
