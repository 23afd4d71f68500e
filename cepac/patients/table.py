"""The cells of a file of patient records, by the role of their column."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto
from typing import Any

from cepac import limits
from cepac.messages import Place
from cepac.tables.cells import AsGiven, Number
from cepac.tables.dates import Order, without_accents
from cepac.tables.rows import Columns, Rows, TableLayout
from cepac.tables.sheets import Sheet
from cepac.tables.units import UNIT_WORDS


class Role(Enum):
    BIRTH = auto()
    ENTRY = auto()
    EXIT = auto()  # follow-up ends, whatever the outcome
    LAST_VISIT = auto()  # the child is known to be alive
    LOSS = auto()  # the child is written off as lost or transferred
    DEATH = auto()
    STUDY_END = auto()  # says nothing of what became of the child
    DIED = auto()  # yes is a death
    ALIVE = auto()  # no is a death
    OUTCOME = auto()  # its name does not say which value is a death
    CHILD_ID = auto()
    CHILD_NAME = auto()
    SITE = auto()  # ids may start again in each
    VISIT = auto()
    GROUP_SIZE = auto()
    COUNT = auto()  # perhaps of the children that the row stands for
    WEIGHT = auto()  # perhaps such a count, and perhaps kilograms
    ART = auto()
    OTHER = auto()  # only its values can show what it is


ENDS = (Role.EXIT, Role.LAST_VISIT, Role.LOSS, Role.DEATH, Role.STUDY_END)
TIMES = (Role.BIRTH, Role.ENTRY, *ENDS)  # each is a date, or an age if it has a unit
OUTCOMES = (Role.DIED, Role.ALIVE, Role.OUTCOME)

# Names are matched without case, accents, spaces, signs, and words such as "of" and "the".
# The first pattern that matches decides.
_CHILD = "(child|childs|patient|patients|pat|pt|infant|baby|client|participant|subject|person)"
_ENTRY = "(entry|entered|enroll?(ment|ed)?|enr|regist(ration|ered)|recruit(ment|ed)|firstvisit)"
_END = "(exit(ed)?|end(followup|fu)?|(followup|fu)end|stop|censor(ed|ing)?|(final)?outcome)"
_SEEN = (
    "(last(clinic)?(visit|seen|contact|encounter|attend(ed|ance)|followup|fu)(alive)?"
    "|(l|last|lastknown)alive)"
)
_STUDY = "(study|trial|cohort|database|data|analysis|admin(istrative)?)"
_CLOSE = "(end|clos(e|ed|ing|ure)|cutoff|lock|censor(ing)?)"
_PEOPLE = (
    "(children|kids|babies|people|obs|enfants|ninos|criancas|deaths|died|(patient|infant|client"
    "|participant|subject|person|individual|case|record|observation|birth)s)"
)
_HOW_MANY = "(n|no|nb|num|number|nombre|counts?|total|sum|freq|frequency|effectifs?)"


def _dated(stem: str) -> str:
    """A pattern for the headings of an event's date or age, such as `exit_date` for `exit`."""
    return (
        f"(date|dt){stem}|{stem}(date|dt|d)|({stem}age|age{stem})(?P<unit>{'|'.join(UNIT_WORDS)})"
    )


