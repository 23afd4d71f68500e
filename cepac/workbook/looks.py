"""How each kind of cell is shown."""

from dataclasses import replace

from cepac.storage.spreadsheets import HEADER_FILL
from cepac.workbook.book import Look

_BLUE, _GREY, _YELLOW = "0B57A4", "5F6B76", "FFF8DC"
MAIN_TAB, OTHER_TAB = "E0A800", "1F3A56"

TITLE = Look(is_bold=True, points=14, wraps=False)
ADVICE = Look(wraps=False)
ADVICE_LINK = replace(ADVICE, colour=_BLUE)
HEADER = Look(is_bold=True, colour="FFFFFF", fill=OTHER_TAB)
HEADING = Look(is_bold=True, fill=HEADER_FILL, wraps=False)
PLAIN = Look(is_boxed=True)
FAINT = replace(PLAIN, colour=_GREY, points=10)
LINK = replace(PLAIN, colour=_BLUE)
EDITABLE = replace(PLAIN, fill=_YELLOW)
EDITABLE_TEXT = replace(EDITABLE, is_text=True)
PARAGRAPH = replace(EDITABLE_TEXT, least_lines=4)
SOURCE = replace(FAINT, fill="FFFDF4", is_text=True)
