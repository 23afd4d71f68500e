"""The guided workbook: a scenario laid out to be read and filled in."""
