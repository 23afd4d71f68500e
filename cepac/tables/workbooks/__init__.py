"""The cells of a workbook of any format, as its user sees them."""
