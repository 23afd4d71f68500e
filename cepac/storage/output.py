"""Writing files whole or not at all, and never over another unasked."""

import errno
import os
import secrets
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import Any

from cepac._unfinished import discard, unfinished
from cepac.messages import InputError

PathLike = str | os.PathLike[str]

PLOT_SUFFIXES = (".png", ".svg", ".pdf")
# Another program would be given these, and could not open HDF5.
_NOT_RESULT_SUFFIXES = (
    *(".xlsx", ".xlsm", ".xlsb", ".xls", ".ods", ".csv", ".tsv", ".json", ".toml", ".txt"),
    *(".html", ".htm", ".docx", ".doc", ".pptx", ".jpg", ".jpeg", *PLOT_SUFFIXES),
)
_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)

# The files of the `replacing` blocks that are open: each target, by its temporary path.
_open_files: ContextVar[dict[Path, Path] | None] = ContextVar("open_files", default=None)


class WriteError(InputError):
    """A file could not be written, and nothing of it is left."""

    is_lack_of_room = False
    result: Any = None  # of a run that was to be saved as it went


class FileWarning(UserWarning):
    """The work goes on, but a file is not all that it should be."""


def unwritable(place: PathLike, error: OSError) -> WriteError:
    reason = error.strerror or error
    advice = "Choose a folder that exists and is yours, and close the file if it is open."
    if error.errno in _NO_ROOM:
        advice = "Make room, or choose another disk."
    fault = WriteError(f"{place}: cannot write there ({reason}). {advice}")
    fault.is_lack_of_room = error.errno in _NO_ROOM
    return fault


def as_path(given: Any, argument: str = "The path") -> Path:
    try:
        path = Path(given)
        is_name = b"\0" not in os.fsencode(path)
    except (TypeError, UnicodeError):
        is_name = False
    if not is_name:
        raise InputError(f"{argument} is {given!r:.60}. Give a file's name, as text or a Path.")
    return path


def check_suffix(target: PathLike, suffixes: tuple[str, ...]) -> None:
    if as_path(target).suffix.lower() not in suffixes:
        raise InputError(f"{target}: give a name that ends in {' or '.join(suffixes)}.")


def check_result_name(target: PathLike) -> None:
    if (suffix := as_path(target).suffix.lower()) in _NOT_RESULT_SUFFIXES:
        raise InputError(
            f"{target}: a result is saved as HDF5, which a name in {suffix} would hide. Give one "
            "that ends in .h5. From that, `cepac export` makes a workbook or CSV, and `cepac "
            "report` a page; --plot draws a picture, and --json prints JSON."
        )


def check_writable(target: PathLike, force: bool) -> None:
    """Find out before a long run what would go wrong after it. Room may yet be made by then."""
    try:
        discard(_reserve(as_path(target), force))
    except WriteError as error:
        if not error.is_lack_of_room:
            raise


def make_folder(folder: Path) -> None:
    """A folder for files that are about to be written. If they fail, a new one goes again."""
    try:
        unfinished.update(path for path in (folder, *folder.parents) if not path.exists())
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        _discard_new_folders(folder)
        fault = f"{folder}: cannot make this folder ({error.strerror}). Choose another."
        raise InputError(fault) from None


@contextmanager
def replacing(target: PathLike, force: bool) -> Iterator[Path]:
    """A temporary path beside the target, which takes the target's name once the block is done.

    Blocks within one another are one piece of work: no file takes its name until all are whole.
    """
    path = as_path(target)
    if (files := _open_files.get()) is not None:
        partial = _reserve(path, force)
        files[partial] = path
        yield partial
        return
    files = {}
    token = _open_files.set(files)
    try:
        partial = _reserve(path, force)
        files[partial] = path
        yield partial
        _put_in_place(files, force)
    except OSError as error:
        if error.errno is None or isinstance(error, ConnectionError):
            raise
        raise unwritable(path.parent if len(files) > 1 else path, error) from None
    finally:
        _open_files.reset(token)
        for partial in files:
            discard(partial)
        _discard_new_folders(path.parent)


def _put_in_place(files: dict[Path, Path], force: bool) -> None:
    for partial, path in files.items():
        with partial.open("rb+") as file:
            os.fsync(file.fileno())  # a network disk may say only now that it is full
        _refuse_existing(path, force)  # one may have appeared during the run
        _copy_permissions(path, partial)
    for partial, path in files.items():
        partial.replace(os.path.realpath(path))


def _reserve(path: Path, force: bool) -> Path:
    try:
        _refuse_existing(path, force)
        name = f".{path.name[:40]}.{secrets.token_hex(4)}.partial"
        partial = Path(os.path.realpath(path)).with_name(name)
        partial.touch(exist_ok=False)
    except OSError as error:
        raise unwritable(path, error) from None
    unfinished.add(partial)
    _copy_permissions(path, partial, stat.S_IRUSR | stat.S_IWUSR)  # private from its first byte
    return partial


def _copy_permissions(old: Path, new: Path, added: int = 0) -> None:
    """Give a new file the old one's group and mode, if there is one and its disk keeps them."""
    with suppress(OSError):
        status = old.stat()
        if hasattr(os, "chown"):
            with suppress(OSError):
                os.chown(new, -1, status.st_gid)
        new.chmod(stat.S_IMODE(status.st_mode) | added)


def _discard_new_folders(folder: Path) -> None:
    for path in (folder, *folder.parents):
        if path in unfinished:
            discard(path)


def _refuse_existing(path: Path, force: bool) -> None:
    if path.exists() and not path.is_file():
        raise InputError(f"{path}: this is a folder or a device, not a file. Give a file's name.")
    if path.exists() and not force:
        raise InputError(
            f"{path}: the file exists. Choose another name, or replace it with --force "
            "(in Python, force=True)."
        )
