"""Edit each cell of a question's workbook, and see that no edit passes in silence.

    python tests/workbook_edits.py [QUESTION or WORKBOOK ...]

An edit must change the scenario as its sheet says and change nothing else, or else get a message.
What the sheet says is worked out here from its cells, with none of the reader's code. To save
time, edits to unrelated inputs share a load, and one that an earlier question had is not repeated.
"""

import re
import sys
from collections import Counter, defaultdict
from dataclasses import dataclass
from itertools import chain, zip_longest
from pathlib import Path
from tempfile import TemporaryDirectory
from types import SimpleNamespace
from unittest.mock import patch

import pandas as pd
from openpyxl.utils import get_column_letter

import cepac
from cepac.scenario.changes import apply_changes
from cepac.scenario.checks.cautions import cautions
from cepac.scenario.countries.figures import COUNTRY_KEYS
from cepac.scenario.files import questions
from cepac.scenario.inputs import draft_of
from cepac.scenario_io.copies import write_workbook
from cepac.tables.rows import TableLayout
from cepac.tables.table import Table, has_values
from cepac.tables.workbooks.books import Book

AS_SAID, SILENT = "as the sheet says", "SILENT"
CELL, ROW, INPUT, ELSEWHERE = "cell named", "row named", "input named", "refused elsewhere"
TECHNICAL = ("format", "model", "edition", "extends", "sheets", "cited_values.table")
FOLLOW_COUNTRY = {".".join(key) for key in COUNTRY_KEYS}
MOVE_COUNTRY = ("country", "mother.known_share", "mother.infected_in_pregnancy_share")
# Each of these bears on many inputs, so it is edited by itself.
ALONE = (*MOVE_COUNTRY, "costs.currency", "costs.price_year", "description")
TABLES_READ = {}
YEAR, STRATEGY, APPLIES_TO = "Year of your price", "Strategy", "Applies to"
SOURCE, COPIED_IN = "Status and source", "Copied price is in"


@dataclass(eq=False)
class Edit:
    """New cells for a row, and what they say: one row of an input goes, and another comes."""

    kind: str
    sheet: str
    row: int  # from 0
    cells: dict  # by position
    strategy: str
    key: str
    old: dict | None = None
    new: dict | None = None
    needs_message: bool = False  # it says nothing that a scenario could hold
    group: object = None  # no two edits of a group share a load
    identity: object = None  # the same in any question that has this row


def from_sheet_once(layout, sheet, from_sheet=TableLayout.from_sheet):
    """Most tables are the same from one load to the next, and reading them takes most of it."""
    key = repr((sheet, layout.columns, layout.required, layout.may_be_blank))
    TABLES_READ[key] = rows = TABLES_READ.pop(key, None) or from_sheet(layout, sheet)
    if len(TABLES_READ) > 200:
        del TABLES_READ[next(iter(TABLES_READ))]
    return rows


