"""Cost-effectiveness: the frontier, comparisons, and how uncertain they are."""
