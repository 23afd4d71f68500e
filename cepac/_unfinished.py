"""Files and folders that are still being made, so that a stopped command leaves none behind."""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

unfinished: set[Path] = set()
# Each says what a command that is stopped now would keep of its work.
farewells: list[Callable[[], object]] = []


def discard(path: Path) -> None:
    """Remove a file, or a folder if it is empty."""
    with suppress(OSError):
        if path.is_dir():
            path.rmdir()
        else:
            path.unlink()
    unfinished.discard(path)


def discard_all() -> None:
    for path in sorted(unfinished, key=lambda path: len(path.absolute().parts), reverse=True):
        discard(path)
