"""A result as one HTML page, which needs no other file and no network."""

import base64
import io
import re
import shlex
from collections.abc import Iterator
from itertools import groupby
from pathlib import Path
from typing import Any

import jinja2
import matplotlib
import pandas as pd

from cepac.report import plots
from cepac.report.style import Panel
from cepac.results import display
from cepac.results.classes import Analysis, as_result, contents_of
from cepac.results.rerun import command_line
from cepac.scenario.listing import value_in_words
from cepac.storage.output import PathLike, check_suffix, replacing

_MOST_ROWS = 40  # of a table of details; an export has the longer ones
_MOST_COLUMNS = 10
_SCENARIO_FILE = "inputs.toml"
_COLUMN = re.compile(r"(?:^|(?<=, ))(\w+)=")
_STATUSES = {
    "user": "set by the author of this analysis",
    "assumed": "a guess, for want of data",
    "fitted": "chosen so that the model meets a target",
    "derived": "worked out from published figures",
    "published": "stands in the cited source",
}
_TERMS = {
    "ICER": "the extra cost of a year gained, against the next cheaper strategy on the frontier.",
    "Frontier": "the strategies that no other, and no mix of two others, beats on cost and effect.",
    "Dominated": "another strategy costs no more and does no less.",
    "Extended dominance": "dominated by a mix of two other strategies.",
    "Net benefit": "the effect times the threshold, minus the cost.",
    "EVPI": "the expected value of perfect information.",
    "RMSE": "the root mean square error.",
}


def write_report(result: Analysis | PathLike, path: PathLike, *, force: bool = False) -> None:
    """Write a result as one HTML page, with its plots, inputs and sources.

    Parameters
    ----------
    result : Analysis or path
        Any result, or its file.
    path : path
        The page, which ends in `.html`.
    force : bool
        Whether a file that exists may be replaced.

    Examples
    --------
    >>> cepac.write_report(cepac.solve("iedea"), "iedea.html")
    """
    check_suffix(path, (".html", ".htm"))
    analysis = as_result(result)
    file_name = None if isinstance(result, Analysis) else Path(result).name
    with replacing(path, force) as partial:
        partial.write_text(_render(analysis, file_name), encoding="utf-8", errors="replace")


def _render(result: Analysis, file_name: str | None) -> str:
    contents, inputs = contents_of(result), contents_of(result).parts["inputs"].frame
    short = (part for part in contents.with_role("detail") if len(part.frame) <= _MOST_ROWS)
    details = [display.html_table(part) for part in short if part.frame.shape[1] <= _MOST_COLUMNS]
    first, *others = map(display.html_table, contents.with_role("headline"))
    headlines = "".join([first, *others])
    tally = inputs["status"].value_counts()
    loader = jinja2.PackageLoader("cepac.report", ".")
    environment = jinja2.Environment(
        loader=loader, autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True
    )
    return environment.get_template("page.html").render(
        contents=contents,
        poor_fit_notes=display.poor_fit_notes(contents),
        first_table=first,
        other_tables=others,
        terms={k: text for k, text in _TERMS.items() if re.search(rf"\b{k}\b", headlines, re.I)},
        details=details,
        figures=[(panel.title, _picture(panel)) for panel in plots.panels_of(result)],
        statuses=[(name, tally[name], text) for name, text in _STATUSES.items() if name in tally],
        own_inputs=list(_runs(inputs[inputs["status"] == "user"])),
        inputs={name: list(_runs(own)) for name, own in inputs.groupby("strategy", sort=False)},
        rerun=file_name and f"cepac rerun {shlex.quote(file_name)}",
        command=command_line(result, _SCENARIO_FILE),
        scenario_file=_SCENARIO_FILE,
        scenario=_data("application/toml", contents.scenario_toml),
    )


def _runs(inputs: pd.DataFrame) -> Iterator[dict[str, Any]]:
    """Neighbouring inputs with one source, and the cells of a table under its name."""
    rows = inputs.to_dict("records")
    for (status, source), run in groupby(rows, lambda row: (row["status"], row["source"])):
        keys: dict[tuple[str, str], list[tuple[str, str]]] = {}
        for row in run:
            cell = re.fullmatch(r"(.*?)(?:\[(.*)\]|, (row \d+))?", row["key"], re.DOTALL)
            assert cell
            name = f"{row['strategy']}: {cell[1]}" if row["strategy"] else cell[1]
            columns = ", ".join(_COLUMN.findall(cell[2] or ""))
            where = _COLUMN.sub("", cell[2] or cell[3] or "")
            keys.setdefault((name, columns), []).append((where, value_in_words(row)))
        yield {"status": status, "source": source, "values_by_key": keys}


def _picture(panel: Panel) -> str:
    drawing = io.StringIO()
    with plots.styled(), matplotlib.rc_context({"svg.fonttype": "none"}):
        plots.draw([panel]).savefig(drawing, format="svg", dpi=200, metadata={"Date": None})
    return _data("image/svg+xml", drawing.getvalue())


def _data(media_type: str, text: str) -> str:
    return f"data:{media_type};base64,{base64.b64encode(text.encode(errors='replace')).decode()}"
