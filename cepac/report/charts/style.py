"""Names that the brief imports."""

from typing import Any

from cepac.report.charts.description import short_names, shortened

__all__ = ["Panel", "short_names", "shortened"]


def Panel(title: str, draw: Any) -> Any:  # noqa: N802
    return draw(title)
