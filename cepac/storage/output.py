"""Atomic writing of files, which never replaces an existing one unless forced."""

import errno
import os
import secrets
import stat
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import Any

from cepac._unfinished import discard, unfinished
from cepac.messages import InputError, Message, Place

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
    result: Any = None  # the finished result of a run whose file failed


class FileWarning(UserWarning):
    """A warning that a file is incomplete or was not written, though the work goes on."""


def unwritable(path: PathLike, error: OSError) -> WriteError:
    """The error for a failed write, with advice that suits its cause."""
    is_lack_of_room = error.errno in _NO_ROOM
    advice = Message("storage.make-room" if is_lack_of_room else "storage.choose-folder")
    place, reason = Place.of(file=path), error.strerror or str(error)
    fault = WriteError.coded("storage.cannot-write", place, reason=reason, advice=advice)
    fault.is_lack_of_room = is_lack_of_room
    return fault


def combined(errors: Sequence[InputError]) -> WriteError:
    """One error for several failed writes. Advice that they share is given once, at the end."""
    *earlier, last = (fault for error in errors for fault in error.faults)
    for index, fault in enumerate(earlier):
        if "advice" in fault.values and fault.values["advice"] == last.values.get("advice"):
            earlier[index] = fault.changed(code="storage.also-cannot-write")
    together = WriteError.coded("storage.several-failures", faults=[*earlier, last])
    together.is_lack_of_room = any(getattr(error, "is_lack_of_room", False) for error in errors)
    return together


def file_error(path: PathLike, fault: str) -> InputError:
    return InputError(fault, place=Place.of(file=path))


def as_path(name: Any, argument: str = "The path") -> Path:
    try:
        path = Path(name)
        is_name = b"\0" not in os.fsencode(path)
    except (TypeError, UnicodeError):
        is_name = False
    if not is_name:
        raise InputError(f"{argument} is {name!r:.60}. Give a file's name, as text or a Path.")
    return path


def check_suffix(target: PathLike, suffixes: tuple[str, ...]) -> None:
    if as_path(target).suffix.lower() not in suffixes:
        raise file_error(target, f"give a name that ends in {' or '.join(suffixes)}.")


def check_result_name(target: PathLike) -> None:
    if (suffix := as_path(target).suffix.lower()) in _NOT_RESULT_SUFFIXES:
        raise InputError.coded("storage.misleading-suffix", Place.of(file=target), suffix=suffix)


def check_writable(target: PathLike, force: bool) -> None:
    """Refuse an unwritable target before a long run. A full disk passes: room may yet be made."""
    try:
        discard(_create_partial(as_path(target), force))
    except WriteError as error:
        if not error.is_lack_of_room:
            raise


def make_folder(folder: Path) -> None:
    """Create a folder for files about to be written. If they fail, a new one is removed."""
    try:
        unfinished.update(path for path in (folder, *folder.parents) if not path.exists())
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        _discard_new_folders(folder)
        fault = f"cannot make this folder ({error.strerror}). Choose another."
        raise file_error(folder, fault) from None


@contextmanager
def replacing(target: PathLike, force: bool) -> Iterator[Path]:
    """A temporary path beside the target, which takes the target's name once the block is done.

    Blocks within one another are one piece of work: no file takes its name until all are whole.
    """
    path = as_path(target)
    if (files := _open_files.get()) is not None:
        partial = _create_partial(path, force)
        files[partial] = path
        yield partial
        return
    files = {}
    token = _open_files.set(files)
    try:
        partial = _create_partial(path, force)
        files[partial] = path
        yield partial
        _rename_to_targets(files, force)
    except OSError as error:
        if error.errno is None or isinstance(error, ConnectionError):
            raise
        raise unwritable(path.parent if len(files) > 1 else path, error) from None
    finally:
        _open_files.reset(token)
        for partial in files:
            discard(partial)
        _discard_new_folders(path.parent)


def _rename_to_targets(files: dict[Path, Path], force: bool) -> None:
    for partial, path in files.items():
        with partial.open("rb+") as file:
            os.fsync(file.fileno())  # a network disk may say only now that it is full
        _refuse_existing(path, force)  # one may have appeared during the run
        _copy_permissions(path, partial)
    for partial, path in files.items():
        partial.replace(os.path.realpath(path))


def _create_partial(path: Path, force: bool) -> Path:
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
        raise file_error(path, "this is a folder or a device, not a file. Give a file's name.")
    if path.exists() and not force:
        remedy = "Choose another name, or replace it with --force (in Python, force=True)."
        raise file_error(path, f"the file exists. {remedy}")
