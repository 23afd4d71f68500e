"""Where in a user's input something stands."""

import os
from dataclasses import dataclass, field, replace
from typing import Any, TypedDict, Unpack

from cepac.messages.catalogue import ENGLISH, Form, sentence


class Steps(TypedDict, total=False):
    """The steps that lead to a place, from the widest to the narrowest."""

    file: str | os.PathLike[str]
    bundled: str  # the name of a bundled scenario
    scenario: str  # the name of a loaded one, for what concerns it as a whole
    origin: str  # of a value that no file holds, such as `override` or `default`
    argument: str  # of a function or a command, as in `--set`
    sheet: str
    line: int
    row: int
    cell: str  # as in B7
    strategy: str
    key: str  # dotted
    column: str


_STEP_CODES = {
    "bundled": "message.in-bundled",
    "sheet": "message.on-sheet",
    "line": "message.on-line",
    "row": "message.in-row",
    "cell": "message.in-cell",
    "strategy": "message.in-strategy",
}


@dataclass(frozen=True)
class Place:
    """A path into the input, such as a file, then a sheet, a cell and a key.

    Start one with `Place.of(file=path)`, and narrow it with `place.at(key="costs.visit")`.
    """

    steps: tuple[tuple[str, Any], ...] = ()
    form: Form = "toml"  # decides whether a remedy speaks of sections or of sheets
    # For a table's file: the scenario's key that names it. It is not part of the place's text.
    named_in: "Place | None" = field(default=None, compare=False, repr=False)

    @classmethod
    def of(cls, **steps: Unpack[Steps]) -> "Place":
        return cls().at(**steps)

    def at(self, **steps: Unpack[Steps]) -> "Place":
        """This place, narrowed by these steps in the order given."""
        added = (
            (name, step if isinstance(step, int) else str(step)) for name, step in steps.items()
        )
        return Place((*self.steps, *added), self.form, self.named_in)

    def in_form(self, form: Form) -> "Place":
        return replace(self, form=form)

    def named_by(self, key_place: "Place") -> "Place":
        """This place in a table's file, with the key that names the file, and that key's form."""
        return Place(self.steps, key_place.form, key_place)

    def get(self, step: str) -> Any:
        """The narrowest step of this name, or None. A table has the key that names it."""
        steps = dict(self.steps)
        if step not in steps and self.named_in and step in ("key", "strategy"):
            return self.named_in.get(step)
        return steps.get(step)

    def worded(self, language: str = ENGLISH, form: Form = "toml") -> str:
        """As in `study.xlsx, sheet 'Prices', cell C7, costs.visit`."""
        parts: list[str] = []
        previous = ""
        for name, step in self.steps:
            code = _STEP_CODES.get(name)
            text = sentence(code, {"name": step}, language) if code else str(step)
            parts.append(f"{parts.pop()} ({text})" if (previous, name) == ("row", "cell") else text)
            previous = name
        return ", ".join(parts)

    def __str__(self) -> str:
        return self.worded()

    def __bool__(self) -> bool:
        return bool(self.steps)


NOWHERE = Place()
