"""A result's plots. They are drawn from its tables alone, so a saved result plots the same."""

import io
import math
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import matplotlib
from matplotlib.figure import Figure

from cepac._kinds import charts_function
from cepac.report.charts import style
from cepac.report.charts.style import Panel
from cepac.results.base import Analysis
from cepac.results.classes import as_result
from cepac.storage.output import PLOT_SUFFIXES, PathLike, check_suffix, replacing


def plot(
    result: Analysis | PathLike, path: PathLike | None = None, *, force: bool = False
) -> Figure:
    """Draw a result's plots.

    Parameters
    ----------
    result : Analysis or path
        Any result, or its file.
    path : path, optional
        A `.png`, `.svg` or `.pdf` file to save them to.
    force : bool
        Whether a file that exists may be replaced.

    Returns
    -------
    matplotlib.figure.Figure
        One figure, with a panel for each plot.

    Examples
    --------
    >>> len(cepac.plot(cepac.solve("iedea"), "iedea.png").axes)
    2
    """
    with styled():
        figure = draw(panels_of(as_result(result)))
        if path is not None:
            check_suffix(path, PLOT_SUFFIXES)
            with replacing(path, force) as partial:
                picture = io.BytesIO()  # the PDF writer hides a full disk behind other errors
                figure.savefig(picture, format=Path(path).suffix[1:].lower(), dpi=130)
                partial.write_bytes(picture.getbuffer())
    return figure


def panels_of(result: Analysis) -> list[Panel]:
    return list(charts_function(result.kind)(result))


@contextmanager
def styled() -> Iterator[None]:
    with matplotlib.rc_context(style.SETTINGS), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # in a user's name
        yield


def draw(panels: Sequence[Panel], inches: tuple[float, float] = style.PANEL_INCHES) -> Figure:
    columns = min(len(panels), 2)
    rows = math.ceil(len(panels) / columns)
    width, height = inches
    figure = Figure((width * columns, height * rows), layout="constrained")
    # Subfigures, so that one panel's long labels do not squeeze its neighbours.
    cells = figure.subfigures(rows, columns, squeeze=False).flat
    for panel, cell in zip(panels, cells, strict=False):
        axes = cell.add_subplot(title=panel.title)
        panel.draw(axes)
        style.fit_labels(axes)
    return figure
