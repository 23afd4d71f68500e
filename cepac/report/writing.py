"""Writing the report of one result, or of all the results of one question."""

import base64
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import jinja2
import matplotlib

from cepac.messages import InputError
from cepac.report.brief.assembly import question_document
from cepac.report.brief.question import Question
from cepac.report.document import Document, Plots
from cepac.report.results import result_document
from cepac.results.base import Analysis
from cepac.results.classes import as_result
from cepac.storage.output import PathLike, as_path, check_suffix, check_writable, replacing


def as_page(document: Document) -> bytes:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("cepac.report", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
    )
    environment.filters.update(pictures=_pictures, data=_data, kind=lambda x: type(x).__name__)
    return environment.get_template("page.html").render(document=document).encode(errors="replace")


def _pictures(block: Plots) -> list[tuple[str, bytes]]:
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        return block.pictures("svg", dpi=200, metadata={"Date": None})


def _data(content: str | bytes, media_type: str) -> str:
    """Encode a picture or a file as a data URL, so that the page holds it."""
    raw = content.encode(errors="replace") if isinstance(content, str) else content
    return f"data:{media_type};base64,{base64.b64encode(raw).decode()}"


def write_report(
    result: Analysis | PathLike | Sequence[Analysis | PathLike],
    path: PathLike,
    *,
    force: bool = False,
) -> None:
    """Write results as one HTML page or Word file, with their plots, inputs and sources.

    The report of a comparison opens with a brief of two pages.

    Parameters
    ----------
    result : Analysis, path or list
        Any result, or its file. A list has a comparison, with any of its sensitivity analysis,
        PSA and budget. They must be of the same inputs.
    path : path
        The report, which ends in `.html` or `.docx`.
    force : bool
        Whether a file that exists may be replaced.

    Examples
    --------
    >>> cepac.write_report(cepac.solve("iedea"), "iedea.html")
    """
    check_suffix(path, (".html", ".htm", ".docx"))
    sources: list[Any] = list(result) if isinstance(result, list | tuple) else [result]
    if not sources:
        raise InputError("There is nothing to report. Give a result, or its file.")
    results = list(map(as_result, sources))
    check_writable(path, force=force)
    files = [Path(source) if isinstance(source, str | os.PathLike) else None for source in sources]
    write_document(document_of(results, files), path, force)


def document_of(results: Sequence[Analysis], files: Sequence[Path | None]) -> Document:
    """The report of these results. `files` has the file of each, or None if it has none."""
    if len(results) == 1 and results[0].kind != "comparison":
        return result_document(results[0], files[0].name if files[0] else None)
    places = [str(file or f"Result {number}") for number, file in enumerate(files, 1)]
    names = {each.kind: file.name for each, file in zip(results, files, strict=True) if file}
    return question_document(Question.of(results, places), names)


def write_document(document: Document, path: PathLike, force: bool) -> None:
    from cepac.report.word import as_word  # slow to import

    write = as_word if as_path(path).suffix.lower() == ".docx" else as_page
    with replacing(path, force) as partial:
        partial.write_bytes(write(document))