class Workbook:
    """A workbook's cells in memory. Under each row is an empty one, into which it can be copied."""

    def __init__(self, path):
        book, self.path, self.grids = Book(path.read_bytes()), path, {}
        for title in book.titles:
            rows = book.read(title)[0]
            spaced = rows[:4] + [new for row in rows[4:] for new in (row, [])]
            self.grids[title] = rows if title == "Copied values" else spaced
        scenario = self.load([])
        self.state, self.strategies = state_of(scenario), scenario.strategies
        self.cautions = set(cautions(scenario))
        self.money = f"{scenario['costs.price_year']} {scenario['costs.currency']}"

    def load(self, edits):
        grids = {title: list(rows) for title, rows in self.grids.items()}
        for edit in edits:
            cells = dict(enumerate(grids[edit.sheet][edit.row])) | edit.cells
            width = max((n + 1 for n, cell in cells.items() if cell is not None), default=0)
            grids[edit.sheet][edit.row] = [cells.get(n) for n in range(width)]
        book = SimpleNamespace(titles=list(grids), read=lambda title: (grids[title], {}))
        with (
            patch("cepac.tables.sheets._parse_workbook", lambda data: book),
            patch.object(TableLayout, "from_sheet", from_sheet_once),
        ):
            return cepac.load(self.path)

    def rows(self):
        """The sheet, the index and the cells of each row that has a key, and is not a link."""
        for title, rows in self.grids.items():
            header = next((row for row in rows if {"Key", "Value"} <= set(row)), None)
            for index in range(rows.index(header) + 1, len(rows)) if header else ():
                cells = dict(zip_longest(header, rows[index]))
                if cells["Key"] and not str(cells.get("Unit")).startswith("Set it on"):
                    yield title, index, cells

    def edits(self):
        for title, index, cells in self.rows():
            if cells["Key"] not in TECHNICAL:
                yield from self._edits_of_input(title, index, cells)
                if str(cells["Value"]).startswith("#"):
                    yield from self._edits_of_table(cells)

    def _edits_of_input(self, title, index, cells):
        key, strategy = cells["Key"].partition(" (table of")[0], cells.get(STRATEGY) or ""
        value, unit, columns = cells["Value"], cells.get("Unit"), list(cells)
        band = dict(re.findall(r"(\w[\w ]*?) = ([^;]+)", cells.get(APPLIES_TO) or ""))
        band = {name.replace(" ", "_"): plain(cell) for name, cell in band.items()}
        rows = self.state.get((strategy, key.lower()), [])
        old = next((row for row in rows if band.items() <= row.items()), None)
        is_table = str(value).startswith("#")
        old = None if value is None or is_table else old
        is_price = cells.get(COPIED_IN) or (str(unit).startswith("a cost") and YEAR in cells)

        def edit(kind, typed, new=None, row=index, owner=strategy, replaced=old):
            positions = {columns.index(c) if c in columns else c: typed[c] for c in typed}
            said = {"old": replaced, "new": new or None, "needs_message": new is None}
            group = key if is_table or kind in ("value", "unit", "year") else key.rpartition(".")[0]
            group = (key, index) if kind == "label or range" else group
            group = (title, *typed) if kind == "stray cell" else group  # a column is named once
            identity = (
                kind,
                *map(cells.get, typed),
                *typed.values(),
                *cells.values(),
                repr(rows),
                key in ALONE and self.path,
            )
            return Edit(
                kind, title, row, positions, owner, key, **said, group=group, identity=identity
            )

        def with_value(new, money=self.money):
            return {**band, "value": plain(new), **({"money": money} if is_price and new else {})}

        if title == "Strategies" and key == "description":
            yield edit("name", {STRATEGY: f"strategy {index}"}, {}, owner=f"strategy {index}")
            if not strategy:
                return
        if value is None and strategy:  # it announces a table, and has no cell to fill in
            return
        other = another(value, unit, key)
        kind = "name" if isinstance(other, str) else "filled cell" if value is None else "value"
        yield edit(kind, {"Value": other}, with_value(other))
        if value is None:
            return
        yield edit("emptied cell", {"Value": None}, None if cells.get(SOURCE) or is_table else {})
        yield edit("deleted row", dict.fromkeys(columns), None if is_table else {})
        yield edit("copied row", cells, row=index + 1)
        yield edit("stray cell", {len(columns) + index % 99: 5})
        if not unit:
            return
        yield edit("label or range", {"Input": "Something else"})
        yield edit("label or range", {"Plausible range": "7 to 77"})
        yield edit("unit", {"Unit": "per tablet"})
        if unit == "a cost for a month" and is_number(value):
            yield edit("unit", {"Unit": "a cost for a year"}, with_value(value / 12))
        elif "month" in unit:
            yield edit("unit", {"Unit": unit.replace("month", "year")})
        if YEAR in cells:
            yield edit("year", {YEAR: 2020}, with_value(value, "2020 US$") if is_price else None)
        if cells.get(COPIED_IN) and value:
            yield edit("year", {COPIED_IN: "2019 US$"})
        if strategy:
            yield edit("name", {STRATEGY: "unlisted"})
        if band:
            yield edit("emptied cell", {APPLIES_TO: None})
            name, edge = list(band.items())[-1]
            moved = edge + 1 if is_number(edge) else "other"
            text = "; ".join(f"{n} = {cell}" for n, cell in (band | {name: moved}).items())
            yield edit("band", {APPLIES_TO: text}, old | {name: moved})
            yield edit(
                "copied row",
                cells | {APPLIES_TO: text},
                old | {name: moved},
                index + 1,
                replaced=None,
            )
        free = [name for name in self.strategies if (name, key.lower()) not in self.state]
        if is_number(value) and free and not strategy:
            copy = edit("copied for a strategy", {}, with_value(other), index + 1, free[-1])
            header = columns
            if STRATEGY not in cells:  # then it is pasted on the sheet that has that column
                grid = self.grids[sheet := "Strategies"]
                header = next(row for row in grid if "Key" in row)
                copy.sheet, copy.row = sheet, len(grid)
                grid.append([])
            typed = cells | {STRATEGY: free[-1], "Value": other}
            copy.cells = dict(enumerate(map(typed.get, header)))
            yield copy

    def _edits_of_table(self, naming_row):
        key, strategy = naming_row["Key"], naming_row.get(STRATEGY) or ""
        title, _, name = naming_row["Value"][1:].partition(": ")
        grid, rows = self.grids[title], self.state[strategy, key.lower()]
        start = next(n for n, row in enumerate(grid) if not name or row[:1] == [f"Table: {name}"])
        start = next(n for n in range(start, len(grid)) if grid[n][-1:] == ["source"])
        *columns, _ = grid[start]
        has_one_value, table = "value" in rows[0], hash(repr(rows))
        columns[-1] = "value" if has_one_value else columns[-1]
        filled = (n for n in range(start + 1, len(grid)) if grid[n])
        for number, (index, _) in enumerate(zip(filled, rows, strict=False)):
            old = {c: plain(v) for c, v in zip(columns, grid[index], strict=False) if v is not None}

            def edit(kind, cells, new=None, row=index, old=old, group=key, number=number):
                identity = (kind, key, table, number, *cells)
                said = {"old": old, "new": new or None, "needs_message": new is None}
                place = (title, row, cells, strategy, key)
                return Edit(kind, *place, **said, group=group, identity=identity)

            for position, column in enumerate(columns):
                other = another(old.get(column), "whole" * ("_from" in column), key)
                kind = "band" if "_from" in column else "value" if is_number(other) else "name"
                kind = kind if column in old else "filled cell"
                own = (key, index) if column == "value" else key
                yield edit(kind, {position: other}, old | {column: plain(other)}, group=own)
                if column in old:
                    yield edit("emptied cell", {position: None}, group=(key, index))
            yield edit("copied row", dict(enumerate(grid[index])), old, index + 1, None)
            yield edit("deleted row", dict.fromkeys(range(len(grid[index]))), {})
            if not number:
                yield edit("stray cell", {len(columns) + 1: 5})


