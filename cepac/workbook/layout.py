"""The names that the writer and the reader of a guided workbook share."""

PLAIN_SHEET = "scenario"

START = "Start"
PRICES = "Prices"
STRATEGIES = "Strategies"
WHO_ENTERS = "Who enters"
INPUTS = "Inputs"
TABLES = "Tables"
OTHER_INPUTS = "Other inputs"
COPIED_VALUES = "Copied values"

# The tables that users most often replace whole. The others share the sheet of tables.
OWN_SHEETS: dict[tuple[str, ...], str] = {
    ("cohort", "groups"): WHO_ENTERS,
    ("projection", "births"): "Births",
    ("projection", "prophylaxis"): "Mothers treated",
    ("projection", "on_art"): "Children on ART",
    ("projection", "suppressed"): "Suppression",
    ("projection", "changes"): "Changes by year",
}

INPUT = "Input"
STRATEGY = "Strategy"
APPLIES_TO = "Applies to"
VALUE = "Value"
UNIT = "Unit"
COPIED_IN = "Copied price is in"
USER_YEAR = "Year of your price"
PLAUSIBLE = "Plausible range"
MEANING = "Meaning"
SOURCE = "Status and source"
KEY = "Key"

_USUAL = (INPUT, APPLIES_TO, VALUE, UNIT, PLAUSIBLE, MEANING, SOURCE, KEY)
_PRICED = (*_USUAL[:4], COPIED_IN, USER_YEAR, STRATEGY, MEANING, SOURCE, PLAUSIBLE, KEY)
# The sheets of inputs. They are read in this order, and an input takes the place of its first row.
COLUMNS = {
    INPUTS: _USUAL,
    # Only release 1.1.0 wrote these three.
    "Uncertainty": _USUAL,
    "Brief": (INPUT, VALUE, MEANING, KEY),
    "More features": _USUAL,
    STRATEGIES: (STRATEGY, *_USUAL),
    START: (*_USUAL[:-1], COPIED_IN, USER_YEAR, KEY),
    PRICES: _PRICED,
    OTHER_INPUTS: _PRICED,
}
READ_COLUMNS = (INPUT, STRATEGY, APPLIES_TO, VALUE, COPIED_IN, USER_YEAR, SOURCE, KEY)

SHEETS_KEY = "sheets"  # its row lists the sheets of inputs, so that a lost one is missed
DESCRIPTION = "description"
LINK_UNIT = "Set it on"  # and the name of a sheet
TABLE_UNIT = "a table: click its name"
