"""Writing files whole or not at all, and never over another unasked."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from cepac._errors import InputError

PathLike = str | os.PathLike[str]

PLOT_SUFFIXES = (".png", ".svg", ".pdf")

_unfinished: set[Path] = set()


def discard_unfinished() -> None:
    """For a process that is about to be ended."""
    for partial in list(_unfinished):
        with suppress(OSError):
            partial.unlink()


def check_suffix(target: PathLike, suffixes: tuple[str, ...]) -> None:
    if Path(target).suffix.lower() not in suffixes:
        raise InputError(f"{target}: give a name that ends in {' or '.join(suffixes)}.")


def check_writable(target: PathLike, force: bool) -> None:
    """Find out before a long run what would go wrong after it."""
    _reserve(Path(target), force).unlink()


@contextmanager
def replacing(target: PathLike, force: bool) -> Iterator[Path]:
    """A temporary path beside the target, which takes the target's name once the block is done."""
    path = Path(target)
    partial = _reserve(path, force)
    _unfinished.add(partial)
    try:
        yield partial
        with partial.open("rb+") as file:
            os.fsync(file.fileno())
        _refuse_existing(path, force)  # one may have appeared during the run
        partial.replace(path.resolve())
    except OSError as error:
        if error.errno is None or isinstance(error, ConnectionError):
            raise
        raise unwritable(path, error) from None
    finally:
        partial.unlink(missing_ok=True)
        _unfinished.discard(partial)


def _reserve(path: Path, force: bool) -> Path:
    try:
        _refuse_existing(path, force)
        partial = path.resolve().with_name(f".{path.name[:40]}.{secrets.token_hex(4)}.partial")
        partial.touch(exist_ok=False)
    except OSError as error:
        raise unwritable(path, error) from None
    return partial


def _refuse_existing(path: Path, force: bool) -> None:
    if path.exists() and not path.is_file():
        raise InputError(f"{path}: this is a folder or a device, not a file. Give a file's name.")
    if path.exists() and not force:
        raise InputError(
            f"{path}: the file exists. Choose another name, or replace it with --force "
            "(in Python, force=True)."
        )


def unwritable(path: Path, error: OSError) -> InputError:
    return InputError(
        f"{path}: cannot write there ({os.strerror(error.errno or 0)}). Choose a folder that "
        "exists, is yours and has room, and close the file if it is open."
    )