def is_number(cell):
    return isinstance(cell, int | float) and not isinstance(cell, bool)


def another(value, unit, key):
    """Something else to type in a cell, which is likely to be accepted."""
    if (truth := str(value).upper()) in ("TRUE", "FALSE") or unit == "TRUE or FALSE":
        return truth != "TRUE"
    if key == "country":
        return "Malawi"
    if is_number(value):
        is_whole = isinstance(value, int) and (value > 1 or re.search("whole|number", unit or ""))
        return value + 1 if is_whole else float(f"{value * 0.99:.6g}") or 0.01
    return 1 if value is None and unit not in (None, "text") and key[-5:] != "<new>" else "other"


def plain(cell):
    """A value in a form that compares equal however it was typed or stored."""
    if isinstance(cell, tuple) and len(cell) == 1:
        return plain(cell[0])
    try:
        return float(f"{float(cell):.10g}")
    except (TypeError, ValueError):
        return cell.lower() if isinstance(cell, str) else cell


def state_of(scenario):
    """The rows of each shared input, and of each input that a strategy changes."""
    draft = draft_of(scenario)
    entries = {("", key): entry for key, entry in draft.entries.items()}
    for name, changes in draft.strategies.items():
        own = apply_changes(draft.entries, changes)
        entries |= {(name, change.key): own.get(change.key, change.entry) for change in changes}
    return {(name, ".".join(key)): rows_of(entry) for (name, key), entry in entries.items()}


def rows_of(entry):
    value = entry.value
    records = value.rows.records() if isinstance(value, Table) else [{"value": value}]
    names = {value.value_column: "value"} if has_values(value) else {}
    rows = [{names.get(c, c): plain(v) for c, v in r.items() if c != "source"} for r in records]
    monies = zip_longest(rows, entry.money)
    return [
        row | {"money": str(money)} if money and row.get("value", 1) else row
        for row, money in monies
    ]


def wrong_inputs(book, edits, scenario):
    """The inputs that are not as they were, with the changes that these edits say."""
    expected, found, excused = dict(book.state), state_of(scenario), set()
    for edit in (edit for edit in edits if not edit.needs_message):
        key = edit.key.lower()
        rows = list(expected.get((edit.strategy, key), expected.get(("", key), [])))
        if key == "description" and edit.kind == "name" and edit.new is None:  # of a strategy
            assert edit.strategy in scenario.strategies
            former = book.grids[edit.sheet][edit.row][0]
            expected = {
                (edit.strategy if n == former else n, k): r for (n, k), r in expected.items()
            }
            continue
        if edit.old:
            rows.remove(edit.old)
        elif edit.kind != "copied row":
            rows = []
        expected[edit.strategy, key] = rows + [edit.new] * bool(edit.new)
        if not edit.new and key == "economics.threshold":  # an empty one is the country's
            excused.add(key)
        excused |= FOLLOW_COUNTRY if key in MOVE_COUNTRY else set()

    def canonical(rows):
        return sorted(repr(sorted(row.items())) for row in rows or ())

    return {
        key
        for name, key in expected.keys() | found.keys()
        if (old := expected.get((name, key))) != (new := found.get((name, key)))
        if canonical(old) != canonical(new) and key not in excused
    }


