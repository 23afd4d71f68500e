"""A report as plain blocks of text, tables and plots, from which both its files are drawn."""

import io
import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

from matplotlib.figure import Figure

from cepac.outcomes.contents import Part
from cepac.report import plots
from cepac.report.charts.description import Chart
from cepac.results.display import text_columns

Style = Literal["", "answer", "caution", "quiet", "missing", "assumed", "user", "strong"]
_SHORT_ROWS = 16
_SIDE_BY_SIDE = 6  # strategies, at most


@dataclass(frozen=True)
class Paragraph:
    text: str
    lead: str = ""  # its first words, in bold
    style: Style = ""


@dataclass(frozen=True)
class Bullets:
    items: Sequence[Paragraph]


@dataclass(frozen=True)
class Heading:
    text: str


@dataclass(frozen=True)
class Column:
    heading: str
    unit: str = ""
    is_numeric: bool = False
    share_of_width: float = 0  # by default, what its cells need

    @property
    def heading_and_unit(self) -> str:
        return f"{self.heading} ({self.unit})" if self.unit else self.heading


@dataclass(frozen=True)
class Row:
    cells: Sequence[str]
    style: Style = ""


@dataclass(frozen=True)
class Table:
    caption: str
    columns: Sequence[Column]
    rows: Sequence[Row]

    @classmethod
    def from_part(cls, part: Part) -> "Table":
        """One of a result's tables, without empty columns. A few strategies go side by side."""
        filled = [column for column in text_columns(part).values() if any(column.cells)]
        columns = [Column(column.heading, column.unit, column.is_numeric) for column in filled]
        rows = zip(*(column.cells for column in filled), strict=True)
        table = cls(part.title, columns, list(map(Row, rows)))
        if part.frame.columns[0] != "strategy" or part.frame["strategy"].nunique() > _SIDE_BY_SIDE:
            return table
        if part.frame["strategy"].is_unique:
            return _transposed(table) if len(columns) - 1 > _SIDE_BY_SIDE else table
        return _pivoted(table)

    @property
    def has_long_words(self) -> bool:
        """Whether the table fits a page only if some of its words are broken."""
        texts = [*(c.heading for c in self.columns), *(t for row in self.rows for t in row.cells)]
        return any(re.search(r"\w{30}", text) for text in texts)

    @property
    def is_short(self) -> bool:
        """Whether the table should be kept on one page."""
        return bool(self.caption) and len(self.rows) < _SHORT_ROWS

    @property
    def has_widths(self) -> bool:
        return any(column.share_of_width for column in self.columns)


def _transposed(table: Table) -> Table:
    """Turn a table that has a row for each strategy into one with a column for each."""
    rows = [
        Row([column.heading_and_unit, *(row.cells[index] for row in table.rows)])
        for index, column in enumerate(table.columns[1:], 1)
    ]
    return Table(table.caption, _strategy_columns("", [row.cells[0] for row in table.rows]), rows)


def _pivoted(table: Table) -> Table:
    """Give each strategy a column, if each row is a strategy, a label and 1 or 2 figures."""
    label, *figures = table.columns[1:]
    figures_by_key = {(row.cells[0], row.cells[1]): row.cells[2:] for row in table.rows}
    if label.is_numeric or len(figures) not in (1, 2) or len(figures_by_key) < len(table.rows):
        return table
    strategies, labels = (list(dict.fromkeys(keys)) for keys in zip(*figures_by_key, strict=True))
    rows, blank = [], [""] * len(figures)
    for index, figure in enumerate(figures):
        rows.append(Row([figure.heading_and_unit, *[""] * len(strategies)], "strong"))
        rows += [
            Row([text, *(figures_by_key.get((name, text), blank)[index] for name in strategies)])
            for text in labels
        ]
    return Table(table.caption, _strategy_columns(label.heading, strategies), rows)


def _strategy_columns(heading: str, strategies: Sequence[str]) -> list[Column]:
    width = min(0.7 / len(strategies), 0.28)
    first = Column(heading, share_of_width=1 - width * len(strategies))
    return [first, *(Column(name, "", True, width) for name in strategies)]


@dataclass(frozen=True)
class Plots:
    """Charts as pictures: two to a row, unless each is to have the page's width."""

    charts: Sequence[Chart]
    inches: tuple[float, float] = plots.PANEL_INCHES
    are_wide: bool = False

    @cached_property
    def _figures(self) -> list[Figure]:
        return [plots.draw([chart], self.inches) for chart in self.charts]

    def pictures(self, file_format: str, **options: Any) -> list[tuple[str, bytes]]:
        """Each chart's title, and its picture."""
        pictures = []
        with plots.styled():
            for chart, figure in zip(self.charts, self._figures, strict=True):
                picture = io.BytesIO()
                figure.savefig(picture, format=file_format, **options)
                figure.set_layout_engine(None)  # The layout is slow, and serves a second file too.
                pictures.append((chart.title, picture.getvalue()))
        return pictures


@dataclass(frozen=True)
class Command:
    text: str


@dataclass(frozen=True)
class Attachment:
    """A text file that a page can hold, and the command that uses it. A Word file has neither."""

    name: str
    text: str
    command: str


Block = Paragraph | Bullets | Heading | Table | Plots | Command | Attachment


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[Block]
    starts_page: bool = False

    @property
    def anchor(self) -> str:
        return re.sub(r"[^a-z]+", "-", self.title.lower()).strip("-")


@dataclass(frozen=True)
class Document:
    title: str
    opening: Sequence[Block]
    sections: Sequence[Section]
    brief: Sequence[Section] = ()  # which come first, and need no links
