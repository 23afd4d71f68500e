"""Listing all the independent faults of a scenario that does not load.

The checks are run on what could be read. A refused or missing value cannot be looked at: doing so
stops the check, so that none draws a conclusion from a value which the user did not mean.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence, Set
from contextlib import suppress
from dataclasses import replace
from functools import cache
from typing import Any, NoReturn

from cepac._kinds import inputs_class
from cepac.messages import Fault, Faults, InputError, Message, Place
from cepac.scenario import keys
from cepac.scenario.changes import DEFAULT, Entry, apply_valid_changes
from cepac.scenario.drafts import SHARED, Draft, affects_conversion
from cepac.scenario.files import ScenarioFile
from cepac.scenario.inputs import Inputs, missing_fault
from cepac.scenario.keys import overlap
from cepac.scenario.prices.conversion import converted_prices
from cepac.scenario.sections import Key, Section, fields

Check = Callable[[Any], object]  # takes inputs, and raises their faults

_MOST_FAULTS_SHOWN = 20
_MOST_RELATED_CELLS = 8
_NEEDS_REFUSED = "scenario.needs-refused-value"
# What a check may raise on inputs that an earlier check would have stopped.
_FOLLOW_ON_ERRORS = (ArithmeticError, AttributeError, LookupError, TypeError, ValueError)


def find_faults(name: str, draft: Draft, further_checks: Sequence[Check] = ()) -> list[Message]:
    """The faults of reading, of cross-checks and of any further checks. Strategies' come last."""
    distinct: dict[object, Message] = {}
    for fault in draft.faults:  # a misspelt key comes again with its source and its price year
        misspelling = fault.values.get("key"), fault.place.get("strategy")
        distinct.setdefault(misspelling if fault.code == keys.UNKNOWN_KEY else fault, fault)
    faults = list(distinct.values())
    inputs, shared_faults = _check_case(name, draft, SHARED)
    faults += shared_faults
    for strategy in draft.strategies:
        _, case_faults = _check_case(f"{name}, strategy {strategy}", draft, strategy)
        for fault in not_among(case_faults, shared_faults):
            faults.append(
                fault.changed(place=keys.implying(fault.place, Place.of(strategy=strategy)))
            )
    for check in further_checks if inputs else ():
        faults += not_among(_run_check(check, inputs), faults)
    return sorted(dict.fromkeys(faults), key=lambda fault: bool(fault.place.get("strategy")))


def not_among(faults: Iterable[Message], known: Iterable[Message]) -> list[Message]:
    """The faults that do not repeat a known one, in its code and its place in the file."""

    def identity(fault: Message) -> object:
        return fault.code, tuple(step for step in fault.place.steps if step[0] != "scenario")

    identities = set(map(identity, known))
    return [fault for fault in faults if identity(fault) not in identities]


def _check_case(name: str, draft: Draft, strategy: str) -> tuple[Inputs[Any] | None, list[Message]]:
    """The shared inputs or one strategy's, as far as they were read, and their cross-checks."""
    others = draft.strategies.keys() - {strategy}
    reading_faults = [fault for fault in draft.faults if fault.place.get("strategy") not in others]
    refused, faults = keys.refused_keys(draft.schema, reading_faults), Faults()
    entries = apply_valid_changes(
        draft.entries, draft.strategies.get(strategy, []), refused, faults
    )
    refused |= keys.refused_keys(draft.schema, faults.found)
    if not affects_conversion(refused):
        faults.found += _run_check(converted_prices, entries)
    cls = inputs_class(draft.model)
    inputs = object.__new__(_with_unreadable(cls, "__init__") if draft.faults else cls)
    inputs._name = name
    strategies = {} if strategy else draft.strategies
    inputs._draft = replace(draft, entries=entries, strategies=strategies, faults=())
    missing = inputs._build_values(entries, {})
    if unexplained := [key for key in missing if not any(overlap(key, r) for r in refused)]:
        faults.found.append(missing_fault(inputs, unexplained))
    if missing and () in refused:  # as when `extends` is misspelt
        return None, faults.found
    inputs._build_values({**entries, **dict.fromkeys(missing, Entry(None, DEFAULT))}, {})
    faulty_strategies = {fault.place.get("strategy") for fault in draft.faults}
    _hide_values(inputs, {*refused, *missing} - {()}, faulty_strategies)
    return inputs, faults.found + _run_check(cls._check, inputs)


def _run_check(check: Check, subject: Any) -> list[Message]:
    """The faults that a check raises, less those that come of looking at a refused value."""
    faults = Faults()
    with suppress(*_FOLLOW_ON_ERRORS), faults.gathering():
        check(subject)
    return [
        fault
        for fault in faults.found
        if all(getattr(part, "code", "") != _NEEDS_REFUSED for part in _nested_values(fault))
    ]


