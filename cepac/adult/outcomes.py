"""A name that goes once its caller imports it from `population_model`."""

from cepac.evaluate.population_model import BASELINE

__all__ = ["BASELINE"]