def naming(edit, messages, is_alone):
    """How closely any of these messages names an edit, or None."""
    cells = {f"{get_column_letter(position + 1)}{edit.row + 1}" for position in edit.cells}
    outcomes, key = set(), edit.key.lower()
    for message in messages:
        for place in (message.place, message.place.named_in, *message.related * is_alone):
            if place is not None and place.get("sheet") == edit.sheet:
                row = place.get("row") or int(re.sub(r"\D", "", place.get("cell") or "0"))
                is_whole_row = row == edit.row + 1 and len(cells) > 1
                outcomes.add(CELL if place.get("cell") in cells or is_whole_row else None)
                outcomes.add(ROW if row == edit.row + 1 else None)
        named = [str(message.place.get("key")).lower().partition("[")[0]]
        named += message.values.get("keys", ()) if message.code == "scenario.missing-values" else ()
        is_named = key in named or (is_alone and key in str(message).lower())
        # Edits to other rows of the same table share its key.
        outcomes.add(INPUT if is_named and (is_alone or isinstance(edit.group, str)) else None)
        is_incomplete = message.code in ("scenario.missing-values", "workbook.name-empty")
        if is_incomplete and edit.kind in ("filled cell", "name") and edit.old is None:
            section = key.rpartition(".")[0]
            outcomes.add(ELSEWHERE if any(n.startswith(section) for n in named) else None)
    return next((outcome for outcome in (CELL, ROW, INPUT, ELSEWHERE) if outcome in outcomes), None)


def outcomes_of(book, edits):
    """Make some edits together, and give each one's outcome. What is in doubt is tried again."""
    is_alone, outcomes = len(edits) == 1, {}
    try:
        scenario = book.load(edits)
    except cepac.InputError as error:
        for edit in edits:
            outcomes[edit] = naming(edit, error.faults, is_alone) or (is_alone and ELSEWHERE)
    else:
        wrong = wrong_inputs(book, edits, scenario)
        is_sound = wrong <= {edit.key.lower() for edit in edits}
        doubted = [edit for edit in edits if edit.needs_message or edit.key.lower() in wrong]
        new = [
            caution for caution in doubted and cautions(scenario) if caution not in book.cautions
        ]
        for edit in edits:
            outcome = naming(edit, new, is_alone) if edit in doubted else AS_SAID
            outcomes[edit] = (is_sound and outcome) or (is_alone and SILENT)
    yield from ((edit, outcome) for edit, outcome in outcomes.items() if outcome)
    rest = [edit for edit in edits if not outcomes[edit]]
    for part in filter(None, [rest] if len(rest) < len(edits) else [rest[::2], rest[1::2]]):
        yield from outcomes_of(book, part)


def batches(edits):
    """Lists of edits of one kind, of which no two are of the same group."""
    by_kind = defaultdict(lambda: defaultdict(list))
    for edit in edits:
        if edit.key in ALONE and edit.kind not in ("label or range", "stray cell"):
            yield [edit]
        else:
            by_kind[edit.kind][edit.group].append(edit)
    for groups in by_kind.values():
        yield from ([*filter(None, batch)] for batch in zip_longest(*groups.values()))


def main(names):
    counts, outcomes = Counter(), {}
    for name in names:
        with TemporaryDirectory() as folder:
            if not (path := Path(name)).is_file():
                write_workbook(cepac.load(name), path := Path(folder, f"{name}.xlsx"), False)
            edits = list((book := Workbook(path)).edits())
            new = {edit.identity: edit for edit in edits if edit.identity not in outcomes}
            results = (outcomes_of(book, batch) for batch in batches(new.values()))
            for edit, outcome in chain.from_iterable(results):
                outcomes[edit.identity] = outcome
                if outcome == SILENT:
                    print(f"{SILENT} in {name}: {edit}", flush=True)
        counts.update((edit.kind, outcomes[edit.identity]) for edit in edits)
        print(f"{name}: {len(edits):,} edits, of which {len(new):,} are new", flush=True)
    table = pd.Series(counts).unstack(fill_value=0)
    table.loc["all"] = table.sum()
    print(table.assign(all=table.sum(axis=1)).to_string())
    return int(SILENT in outcomes.values())


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:] or questions()))
