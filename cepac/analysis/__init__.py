"""Runs, comparisons, and how uncertain they are, all on one evaluator."""
