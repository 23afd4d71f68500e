"""A scenario as a workbook: the guided layout, with its reader and its writer."""
