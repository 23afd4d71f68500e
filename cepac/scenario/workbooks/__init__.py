"""Reading a scenario from a workbook: a guided one, or a plain one with a sheet `scenario`."""
