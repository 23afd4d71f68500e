"""The former name of `grid.Grid`, for the benchmarks."""

from cepac.fitting.grid import Grid as Space

__all__ = ["Space"]
