"""A name that goes once its caller imports it from `model`."""

from cepac.evaluate.model import Case

__all__ = ["Case"]
