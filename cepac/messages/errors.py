"""The error for faults in a user's input, and gathering several faults into one error."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from typing import Any, Self

from cepac.messages.message import VERBATIM, Fault, Message
from cepac.messages.place import NOWHERE, Place

_NEAR_MISS = 0.65  # the share of letters in common


class InputError(ValueError):
    """A fault in a user's input. The message names the place, the fault and the remedy.

    Where several independent faults were found, it has a line for each.

    Examples
    --------
    >>> try:
    ...     cepac.load("unaids").replace({"cd4.mean": 45})
    ... except cepac.InputError as error:
    ...     print(error)
    override: the key 'cd4.mean' is unknown. Did you mean 'cd4.mean_pct'?
    """

    def __init__(self, *faults: Any, place: Place = NOWHERE) -> None:
        """From messages, or from the text of one that is in no catalogue."""
        self.faults: tuple[Message, ...] = tuple(
            fault if isinstance(fault, Message) else Fault(VERBATIM, place, text=str(fault))
            for fault in faults
        )
        super().__init__(*["\n".join(map(str, self.faults))] if faults else [])

    @classmethod
    def coded(cls, code: str, place: Place = NOWHERE, /, **values: Any) -> Self:
        """The error for one fault whose sentence is in a catalogue."""
        return cls(Fault(code, place, **values))

    def at(self, place: Place) -> "InputError":
        """This error, with the place given to each fault that has none yet."""
        return InputError(*(fault.changed(place=fault.place or place) for fault in self.faults))

    @property
    def cause(self) -> Message:
        """The first fault, to be quoted as a value of another message."""
        return self.faults[0]


@contextmanager
def placed(place: Place) -> Iterator[None]:
    """Give this place to faults that are raised without one, as those of a single value are."""
    try:
        yield
    except InputError as error:
        raise error.at(place) from None


class Faults:
    """Gathers independent faults, and raises them together as its block ends.

    with Faults() as faults:
        for check in checks:
            with faults.gathering():
                check()
    """

    def __init__(self) -> None:
        self.found: list[Message] = []

    @contextmanager
    def gathering(self) -> Iterator[None]:
        """Keep any fault of this block, and go on after it."""
        try:
            yield
        except InputError as error:
            self.found += error.faults

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        if self.found and (error is None or isinstance(error, InputError)):
            last = error.faults if error else ()
            raise InputError(*dict.fromkeys([*self.found, *last])) from None


def suggest(word: str, known: Iterable[str], section: Iterable[str] = ()) -> Message:
    """The remedy for an unknown name: a near miss among the known ones, or else all of them.

    Keys are compared without their `section`, which would make any two of them look alike.
    """
    names, prefix = list(known), "".join(f"{part}." for part in section)
    if nearest := get_close_matches(word.lower(), names, n=1, cutoff=_NEAR_MISS):
        return Message("message.did-you-mean", name=prefix + nearest[0])
    if names:
        return Message("message.choose-from", names=[prefix + name for name in names])
    return Message("message.no-choices")