def _hide_values(inputs: Inputs[Any], hidden: Set[Key], strategies: Set[str]) -> None:
    """Make every way to read these keys, or these strategies' changes, stop the check."""

    def is_hidden(key: Key) -> bool:
        return any(overlap(key, hidden_key) for hidden_key in hidden)

    draft = inputs._draft
    vars(inputs)["_entries"] = _GuardedDict(inputs._entries, is_hidden)
    inputs._draft = replace(
        draft,
        entries=_GuardedDict(draft.entries, is_hidden),
        strategies=_GuardedDict(draft.strategies, strategies.__contains__),
    )
    implied = {
        (section,)
        for section, is_implied_by in inputs._implied_sections.items()
        if getattr(inputs.values, section) is None and any(map(is_implied_by, hidden))
    }
    for key in {*hidden, *implied}:
        inputs._values = _without_value(inputs._values, key)


def _without_value(section: Any, key: Key) -> Section:
    """A copy of a section in which a key cannot be read, or else the absent section above it."""
    cls: Any = type(section)
    values = dict(vars(section))
    attribute, rest = fields(cls)[key[0]].name, key[1:]
    inner = values[attribute]
    if isinstance(inner, dict) and rest[1:] and rest[0] in inner:
        values[attribute] = {**inner, rest[0]: _without_value(inner[rest[0]], rest[1:])}
    elif isinstance(inner, Section) and rest:
        values[attribute] = _without_value(inner, rest)
    else:
        cls = _with_unreadable(cls, attribute)
    vars(copy := object.__new__(cls)).update(values)
    return copy


def _stop_check(*_: Any) -> NoReturn:
    raise InputError.coded(_NEEDS_REFUSED)


@cache
def _with_unreadable(cls: type, attribute: str) -> Any:
    """A subclass in which the use of one attribute stops the check."""
    return type(cls.__name__, (cls,), {attribute: property(_stop_check)})


class _GuardedDict(dict[Any, Any]):
    """A dict in which looking up a hidden key stops the check."""

    def __init__(self, items: Mapping[Any, Any], is_hidden: Callable[[Any], bool]) -> None:
        super().__init__(items)
        self._is_hidden = is_hidden

    def __contains__(self, key: object) -> bool:
        return _stop_check() if self._is_hidden(key) else super().__contains__(key)

    def __getitem__(self, key: Any) -> Any:
        return _stop_check() if self._is_hidden(key) else super().__getitem__(key)

    def get(self, key: Any, default: Any = None) -> Any:
        return self[key] if key in self else default  # noqa: SIM401


def in_terms_of_file(faults: Iterable[Message], file: ScenarioFile) -> list[Message]:
    """The faults in the form of the user's file, with the cells of the inputs that they name."""
    placed = []
    for fault in faults:
        place, key = fault.place, str(fault.place.get("key")).lower()
        names = [value.lower() for value in _nested_values(fault) if isinstance(value, str)]
        if place.get("file") or place.get("origin"):
            names = [name for name in names if name != key]
        else:  # a bundled value or a default, which the user changes in this file
            place, names = place.in_form(file.origin.form), [key, *names]
        cells = [file.cells[name] for name in dict.fromkeys(names) if name in file.cells]
        placed.append(fault.changed(place=place, related=tuple(cells[:_MOST_RELATED_CELLS])))
    return placed


def _nested_values(value: Any) -> Iterator[Any]:
    """A message or a list, and every value within it at any depth."""
    yield value
    if isinstance(value, Message | tuple):
        for inner in value if isinstance(value, tuple) else value.values.values():
            yield from _nested_values(inner)


def first_faults(faults: Sequence[Message]) -> list[Message]:
    """The faults to print, and how many more there are. In a list, each names its strategy."""
    shown = []
    for fault in faults:
        strategy, steps = fault.place.get("strategy"), dict(fault.place.steps)
        unnamed = len(faults) > 1 and strategy and not steps.keys() & {"strategy", "scenario"}
        shown.append(fault.changed(place=fault.place.at(strategy=strategy)) if unnamed else fault)
    more = len(faults) - _MOST_FAULTS_SHOWN
    return [*shown[:-more], Fault("scenario.more-faults", more=more)] if more > 1 else shown


def as_error(faults: Sequence[Message]) -> InputError:
    """One error that holds all these faults. Its text has the first of them."""
    error = InputError(*first_faults(faults))
    error.faults = tuple(faults)
    return error