_PATTERNS = {
    Role.BIRTH: "dob|born|birth|birthday|(date|dt)(birth|born)|(birth|born)(date|dt|d)",
    Role.ENTRY: "enroll?ed|firstvisit|" + _dated(f"({_ENTRY}|start)"),
    Role.DIED: "(is|has)?(died|dead|death|deceased)(y|yn|flag|ind|indicator|event|status)?",
    Role.EXIT: "statusdate|datestatus|" + _dated(_END),
    Role.LAST_VISIT: f"{_SEEN}|" + _dated(_SEEN),
    Role.LOSS: _dated("(drop(ped)?(out)?|lost|ltfu|(lost|loss)followup|transfer(red)?(out)?)"),
    Role.DEATH: "dod|" + _dated("(death|died|deceased)"),
    Role.STUDY_END: _dated(f"({_STUDY}{_CLOSE}|{_CLOSE}{_STUDY}|closure|cutoff)"),
    Role.ALIVE: "(is|still)?(alive|living|survived|censored)(y|yn|flag)?",
    Role.OUTCOME: (
        "(vital|final|last|current|exit|followup|care|survival)?(outcome|status)"
        "|outcomestatus|event|cens|censor|exitreason|reasonexit"
    ),
    Role.GROUP_SIZE: "numberchildren",
    Role.COUNT: f"{_HOW_MANY}{{0,2}}(de?)?{_PEOPLE}{_HOW_MANY}?|{_HOW_MANY}{{1,2}}|countid|fweight",
    Role.CHILD_ID: (
        f"{_CHILD}(id|no|num|number|code)?|(study|record|unique|case|folder)?(id|identifier)"
        "|(study|folder|file|art)(no|number)|folder|pid|ptid|patid|uid|uuid|mrn|u?subjid"
    ),
    Role.CHILD_NAME: "(full)?name",
    Role.SITE: (
        "(study|health)?(site|clinic|hospital|facility|centre|center|cohort|program(me)?|country"
        "|region|province|district)(id|code|name)?|site(no|number)"
    ),
    Role.VISIT: "(date)?(visite?|encounter)(no|num|number|id|date)?|visd",
    Role.WEIGHT: "weights?|wt|(sampling|sample|survey)weights?",
}
_SMALL_WORDS = {"of", "the", "at", "in", "to", "for", "s"}
_ART_WORDS = {"art", "arv", "arvs", "haart", "cart", "recart", "onart", "regimen", "antiretroviral"}
_FAMILY = {"mother", "mothers", "maternal", "mat", "mom", "father", "caregiver", "household"}
_NOT_THE_CHILDS_ART = {*_FAMILY, "pre", "naive", "eligible"}
_LEGEND = re.compile(r"[(\[][^()\[\]]*(=|\d ?:).*|\b\w+ ?=.*")
# A remark is in brackets, unless they hold only a unit, or follows a comma, a colon or "if".
_REMARK = re.compile(
    rf"[(\[](?!(in )?({'|'.join(UNIT_WORDS)})[)\]])[^)\]]*[)\]]?|([,:;]|[ _]if[ _]|\b\w+ ?=).*",
    re.IGNORECASE,
)
_ORDERS: dict[str, Order] = {"dd?.?m{1,2}.?y+": "day first", "m{1,2}.?dd?.?y+": "month first"}


@dataclass(frozen=True, eq=False)
class Column:
    heading: str  # as the user wrote it
    position: int
    role: Role
    unit: str | None = None  # of an age

    @property
    def remark(self) -> str:
        """What the heading adds to the name, such as `dd/mm/yyyy` or `1=died, 0=alive`."""
        return " ".join(m[0].strip("()[],:; ") for m in _REMARK.finditer(self.heading)).lower()

    @property
    def order(self) -> Order | None:
        return next((o for p, o in _ORDERS.items() if re.search(rf"\b{p}\b", self.remark)), None)

    def says(self, *words: str) -> bool:
        return not set(words).isdisjoint(_words(self.heading))


def classify(header: Sequence[Any]) -> list[Column]:
    """The columns of a header row, but for notes and those about the child's family."""
    columns = (_classify_heading(cell, i) for i, cell in enumerate(header) if isinstance(cell, str))
    return [column for column in columns if column]


def shows_art(text: str) -> bool:
    """Whether a heading or an outcome speaks of the child's ART."""
    words = set(_words(text))
    is_about_art = words & _ART_WORDS or any(re.match("art(start|init|date)", w) for w in words)
    return bool(is_about_art) and not words & _NOT_THE_CHILDS_ART


def _classify_heading(heading: str, position: int) -> Column | None:
    name = _LEGEND.sub("", heading)
    if named := _role_and_unit(name):
        return Column(heading, position, *named)
    if shows_art(name):
        return Column(heading, position, Role.ART)
    if _FAMILY.intersection(_words(name)) or name.lower().startswith("note"):
        return None
    if re.match("count of ", name, re.IGNORECASE):  # from a pivot table
        return Column(heading, position, Role.COUNT)
    named = _role_and_unit(_REMARK.sub("", heading))
    # A remark may undo a count: "Number of children (siblings)", "Weight (kg)".
    if not named or named[0] in (Role.GROUP_SIZE, Role.COUNT, Role.WEIGHT):
        named = Role.OTHER, None
    return Column(heading, position, *named)


