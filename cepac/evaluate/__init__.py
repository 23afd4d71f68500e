"""Running any model's strategies at any parameter sets, on any workers."""
