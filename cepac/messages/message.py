"""A message: a code, a severity, a place and values. Its sentence is in a catalogue.

    Caution("checks.implausible", place, value=0.9, low=0, high=0.25)

Code decides by `code` or by class, and never by the text. A value is a number, the user's own text,
a place, an amount, another message, or a list of these. Our own words are never a value: a choice
of words is a choice of codes.
"""

import copy
import os
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, field
from typing import Any, ClassVar, Self

from cepac.messages.catalogue import ENGLISH, Form, sentence
from cepac.messages.numbers import Amount, Number, Rounded
from cepac.messages.place import NOWHERE, Place

VERBATIM = "message.verbatim"  # the code of a sentence that is in no catalogue
# The codes of the notes that stand under a result's title, in their order there.
OPENINGS = (
    "message.description",
    "message.simulated",
    "message.budget-counts",
    "budget.full-uptake",
    "budget.partial-uptake",
    "message.answer",
)


@dataclass(init=False, unsafe_hash=True)
class Message:
    """A note, or a phrase within another message. `str` gives it in English."""

    severity: ClassVar[str] = "note"

    code: str
    place: Place
    values: Mapping[str, Any] = field(hash=False)
    related: tuple[Place, ...] = ()  # the places of other inputs that it names
    stored_text: str = field(default="", compare=False)  # as a result's file has it

    def __init__(self, code: str, place: Place = NOWHERE, /, **values: Any) -> None:
        self.code, self.place = code, place
        self.values = {name: _as_value(value) for name, value in values.items()}

    def changed(self, **fields: Any) -> Self:
        """A copy with another place, or other values."""
        message = copy.copy(self)
        vars(message).update(fields)
        return message

    def worded(self, language: str = ENGLISH, form: Form = "toml") -> str:
        """The place and the sentence, in the terms of the file that the place is in."""
        if self.stored_text and language == ENGLISH:
            return self.stored_text
        form = form if self.place.form == "toml" else self.place.form  # or that of the outer one
        text = sentence(self.code, self.values, language, form)
        if self.place:
            text = sentence("message.placed", {"place": self.place, "text": text}, language)
        lines = [f"  {place.worded(language)}" for place in self.related]
        return "\n".join([self._labelled(text, language), *lines])

    def _labelled(self, text: str, language: str) -> str:
        return text

    def __str__(self) -> str:
        return self.worded()

    def summary(self) -> dict[str, Any]:
        """What `--json` gives of a message. A step that its place lacks is null."""
        steps = ("file", "sheet", "row", "cell", "column", "strategy", "key")
        where = {step: self.place.get(step) for step in steps}
        return {"code": self.code, "severity": self.severity, "text": str(self), **where}


class Verdict(Message):
    """What an analysis finds."""

    severity = "verdict"


class Caution(Message):
    """An input or a result that is allowed, but may mislead.

    The value `only_for` names the strategies that raise it, where not all do.
    """

    severity = "caution"

    def _labelled(self, text: str, language: str) -> str:
        code = "message.caution-for" if "only_for" in self.values else "message.caution"
        return sentence(code, {**self.values, "text": text}, language)


class Alert(Message):
    """A reason not to use a result, such as a poor fit. It is shown before any figure."""

    severity = "alert"


class Fault(Message):
    """A reason that an input is refused."""

    severity = "error"


BY_SEVERITY = {kind.severity: kind for kind in (Message, Verdict, Caution, Alert, Fault)}


def _as_value(value: Any) -> Any:
    """A value as one of the few types that can be compared, stored and worded later."""
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, Iterable) and not isinstance(value, str):
        return tuple(map(_as_value, value))
    return value.item() if hasattr(value, "dtype") else value


def to_data(value: Any) -> Any:
    """A message, or one of its values, as plain data for JSON."""
    if isinstance(value, Message):
        values = {name: to_data(inner) for name, inner in value.values.items()}
        return {value.severity: [value.code, to_data(value.place), values]}
    if isinstance(value, Place):
        return {"place": [value.steps, value.form, to_data(value.named_in)]}
    if isinstance(value, Amount | Number | Rounded):
        return {type(value).__name__.lower(): list(asdict(value).values())}
    return list(map(to_data, value)) if isinstance(value, tuple) else value


def from_data(data: Any) -> Any:
    """The message or value that `to_data` wrote."""
    if not isinstance(data, dict):
        return tuple(map(from_data, data)) if isinstance(data, list) else data
    ((kind, parts),) = data.items()
    if kind in BY_SEVERITY:
        code, place, values = parts
        values = {name: from_data(inner) for name, inner in values.items()}
        return BY_SEVERITY[kind](code, from_data(place), **values)
    classes = {cls.__name__.lower(): cls for cls in (Place, Amount, Number, Rounded)}
    return classes[kind](*from_data(parts))