def _role_and_unit(name: str) -> tuple[Role, str | None] | None:
    words = [word for word in _words(name) if word not in _SMALL_WORDS]
    if words[-1:] == ["on"]:  # as in "Died on"
        words[-1] = "date"
    whole = "".join(words)
    for candidate in (whole, re.sub(f"^{_CHILD}", "", whole)):
        for role, pattern in _PATTERNS.items():
            if match := re.fullmatch(pattern, candidate):
                return role, UNIT_WORDS.get(match.groupdict().get("unit", ""))
    return None


def _words(text: str) -> list[str]:
    text = re.sub("(?<=[a-z])(?=[A-Z])", " ", text).replace("#", " no")
    return re.findall("[a-z]+|[0-9]+", without_accents(text).lower())


EXACT_AGE = Number("an age in months", high=limits.AGE_MONTHS)
_GROUP_SIZE = Number("a whole number of children", high=limits.TABLE_ROWS, whole=True)
_CONTEXT_ROLES = (Role.SITE, Role.VISIT, Role.OTHER)  # a value in these alone makes no record


@dataclass(frozen=True)
class RecordTable:
    """The rows of a file of records. Ages are in months, and most other cells are unparsed."""

    rows: Rows
    columns: Sequence[Column]

    def having(self, *roles: Role) -> list[Column]:
        """The columns with these roles, in the order of the roles."""
        return [column for role in roles for column in self.columns if column.role is role]

    def cells(self, column: Column) -> tuple[Any, ...]:
        return self.rows.cells[_key(column)]

    def place(self, row: int, column: Column) -> Place:
        return self.rows.place(row).at(column=column.heading)


def names_record_columns(row: Sequence[Any]) -> int:
    """How many kinds of column a row names, as a header of records would."""
    roles = {column.role for column in classify(row)} - {*_CONTEXT_ROLES}
    # A lone "status" or "died" is found on other sheets too, and among the values.
    return len(roles) if len(roles & {*TIMES, *OUTCOMES}) > 1 else 0


def read_table(sheet: Sheet, header: Sequence[Any], columns: Sequence[Column]) -> RecordTable:
    """Read the classified columns with the table reader, under names that it knows."""
    read = [column for column in columns if column.role not in _CONTEXT_ROLES]
    numbers = {c: EXACT_AGE for c in read if c.unit}
    numbers |= {c: _GROUP_SIZE for c in read if c.role is Role.GROUP_SIZE}
    readers: Columns = {_key(c): numbers.get(c, AsGiven()) for c in read}
    ends = [column for column in read if column.role in ENDS]
    blank = tuple(_key(c) for c in read if c not in numbers or (c in ends and len(ends) > 1))
    layout = TableLayout(readers, [(name,) for name in readers], may_be_blank=blank, strict=False)
    names = {column.position: _key(column, column.unit) for column in read}
    renamed = [names.get(i, None if cell is None else "note") for i, cell in enumerate(header)]
    cells = [
        renamed if row is header or (not sheet.inline and row == header) else row
        for row in sheet.rows
    ]
    rows = layout.from_sheet(replace(sheet, rows=cells))
    row_indices = [number - sheet.row_number(0) for number in rows.row_numbers]
    others = {
        _key(c): tuple(sheet.cell(row, c.position) for row in row_indices)
        for c in columns
        if c not in read
    }
    return RecordTable(replace(rows, cells={**rows.cells, **others}), columns)


def _key(column: Column, unit: str | None = "months") -> str:
    """The name under which the table reader reads and keeps a column of records."""
    if column.unit:
        return f"{column.role.name.lower()}_age_{unit}"
    if column.role is Role.GROUP_SIZE:
        return "number_of_children"
    return f"column_{column.position + 1}"
