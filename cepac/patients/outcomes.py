"""Whether an outcome, as a clinic writes it, is a death."""

import re
from functools import lru_cache
from typing import Any

from cepac.patients.table import Column, Role
from cepac.tables.cells import CellError, shown, whole_code
from cepac.tables.dates import without_accents

# Whole phrases only, so that "not dead" is never taken for "dead".
_DEATH = re.compile(
    r"(known |confirmed |reported |patient |child )?"
    r"(died|dead|death|deceased|expired|passed away|rip|decedee?|deces|obito|fallecid[oa])"
)
_NO_DEATH = re.compile(
    r"(still |known )?(alive|living|survived|active|retained)"
    r"( and)?( in care| on art| on treatment)?"
    r"|(still |currently )?(in care|on art|on treatment|in follow up)"
    r"|(administratively |right )?censored|end of (study|follow up)|(study )?completed"
    r"|(lost|loss)( to (follow ?up|fu|care))?|ltfu?|lfu|default(ed|er)|drop(ped)? ?out|disengaged"
    r"|(self )?trans(fer|ferr?ed)?( ?out)?|tfo|t ?o|moved( away)?|relocated"
    r"|withdr(awn|ew)( consent)?|discharged|opted out|stopped( art| treatment)?"
    r"|not dead|vivante?|viv[oa]|perdue? de vue|transferee?"
)
_YES = re.compile(r"yes|y|true|t|oui|sim|si|1")
_NO = re.compile(r"no|n|false|f|non|nao|0")
_EMPTY = ("", "na", "n a", "nan", "null", ".")
_NO_ART = (*_EMPTY, "-", "none", "never", "naive", "not started")
_CODE_FIRST = re.compile(r"\b(\d+|(?:[a-z]|yes|no|true|false)(?= ?[=:]))\b ?(?:[-=:]|if |for )?")
_CODE_LAST = re.compile(r"([a-z][^=:\d]*)[=:] ?(\d+)")


def is_death(cell: Any, column: Column) -> bool | None:
    """Whether a cell of outcomes records a death. An empty cell gives None."""
    text = _decoded(cell, column)
    if text is None:
        raise CellError.coded("patients.unexplained-code", value=shown(cell))
    if text in _EMPTY:
        return None
    if _DEATH.fullmatch(text):
        return True
    if _NO_DEATH.fullmatch(text):
        return False
    is_yes = bool(_YES.fullmatch(text))
    if column.role is not Role.OUTCOME and (is_yes or _NO.fullmatch(text)):
        return is_yes == (column.role is Role.DIED)
    if _is_code(text):
        raise CellError.coded("patients.unclear-code", value=shown(cell))
    code = "patients.unknown-outcome" if text == _normalised(cell) else "patients.unknown-legend"
    raise CellError.coded(code, value=shown(cell), meaning=text)


def says_death(cell: Any, column: Column) -> bool:
    """Whether a second column of outcomes plainly tells of a death. It need not be readable."""
    text = _decoded(cell, column) or ""
    return bool(_DEATH.fullmatch(text) or (column.role is Role.DIED and _YES.fullmatch(text)))


def rules_out(cell: Any) -> bool:
    """Whether a cell about ART says that there was none."""
    text = _normalised(cell)
    return text in _NO_ART or bool(_NO.fullmatch(text))


def _is_code(text: str) -> bool:
    return bool(_YES.fullmatch(text) or _NO.fullmatch(text) or re.fullmatch(r"\d[\d.,]*", text))


def _decoded(cell: Any, column: Column) -> str | None:
    """Translate an outcome by its heading's legend. None for a code that the legend lacks."""
    text, legend = _normalised(cell), _legend(column)
    if legend is None or (text in legend.values() and text not in legend):
        return text
    return legend.get(text, None if _is_code(text) else text)


@lru_cache(maxsize=16)
def _legend(column: Column) -> dict[str, str] | None:
    """Parse a heading's legend into words by code. None if it has none, or only `Y/N` or `0/1`."""
    words = re.findall(r"\w+", column.remark)
    if all(map(_is_code, words)) and len({word.isdigit() for word in words}) < 2:
        return None if "=" not in column.remark else {}
    pairs = [(code, word) for word, code in _CODE_LAST.findall(column.remark)]
    if not pairs or column.remark[0].isdigit():
        parts = _CODE_FIRST.split(column.remark)
        pairs = list(zip(parts[1::2], parts[2::2], strict=True))
    legend = {code: word for code, typed in pairs if (word := _normalised(typed.strip(" ,;/|")))}
    return legend if len(legend) == len(pairs) else {}


def _normalised(cell: Any) -> str:
    """An outcome in lower case, without accents, signs or the code in a label like "2 = Dead"."""
    text = without_accents("" if cell is None else str(cell)).lower().strip()
    if re.fullmatch(r"[-\d.,]+", text):
        return whole_code(text)
    text = re.sub(r"^\d+ ?[-=:.,)] ?(?=[a-z])", "", text)
    return " ".join(re.sub(r"[-_/.,()&]", " ", text).split())
