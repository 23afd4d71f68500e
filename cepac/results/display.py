"""A result as text for a terminal, as HTML tables, or as JSON."""

import json
import math
import textwrap
from collections.abc import Iterable
from dataclasses import replace
from html import escape
from itertools import groupby
from operator import itemgetter
from typing import Any

import pandas as pd

from cepac.messages import Alert, Message
from cepac.messages.message import OPENINGS
from cepac.messages.numbers import Number
from cepac.outcomes.contents import Contents, Part
from cepac.results.formatting import explained, is_evident, text_columns, words
from cepac.scenario.inputs import NO_MATH
from cepac.scenario.listing import value_in_words

_WIDTH = 100
_FOOTNOTE = textwrap.TextWrapper(_WIDTH, "  * ", "    ", break_on_hyphens=False)


def text_table(part: Part) -> str:
    """A table for a terminal. Long headings wrap, so that it is as narrow as its values."""
    if {"incremental_effect", "verdict"} <= set(part.frame):
        return _verdict_blocks(part)
    if {"strategy", "varied", "label"} <= set(part.frame):
        return _tornado_blocks(part)
    blocks, columns, below = [], text_columns(part), []
    if {"outcome", "observed", "unit"} <= set(part.frame):  # too wide for a column of units
        del columns["unit"]
        units = dict(zip(map(words, part.frame["outcome"]), part.frame["unit"], strict=True))
        below = [f"  {name}: {unit}" for name, unit in units.items() if not is_evident(unit, name)]
    for heading, _, cells, is_numeric in columns.values():
        width = max(len(text) for text in [*cells, *heading.split(), heading[:7]])
        lines = textwrap.wrap(heading, width, break_on_hyphens=False)
        width = max(map(len, [*lines, *cells]))
        align = str.rjust if is_numeric else str.ljust
        blocks.append([align(text, width) for text in [*lines, "-" * width, *cells]])
    height = max(map(len, blocks))
    padded = [[" " * len(block[0])] * (height - len(block)) + block for block in blocks]
    rows = ["  " + "  ".join(row).rstrip() for row in zip(*padded, strict=True)]
    return "\n".join([*rows, "", *below] if below else rows)


def _verdict_blocks(part: Part) -> str:
    """Each strategy's verdict above its figures, which would be too wide for one row."""
    blocks, suffixes = [], ("_se", "_lower_95", "_upper_95")
    numbers = part.frame.select_dtypes("number")
    figures = [name for name in numbers.columns if not name.endswith(suffixes)]
    dalys = numbers.get("dalys_averted")
    if dalys is not None and dalys.equals(numbers["incremental_effect"]):
        figures.remove("incremental_effect")
    for row in part.frame.to_dict("records"):
        cells = {name: str(Number(row[name], part.unit(name))) for name in numbers.columns}
        verdict = f"{row['strategy']}: {row['verdict']}"
        lines = textwrap.wrap(verdict, _WIDTH - 2, break_on_hyphens=False)
        for name in filter(cells.get, figures):
            error, lower, upper = (cells.get(name + suffix) for suffix in suffixes)
            spread = f"  ({lower} to {upper})" if lower else f"  (SE {error})" if error else ""
            lines.append(f"  {words(name):<30}{cells[name]:>10}{spread}")
        blocks.append(textwrap.indent("\n".join(lines), "  "))
    return "\n\n".join(blocks)


def _tornado_blocks(part: Part) -> str:
    """A tornado's table for each strategy. Where an ICER has no figure, words take its place."""
    blocks = []
    for name, bars in part.frame.groupby("strategy", sort=False):
        shown = bars.drop(columns=["strategy", "varied", *bars.filter(like="instead_")])
        for column in map(str, bars.filter(like="instead_")):
            if bars[column].any():
                figure = column.replace("instead", "icer")
                shown[figure] = bars[figure].map(lambda icer: str(Number(icer))) + bars[column]
        (column,) = map(str, shown.filter(like="_at_base"))
        base = text_columns(replace(part, frame=shown))[column].cells[0]
        shown = shown.drop(columns=column).rename(columns={"label": "varied"})
        table = text_table(replace(part, frame=shown))
        blocks.append(f"  {name}, in the base case: {base}\n{table}")
    return "\n\n".join(blocks)


