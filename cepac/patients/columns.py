"""What each column of a file of patient records holds, going by the names that clinics use."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum, auto
from typing import Any

from cepac.tables.ages import UNIT_WORDS
from cepac.tables.dates import Order, without_accents


class Role(Enum):
    ENTRY_AGE = auto()
    EXIT_AGE = auto()
    BIRTH_DATE = auto()
    ENTRY_DATE = auto()
    EXIT_DATE = auto()  # follow-up ends, whatever the outcome
    SEEN_DATE = auto()  # the child is known to be alive
    DROP_DATE = auto()  # the child is written off as lost or transferred
    DEATH_DATE = auto()
    DIED = auto()  # yes is a death
    ALIVE = auto()  # no is a death
    OUTCOME = auto()  # its name does not say which value is a death
    CHILD_ID = auto()
    CHILD_NAME = auto()
    GROUP_SIZE = auto()
    COUNT = auto()  # perhaps of the children that the row stands for
    WEIGHT = auto()  # perhaps such a count, and perhaps kilograms
    ART = auto()


AGES = (Role.ENTRY_AGE, Role.EXIT_AGE)
END_DATES = (Role.EXIT_DATE, Role.SEEN_DATE, Role.DROP_DATE, Role.DEATH_DATE)
DATES = (Role.BIRTH_DATE, Role.ENTRY_DATE, *END_DATES)
OUTCOMES = (Role.DIED, Role.ALIVE, Role.OUTCOME)

# Names are matched without case, accents, spaces, signs, and words such as "of" and "the".
# The first pattern that matches decides.
_CHILD = "(child|childs|patient|patients|pat|pt|infant|baby|client|participant|subject|person)"
_ENTRY = "(entry|entered|enroll?(ment|ed)?|enr|regist(ration|ered)|recruit(ment|ed)|firstvisit)"
_END = "(exit(ed)?|end(followup|fu|study)?|(followup|fu)end|stop|censor(ed|ing)?)"
_SEEN = (
    "(last(clinic)?(visit|seen|contact|encounter|attend(ed|ance)|followup|fu)(alive)?"
    "|(l|last|lastknown)alive)"
)
_DROP = "(drop(ped)?(out)?|lost|ltfu|(lost|loss)followup|transfer(red)?(out)?)"
_UNIT = f"(?P<unit>{'|'.join(UNIT_WORDS)})"


def _dated(stem: str) -> str:
    return f"(date|dt){stem}|{stem}(date|dt|d)"


_PATTERNS = {
    Role.ENTRY_AGE: f"(({_ENTRY}|start)age|age({_ENTRY}|start)){_UNIT}?",
    Role.EXIT_AGE: f"(({_END}|outcome)age|age({_END}|outcome)){_UNIT}?",
    Role.BIRTH_DATE: "dob|born|birth|birthday|" + _dated("(birth|born)"),
    Role.ENTRY_DATE: "enroll?ed|firstvisit|" + _dated(f"({_ENTRY}|start)"),
    Role.DIED: "(is|has)?(died|dead|death|deceased)(y|yn|flag|ind|indicator|event|status)?",
    Role.EXIT_DATE: _dated(f"({_END}|(final)?outcome|status)"),
    Role.SEEN_DATE: f"{_SEEN}|" + _dated(_SEEN),
    Role.DROP_DATE: _dated(_DROP),
    Role.DEATH_DATE: "dod|" + _dated("(death|died|deceased)"),
    Role.ALIVE: "(is|still)?(alive|living|survived|censored)(y|yn|flag)?",
    Role.OUTCOME: (
        "(vital|final|last|current|exit|followup|care|survival)?(outcome|status)"
        "|outcomestatus|event|cens|censor|exitreason|reasonexit"
    ),
    Role.GROUP_SIZE: "numberchildren",
    Role.COUNT: (
        "n|num|number|counts?|freq|frequency|total|cases|deaths|fweight"
        "|(n|no|num|number)?(children|patients|infants)|(n|no|num|number)(deaths|died)"
    ),
    Role.CHILD_ID: (
        f"{_CHILD}(id|no|num|number|code)?|(study|record|unique|case|folder)?(id|identifier)"
        "|(study|folder|file|art)(no|number)|folder|pid|ptid|patid|uid|uuid|mrn|u?subjid"
    ),
    Role.CHILD_NAME: "(full)?name",
    Role.WEIGHT: "weights?|wt|(sampling|sample|survey)weights?",
}
_SMALL_WORDS = {"of", "the", "at", "in", "to", "for", "s"}
_ART_WORDS = {"art", "arv", "arvs", "haart", "cart", "recart", "onart", "regimen", "antiretroviral"}
_NOT_THE_CHILDS_ART = {"mother", "mothers", "maternal", "mat", "mom", "pre", "naive", "eligible"}
# Brackets may hold a part of the name, such as a unit, or else a hint: (dd/mm/yyyy) or (yes/no).
_HINT = re.compile(r"[(\[]\s*[dmy. -]{6,10}[)\]]|[(\[][^()\[\]]*/[^()\[\]]*[)\]]", re.IGNORECASE)
_ORDERS: dict[str, Order] = {"dd?.?m{1,2}.?y+": "day first", "m{1,2}.?dd?.?y+": "month first"}


@dataclass(frozen=True, eq=False)
class Column:
    """A column that has a part to play."""

    heading: str  # as the user wrote it
    position: int
    role: Role
    unit: str | None = None  # of an age
    order: Order | None = None  # of day and month, if the heading gives it


def classify(header: Sequence[Any]) -> list[Column]:
    """The columns of a header row that matter. The others are left out."""
    columns = (_column(cell, at) for at, cell in enumerate(header) if isinstance(cell, str))
    return [column for column in columns if column]


def shows_art(text: str) -> bool:
    """Whether a heading or an outcome speaks of the child's ART."""
    words = set(_words(text))
    is_about_art = words & _ART_WORDS or any(re.match("art(start|init|date)", w) for w in words)
    return bool(is_about_art) and not words & _NOT_THE_CHILDS_ART


def _column(heading: str, position: int) -> Column | None:
    name = _HINT.sub("", heading)
    words = [word for word in _words(name) if word not in _SMALL_WORDS]
    if words[-1:] == ["on"]:  # as in "Died on"
        words[-1] = "date"
    whole = "".join(words)
    hint = re.search(r"[(\[](.*)[)\]]", heading.lower())
    order = next((o for p, o in _ORDERS.items() if hint and re.fullmatch(p, hint[1].strip())), None)
    for candidate in (whole, re.sub(f"^{_CHILD}", "", whole)):
        for role, pattern in _PATTERNS.items():
            if match := re.fullmatch(pattern, candidate):
                unit = UNIT_WORDS.get(match.groupdict().get("unit", ""))
                return Column(heading, position, role, unit, order)
    return Column(heading, position, Role.ART) if shows_art(name) else None


def _words(text: str) -> list[str]:
    text = re.sub("(?<=[a-z])(?=[A-Z])", " ", text).replace("#", " no")
    return re.findall("[a-z]+|[0-9]+", without_accents(text).lower())
