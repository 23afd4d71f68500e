"""From files to a checked, immutable Scenario."""
