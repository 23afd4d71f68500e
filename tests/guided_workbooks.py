"""Filling in a guided workbook as its user would: by the headings and keys that it shows."""

from contextlib import contextmanager

import openpyxl


@contextmanager
def filling_in(path):
    book = Guided(path)
    yield book
    book.sheets.save(path)


class Guided:
    def __init__(self, path):
        self.sheets = openpyxl.load_workbook(path)

    def on(self, name):
        """Each row under the header of a sheet of inputs, as its cells by their headings."""
        rows = list(self.sheets[name].rows)
        values = [[cell.value for cell in row] for row in rows]
        at = next((n for n, row in enumerate(values) if {"Key", "Value"} <= set(row)), len(rows))
        return [dict(zip(values[at], row, strict=True)) for row in rows[at + 1 :]]

    def editable(self):
        rows = (row for name in self.sheets.sheetnames for row in self.on(name))
        return [row for row in rows if is_yellow(row["Value"]) or row["Value"].hyperlink]

    def rows(self, key, strategy=None):
        return [
            row
            for row in self.editable()
            if str(row["Key"].value).partition(" (table of")[0] == key
            and ("Strategy" in row and row["Strategy"].value) in (strategy or False, strategy)
        ]

    def row(self, key, strategy=None):
        (row,) = self.rows(key, strategy)
        return row

    def set(self, key, value):
        """In its own row, or else in a new one at the end of the sheet Inputs."""
        if not self.rows(key):
            self.sheets["Inputs"].append({"C": value, "H": key})
            return None
        (row := self.row(key))["Value"].value = value
        return row

    def change(self, strategy, key, value, applies_to=None):
        """List a strategy if it is new, and choose its input from the drop-down list."""
        rows = self.on("Strategies")
        listed = [row["Strategy"] for row in rows if row["Key"].value == "description"]
        next(cell for cell in listed if cell.value in (strategy, None)).value = strategy
        row = next(row for row in rows if is_yellow(row["Input"]) and not row["Input"].value)
        choices = (str(cell.value) for cell in self.sheets["Copied values"]["E"])
        (choice,) = (text for text in choices if f"{{{key}}}" in text)
        row["Strategy"].value, row["Input"].value = strategy, choice
        row["Applies to"].value, row["Value"].value = applies_to, value
        return row


def is_yellow(cell):
    return cell.fill.fgColor.rgb == "00FFF8DC"
