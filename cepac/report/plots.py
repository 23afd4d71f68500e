"""A result's plots. They are drawn from its tables alone, so a saved result plots the same."""

import io
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import matplotlib
from matplotlib.figure import Figure

from cepac._errors import InputError
from cepac.report import adults, cohorts, comparisons, fits, style, uncertainty
from cepac.report.style import Panel
from cepac.results.classes import Analysis, as_result
from cepac.storage.output import PLOT_SUFFIXES, PathLike, check_suffix, replacing

_PANELS: dict[str, Callable[[Analysis], Iterable[Panel]]] = {
    "run": cohorts.run_panels,
    "validation": fits.validation_panels,
    "calibration": fits.calibration_panels,
    "comparison": comparisons.comparison_panels,
    "sensitivity": uncertainty.sensitivity_panels,
    "psa": uncertainty.psa_panels,
    "hsv2-therapy": adults.hsv2_panels,
    "art-scale-up": adults.scale_up_panels,
    "rwanda-continuum": adults.rwanda_panels,
    "zimbabwe-ncd": adults.zimbabwe_panels,
}


def plot(
    result: Analysis | PathLike, path: PathLike | None = None, *, force: bool = False
) -> Figure:
    """A result's plots as one Matplotlib figure, also saved if a PNG, SVG or PDF path is given."""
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
    if result.kind not in _PANELS:
        raise InputError(f"A result of kind '{result.kind}' is from a newer cepac. Upgrade cepac.")
    return list(_PANELS[result.kind](result))


@contextmanager
def styled() -> Iterator[None]:
    with matplotlib.rc_context(style.SETTINGS), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # in a user's name
        yield


def draw(panels: Sequence[Panel]) -> Figure:
    columns = min(len(panels), 2)
    rows = -(-len(panels) // columns)
    width, height = style.PANEL_INCHES
    figure = Figure((width * columns, height * rows), layout="constrained")
    # Subfigures, so that one panel's long labels do not squeeze its neighbours.
    for panel, cell in zip(
        panels, figure.subfigures(rows, columns, squeeze=False).flat, strict=False
    ):
        axes = cell.add_subplot(title=panel.title)
        panel.draw(axes)
        style.fit_labels(axes)
    return figure
