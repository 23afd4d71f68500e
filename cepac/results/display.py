"""A result for a reader: its headings, cells and terms, laid out as text, HTML or JSON."""

import json
import math
import textwrap
from collections.abc import Iterable, Iterator
from dataclasses import replace
from html import escape
from itertools import groupby
from operator import itemgetter
from typing import Any, NamedTuple

import pandas as pd

from cepac.messages import Alert, Message
from cepac.messages.message import OPENINGS
from cepac.messages.numbers import Number
from cepac.messages.units import unit_of
from cepac.messages.words import in_words
from cepac.outcomes.contents import Contents, Part
from cepac.outcomes.valuation import COMPONENTS
from cepac.scenario.inputs import NO_MATH
from cepac.scenario.listing import value_in_words

_WIDTH = 100
_FOOTNOTE = textwrap.TextWrapper(_WIDTH, "  * ", "    ", break_on_hyphens=False)
_HEADINGS = {
    "age_months": "age (months)",
    "first_rate_per_100_person_years": "first events per 100 years at risk",
    "largest_z": "largest gap (SE)",
    "loose": "poorly identified",
    "lower_95": "95% lower",
    "predicted_lower_90": "new study: 90% lower",
    "predicted_upper_90": "new study: 90% upper",
    "incremental_effect_before_20": "health gained before age 20",
    "share_within_prediction_interval": "share within 90% prediction interval",
    "held_out": "held-out ratio",
    "held_out_within_interval": "within the trial's interval",
    "error_where_baseline": "our error on those",
    "percentile_2_5": "2.5th percentile",
    "percentile_97_5": "97.5th percentile",
    "rate_per_100_person_years": "per 100 person-years",
    "lead_swing": "swing",
    "value_swing": "swing",
    "set": "parameter set",
    "sets_in_grid": "parameter sets in the grid",
    "sets_searched": "parameter sets searched",
    "share_best": "probability cost-effective",
    "share_cost_effective": "probability cost-effective",
    "share_gaining_health": "probability of gaining health",
    "share_saving_money": "probability of saving money",
    "split": "use of the evidence",
    "switch_value": "threshold value",
    "switch_value_se": "its SE",
    "extended": "extended dominance",
    "nurture": "feeding",
    "varied": "input",
    "upper_95": "95% upper",
    "within_10_pct": "within 10%",
}
_FOR_PROGRAMS = ["verdict_code", "finding_code"]  # columns that a reader is not shown
_EVENTS = {"tb": "TB", "who3": "WHO stage 3", "who4": "WHO stage 4"}
# Columns whose cells are the product's own words. Any other text is the user's, and stays as is.
_KEYWORD_COLUMNS = (
    *("outcome", "cause", "death", "status", "input", "route", "nurture"),
    *("mother", "infection", "indicator", "group", "condition"),
)


def words(name: str) -> str:
    """A column's name or a keyword as words for a reader."""
    if name in _HEADINGS:
        return _HEADINGS[name]
    parts = ("incremental net benefit" if part == "lead" else part for part in name.split("_"))
    return in_words("_".join(parts))


def event_words(name: str) -> str:
    """The full name of a bundled type of clinical event. A user's name stays as it is."""
    return _EVENTS.get(name, name)


def component_words(name: str) -> str:
    """A component of cost as words. An intervention keeps its name, unless that reads as one."""
    if name in COMPONENTS:
        return words(name)
    return f"{name} (intervention)" if name.replace(" ", "_") in COMPONENTS else name


def row_units(part: Part, column: str) -> list[str]:
    """The unit of each cell of a column."""
    unit = part.unit(column)
    is_by_row = unit_of(unit).kind == "by row" and "unit" in part.frame
    return list(part.frame["unit"]) if is_by_row else [unit] * len(part.frame)


class TextColumn(NamedTuple):
    """A table's column as a reader sees it."""

    heading: str
    unit: str  # empty if it goes without saying
    cells: list[str]
    is_numeric: bool


