"""From a Scenario to counts: the kernel, the exact solver, and spreading the work."""
