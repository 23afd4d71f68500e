"""The names that the writer and the reader of a guided workbook share."""

PLAIN_SHEET = "scenario"

START = "Start"
CONTENTS = "Contents"
PRICES = "Prices"
STRATEGIES = "Strategies"
INPUTS = "Inputs"
UNCERTAINTY = "Uncertainty"
BRIEF = "Brief"
FEATURES = "More features"
COPIED_VALUES = "Copied values"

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
# The sheets of inputs. They are read in this order, and an input takes the place of its first row.
COLUMNS = {
    INPUTS: _USUAL,
    UNCERTAINTY: _USUAL,
    BRIEF: (INPUT, VALUE, MEANING, KEY),
    FEATURES: _USUAL,
    STRATEGIES: (STRATEGY, *_USUAL),
    START: (*_USUAL[:-1], COPIED_IN, USER_YEAR, KEY),
    PRICES: (*_USUAL[:4], COPIED_IN, USER_YEAR, STRATEGY, MEANING, SOURCE, PLAUSIBLE, KEY),
}
READ_COLUMNS = (INPUT, STRATEGY, APPLIES_TO, VALUE, COPIED_IN, USER_YEAR, SOURCE, KEY)

SHEETS_KEY = "sheets"  # its row lists the sheets of inputs, so that a lost one is missed
DESCRIPTION = "description"
LINK_UNIT = "Set it on"  # and the name of a sheet
TABLE_UNIT = "a table: click its name"
