"""Reading a table from a text file, as a test types it."""

from pathlib import Path

from cepac.messages import Place
from cepac.tables.rows import TableLayout


def read(kind, *lines):
    """The rows that a layout or a kind of table reads from a text file with these lines."""
    Path("t.csv").write_text("\n".join(lines) + "\n", encoding="utf-8")
    if isinstance(kind, TableLayout):
        return kind.read("t.csv", Path(), Place.of(origin="test"))
    return kind.load("t.csv", Path(), Place.of(origin="test")).rows