def _html_table(part: Part) -> str:
    headings, columns = [], []
    for heading, unit, cells, is_numeric in text_columns(part).values():
        align = f"text-align: {'right' if is_numeric else 'left'}"
        wrap = "; white-space: nowrap" if max(map(len, cells), default=0) < 32 else ""
        below = f"<br><small>{escape(unit)}</small>" if unit else ""
        headings.append(f'<th style="{align}">{escape(heading)}{below}</th>')
        columns.append([f'<td style="{align}{wrap}">{escape(cell)}</td>' for cell in cells])
    rows = "\n".join(f"<tr>{''.join(row)}</tr>" for row in zip(*columns, strict=True))
    return (
        f'<table><caption style="text-align: left">{escape(part.title)}</caption>'
        f"<thead><tr>{''.join(headings)}</tr></thead><tbody>{rows}</tbody></table>"
    )


def poor_fit_notes(contents: Contents) -> list[str]:
    """The text of a result's alerts, which are shown before any figure."""
    return [str(note) for note in contents.notes if isinstance(note, Alert)]


def _notes_around(contents: Contents) -> tuple[list[Message], list[Message]]:
    """The notes that stand under a result's title, and those that follow its tables."""
    opening = [note for code in OPENINGS for note in contents.notes if note.code == code]
    closing = [n for n in contents.notes if not isinstance(n, Alert) and n.code not in OPENINGS]
    return opening, [*closing, Message("report.bundled-edition", edition=contents.edition)]


def _html_paragraphs(notes: Iterable[Message]) -> str:
    return "".join(f"<p>{escape(str(note))}</p>" for note in notes)


def as_html(contents: Contents) -> str:
    """The headline tables and the notes, for a notebook."""
    tables = "".join(
        _html_table(part) + _html_paragraphs(terms)
        for part, terms in explained(contents.with_role("headline"))
    )
    opening, notes = map(_html_paragraphs, _notes_around(contents))
    first = "".join(f"<p><strong>{escape(note)}</strong></p>" for note in poor_fit_notes(contents))
    title = f"<p><strong>{escape(contents.title)}</strong></p>"
    return f'<div class="{NO_MATH}">{title}{first}{opening}{tables}{notes}</div>'


def as_text(contents: Contents) -> str:
    """The headline tables and the notes, for a terminal."""
    tables = [
        "\n".join([paragraph(part.title), text_table(part), *map(_FOOTNOTE.fill, map(str, terms))])
        for part, terms in explained(contents.with_role("headline"))
    ]
    opening, last = (map(paragraph, notes) for notes in _notes_around(contents))
    top = "\n\n".join([contents.title, *map(paragraph, poor_fit_notes(contents))])
    return "\n\n".join(["\n".join([top, *opening]), *tables, *last])


def paragraph(text: Message | str) -> str:
    return textwrap.fill(str(text), _WIDTH, break_on_hyphens=False, break_long_words=False)


def as_json(contents: Contents) -> str:
    summary = contents.parts["summary"].frame
    shown = {name: part.frame for name, part in contents.parts.items() if part.role != "bulk"}
    is_by_outcome_alone = "outcome" in summary and "strategy" not in summary
    fields = {
        **({"warning": poor[0]} if (poor := poor_fit_notes(contents)) else {}),
        "kind": contents.kind,
        "cepac_version": contents.version,
        "scenario": contents.scenario_name,
        "edition": contents.edition,
        **contents.settings,
        **{row["outcome"]: row["value"] for row in json_rows(summary) if is_by_outcome_alone},
        "notes": list(map(str, contents.notes)),
        "messages": [note.summary() for note in contents.notes],
        "tables": {name: json_rows(frame) for name, frame in shown.items()},
    }
    return json.dumps(fields, allow_nan=False)


def json_rows(frame: pd.DataFrame) -> list[dict[Any, Any]]:
    """Each row as a dict. JSON has no NaN or infinity, so they become null."""
    return [
        {k: None if isinstance(v, float) and not math.isfinite(v) else v for k, v in row.items()}
        for row in frame.to_dict("records")
    ]


def inputs_as_text(inputs: pd.DataFrame) -> str:
    """List inputs as `key = value`. Neighbours that share a source have it once, below them."""
    lines = []
    for strategy, rows in groupby(inputs.to_dict("records"), itemgetter("strategy")):
        lines += [f"\nStrategy {strategy}"] if strategy else []
        for (status, source), neighbours in groupby(rows, itemgetter("status", "source")):
            lines += [f"{row['key']} = {value_in_words(row)}" for row in neighbours]
            lines.append(textwrap.indent(textwrap.fill(f"{status}: {source}", _WIDTH - 4), "    "))
    return "\n".join(lines)
