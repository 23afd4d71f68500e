"""Whether an outcome, as a clinic writes it, is a death."""

import re
from typing import Any

from cepac.patients.columns import Role
from cepac.tables.cells import CellError, shown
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
_YES = re.compile(r"yes|y|true|t|oui|sim|si|1([.,]0*)?")
_NO = re.compile(r"no|n|false|f|non|nao|0([.,]0*)?")
_EMPTY = ("", "na", "n a", "nan", "null", ".")


def is_death(cell: Any, role: Role) -> bool | None:
    """Read one outcome from a column with this role. An empty cell gives None."""
    text = _plain(cell)
    if text in _EMPTY:
        return None
    if _DEATH.fullmatch(text):
        return True
    if _NO_DEATH.fullmatch(text):
        return False
    is_yes = bool(_YES.fullmatch(text))
    if is_yes or _NO.fullmatch(text):
        if role is Role.OUTCOME:
            raise CellError(
                f"{shown(cell)} is a code, and the column's name does not say which code is a "
                "death. Name the column died if 1 or yes is a death, or alive if 0 or no is. Or "
                "write the outcomes in words."
            )
        return is_yes == (role is Role.DIED)
    if re.fullmatch(r"[\d.,]+", text):
        raise CellError(
            f"{shown(cell)} is a code or a count, and the file does not say which code is a death. "
            "Give a row to each child, with an outcome such as died, alive or lost, or with 1 for "
            "a death and 0 for the others in a column named died."
        )
    raise CellError(
        f"{shown(cell)} is unknown as an outcome, so it may or may not be a death. "
        "Write died, alive, lost or transferred out."
    )


def says_death(cell: Any, role: Role) -> bool:
    """Whether a second column of outcomes plainly tells of a death. It need not be readable."""
    return bool(
        _DEATH.fullmatch(_plain(cell)) or (role is Role.DIED and _YES.fullmatch(_plain(cell)))
    )


def rules_out(cell: Any) -> bool:
    """Whether a cell about ART says that there was none."""
    text = _plain(cell)
    return text in (*_EMPTY, "-", "none", "never", "naive", "not started") or bool(
        _NO.fullmatch(text)
    )


def _plain(cell: Any) -> str:
    """Lower case without accents or signs, and without the code in a label such as "2 = Dead"."""
    text = without_accents("" if cell is None else str(cell)).lower().strip()
    if re.fullmatch(r"[-\d.,]+", text):
        return text
    text = re.sub(r"^\d+ ?[-=:.,)] ?(?=[a-z])", "", text)
    return " ".join(re.sub(r"[-_/.,()&]", " ", text).split())