def text_columns(part: Part) -> dict[str, TextColumn]:
    """Format each column of a table, by its name."""
    columns = {}
    for name in map(str, part.frame.columns.difference(_FOR_PROGRAMS, sort=False)):
        # A name with a space, such as "under STRATEGY", is in words already.
        values, heading, unit = part.frame[name], name if " " in name else words(name), ""
        if is_numeric := values.dtype.kind in "iuf":
            cells = list(map(str, map(Number, values, row_units(part, name))))
            unit = "" if is_evident(part.unit(name), heading) else part.unit(name)
        elif values.dtype.kind == "b":
            cells = ["yes" if value else "no" for value in values]
        elif name in ("event", "component"):
            cells = list(map(event_words if name == "event" else component_words, values))
        elif name == "group" and "children" in part.frame:  # the user's, unlike an adult model's
            cells = list(values)
        else:
            cells = [words(cell) if name in _KEYWORD_COLUMNS else cell for cell in values]
        columns[name] = TextColumn(heading, unit, cells, is_numeric)
    return columns


def is_evident(unit: str, heading: str) -> bool:
    """Whether a unit goes without saying, or would only repeat this heading."""
    return unit_of(unit).is_evident or unit in heading


_TERM_BY_COLUMN = {
    "icer": "report.term-icer",
    "net_benefit": "report.term-net-benefit",
    "incremental_net_benefit": "report.term-incremental-net-benefit",
    "dalys_averted": "report.term-daly",
    "discounted_healthy_years": "report.term-healthy-years",
    "discounted_qalys": "report.term-qaly",
    "swing": "report.term-benefit-swing",
    "lead_swing": "report.term-benefit-swing",
    "value_swing": "report.term-outcome-swing",
    "switch_value": "report.term-threshold-value",
    "share_best": "report.term-probability-cost-effective",
    "share_cost_effective": "report.term-probability-cost-effective",
    "share_of_variance_from_noise": "report.term-variance-from-noise",
    "value_of_information": "report.term-evpi",
    "share_suppressed_before_tests": "report.term-suppressed-before-tests",
    "share_resistant": "report.term-resistant",
    "set": "report.term-parameter-set",
    "rmse": "report.term-rmse",
    "largest_z": "report.term-largest-gap",
    "continuous_fit": "report.term-continuous-fit",
    "loose": "report.term-poorly-identified",
    "r_hat": "report.term-r-hat",
    "relative_error": "report.term-relative-error",
    "share_within_interval": "report.term-within-interval",
    "median_absolute_error": "report.term-log-odds",
    "median_error_in_harm": "report.term-error-in-harm",
    "baseline_error": "report.term-baseline",
    "held_out": "report.term-use-of-trial",
}
_TERM_BY_CELL = {
    ("status", "frontier"): "report.term-frontier",
    ("status", "dominated"): "report.term-dominated",
    ("status", "extended"): "report.term-extended-dominance",
    ("status", "failing"): "report.term-care-status",
    ("cause", "acute"): "report.term-causes-of-death",
    ("event", "who3"): "report.term-who-stages",
    ("event", "who4"): "report.term-who-stages",
    ("outcome", "discounted_healthy_years"): "report.term-healthy-years",
    ("outcome", "discounted_qalys"): "report.term-qaly",
    ("outcome", "sets_in_grid"): "report.term-parameter-set",
    ("outcome", "sets_searched"): "report.term-parameter-set",
    ("outcome", "best_rmse"): "report.term-rmse",
    ("outcome", "continuous_rmse"): "report.term-continuous-fit",
    ("outcome", "attrition"): "report.term-attrition",
}


def explained(parts: Iterable[Part]) -> Iterator[tuple[Part, list[Message]]]:
    """Each table, with the meaning of the terms that no table before it has used."""
    used: set[str] = set()
    for part in parts:
        codes = []
        for name in map(str, part.frame):
            if len(cells := part.frame[name].dropna()):
                codes += [_TERM_BY_COLUMN.get(name), *(_TERM_BY_CELL.get((name, c)) for c in cells)]
        new_codes = [code for code in dict.fromkeys(codes) if code and code not in used]
        used.update(new_codes)
        yield part, list(map(Message, new_codes))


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
