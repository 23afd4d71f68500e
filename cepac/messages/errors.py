"""The error for faults in a user's input. It imports nothing heavy, so `--help` stays quick."""

from collections.abc import Iterable
from difflib import get_close_matches

_NEAR_MISS = 0.65  # the share of letters in common


class InputError(ValueError):
    """A fault in a user's input. The message names the place, the fault and the remedy.

    Examples
    --------
    >>> try:
    ...     cepac.load("unaids").replace({"cd4.mean": 45})
    ... except cepac.InputError as error:
    ...     print(error)
    override: the key 'cd4.mean' is unknown. Did you mean 'cd4.mean_pct'?
    """


def suggest(word: str, known: Iterable[str], section: Iterable[str] = ()) -> str:
    """The remedy for an unknown name: a near miss among the known ones, or else all of them.

    Keys are compared without their `section`, which would make any two of them look alike.
    """
    names, prefix = list(known), "".join(f"{part}." for part in section)
    nearest = get_close_matches(word.lower(), names, n=1, cutoff=_NEAR_MISS)
    if nearest:
        return f"Did you mean '{prefix}{nearest[0]}'?"
    choices = ", ".join(prefix + name for name in names)
    return f"Choose from: {choices}." if names else "None is defined."
