"""Writing files: each is tried before a run, and then all of them take their names or none does.

check_writable(page, result, force=force)
...  # the run
with all_or_nothing():
    with replacing(page, force) as partial:
        partial.write_bytes(...)
    with replacing(result, force) as partial:
        ...
"""

import errno
import os
import secrets
import shutil
import signal
import stat
import tempfile
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import Any, NamedTuple

from cepac._unfinished import discard, unfinished
from cepac.messages import InputError, Message, Place
from cepac.messages.message import Fault

PathLike = str | os.PathLike[str]

PLOT_SUFFIXES = (".png", ".svg", ".pdf")
# Another program would be given these, and could not open HDF5.
_NOT_RESULT_SUFFIXES = (
    *(".xlsx", ".xlsm", ".xlsb", ".xls", ".ods", ".csv", ".tsv", ".json", ".toml", ".txt"),
    *(".html", ".htm", ".docx", ".doc", ".pptx", ".jpg", ".jpeg", *PLOT_SUFFIXES),
)
_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
_ANY_WRITE_BIT = stat.S_IWUSR | stat.S_IWGRP | stat.S_IWOTH


class _NewFile(NamedTuple):
    """A file that is written under a temporary name, and waits to take that of its target."""

    partial: Path
    target: Path
    force: bool


_new_files: ContextVar[list[_NewFile] | None] = ContextVar("new_files", default=None)


class WriteError(InputError):
    """A file could not be written, and nothing of it is left."""

    is_lack_of_room = False
    result: Any = None  # of a finished run whose files failed

    def add_sentence(self, note: Message) -> None:
        """Add a sentence to the end of this error."""
        *others, last = self.faults
        unplaced = last.changed(place=Place())
        self.faults = (*others, Fault("storage.and-then", last.place, fault=unplaced, note=note))
        self.args = ("\n".join(map(str, self.faults)),)


class FileWarning(UserWarning):
    """A warning that a file is incomplete or was not written, though the work goes on."""


def unwritable(path: PathLike, error: OSError, advice: Message | None = None) -> WriteError:
    """The error for a failed write, with advice that suits its cause."""
    if is_lack_of_room := error.errno in _NO_ROOM:
        advice = Message("storage.make-room")
    advice = advice or Message("storage.choose-folder")
    place, reason = Place.of(file=path), error.strerror or str(error)
    fault = WriteError.coded("storage.cannot-write", place, reason=reason, advice=advice)
    fault.is_lack_of_room = is_lack_of_room
    return fault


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


def check_writable(*targets: PathLike, force: bool) -> None:
    """Try each output before a long run. A full disk passes, since room may yet be made."""
    paths, real_names = list(map(as_path, targets)), set()
    for path in paths:
        if (name := os.path.realpath(path).casefold()) in real_names:  # as Windows compares them
            raise WriteError.coded("storage.named-twice", Place.of(file=path))
        real_names.add(name)
        try:
            discard(_create_partial(path))
        except WriteError as error:
            if not error.is_lack_of_room:
                raise
    _check_replaceable([(path, force) for path in paths])


@contextmanager
def making_folder(folder: Path) -> Iterator[None]:
    """Create a folder for the block's files. A new one is removed if the block leaves it empty."""
    new = [path for path in (folder, *folder.parents) if not os.path.lexists(path)]
    unfinished.update(new)
    try:
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except (FileExistsError, NotADirectoryError):
            file = new[-1].parent if new else folder
            raise WriteError.coded("storage.not-a-folder", Place.of(file=file)) from None
        except OSError as error:
            raise unwritable(folder, error) from None
        yield
    finally:
        for path in new:
            discard(path)


@contextmanager
def all_or_nothing(stale: Sequence[Path] = ()) -> Iterator[None]:
    """Hold back the block's `replacing` files, and put them in place together as it ends.

    The `stale` files, which are of an earlier run, are removed in the same step. If a target is in
    the way by then, the finished files are kept in a temporary folder, which the error names.
    """
    files: list[_NewFile] = []
    token, is_whole = _new_files.set(files), False
    try:
        yield
        is_whole = True
        _check_replaceable([(file.target, file.force) for file in files])
        with deferring_interrupts():
            _swap(files, stale)
    except WriteError as error:
        if files:
            error.add_sentence(Message("storage.nothing-replaced"))
        if is_whole and not error.is_lack_of_room and (folder := _keep_elsewhere(files)):
            error.add_sentence(Message("storage.kept-elsewhere", folder=folder))
        raise
    finally:
        _new_files.reset(token)
        for file in files:
            discard(file.partial)


@contextmanager
def replacing(target: PathLike, force: bool) -> Iterator[Path]:
    """A temporary path beside the target, which takes the target's name once it is whole.

    Within `all_or_nothing` it waits for that block's other files.
    """
    path = as_path(target)
    if (files := _new_files.get()) is None:
        check_writable(path, force=force)
        with all_or_nothing(), replacing(path, force) as partial:
            yield partial
        return
    partial = _create_partial(path)
    files.append(_NewFile(partial, path, force))
    try:
        yield partial
        with partial.open("rb+") as file:
            os.fsync(file.fileno())  # a network disk may say only now that it is full
    except OSError as error:
        if error.errno is None or isinstance(error, ConnectionError):
            raise
        raise unwritable(path, error) from None


def warn_of_leftovers(folder: Path, names: Sequence[str]) -> None:
    """Name the files that may be of an earlier run, but stay since they may hold a user's work."""
    if names:
        note = Message("storage.leftovers", folder=folder, files=names, count=len(names))
        warnings.warn(str(note), FileWarning, stacklevel=4)


@contextmanager
def deferring_interrupts() -> Iterator[None]:
    """Let the block finish before Ctrl-C, or a request to terminate, takes effect."""
    caught: list[int] = []
    with ExitStack() as stack:
        stack.callback(lambda: signal.raise_signal(caught[0]) if caught else None)
        for number in (signal.SIGINT, signal.SIGTERM):
            handler = signal.getsignal(number)
            if threading.current_thread() is threading.main_thread() and callable(handler):
                stack.callback(signal.signal, number, handler)
                signal.signal(number, lambda number, frame: caught.append(number))
        yield


def _swap(files: Sequence[_NewFile], stale: Sequence[Path]) -> None:
    """Move the old files aside and then the new ones in. If a move fails, undo the others.

    In that order, not even a power cut leaves the files of two runs under their names.
    """
    moves_in = [(file.target, file.partial, Path(os.path.realpath(file.target))) for file in files]
    old = [(name, path) for name, _, path in moves_in] + [(path, path) for path in stale]
    moves_aside = [
        (name, path, _hidden_name(path, "old"))
        for name, path in old
        if len(old) > 1 and path.is_file()  # a single file is replaced in one move
    ]
    for file in files:
        _copy_permissions(file.target, file.partial)
    with ExitStack() as undoing:
        for name, source, destination in [*moves_aside, *moves_in]:
            _move(name, source, destination)
            undoing.callback(_move_back, destination, source)
        undoing.pop_all()
    for _, _, path in moves_aside:
        discard(path)


def _move(name: Path, source: Path, destination: Path) -> None:
    try:
        source.replace(destination)
    except OSError as error:
        raise unwritable(name, error, Message("storage.close-it")) from None


def _move_back(source: Path, destination: Path) -> None:
    try:
        source.replace(destination)
    except OSError as error:  # not a WriteError, which would say that nothing was replaced
        values = {"source": source, "destination": destination, "reason": error.strerror}
        raise InputError.coded("storage.not-undone", **values) from None


def _keep_elsewhere(files: Sequence[_NewFile]) -> Path | None:
    """Move finished files to a new temporary folder and return it, unless they do not fit."""
    with suppress(OSError), ExitStack() as undoing:
        folder = Path(tempfile.mkdtemp(prefix="cepac-"))
        undoing.callback(shutil.rmtree, folder, ignore_errors=True)
        for file in files:
            shutil.move(file.partial, folder / file.target.name)
        undoing.pop_all()
        return folder
    return None


def _check_replaceable(targets: Sequence[tuple[Path, bool]]) -> None:
    """Refuse targets that are in the way, each with its `force`. All that are open are named."""
    faults: list[Message] = []
    for path, force in targets:
        if not os.path.exists(path):  # noqa: PTH110
            continue
        place, real = Place.of(file=path), Path(os.path.realpath(path))
        if not real.is_file():  # one that appeared during the run
            raise WriteError.coded("storage.not-a-file", place)
        if not force:
            raise WriteError.coded("storage.exists", place)
        if not real.stat().st_mode & _ANY_WRITE_BIT:
            faults.append(Fault("storage.read-only", place))
            continue
        try:
            # Neither changes the file. Windows refuses them while another program has it open.
            real.open("rb+").close()
            real.replace(real)
        except OSError as error:
            faults.append(unwritable(path, error, Message("storage.close-it")).cause)
    if faults:
        raise WriteError(*faults)


def _hidden_name(path: Path, suffix: str) -> Path:
    return path.parent / f".{path.name[:40]}.{secrets.token_hex(4)}.{suffix}"


def _create_partial(path: Path) -> Path:
    try:
        if path.exists() and not path.is_file():
            raise WriteError.coded("storage.not-a-file", Place.of(file=path))
        partial = _hidden_name(Path(os.path.realpath(path)), "partial")
        partial.touch(exist_ok=False)
    except (FileNotFoundError, NotADirectoryError):
        place = Place.of(file=path)
        raise WriteError.coded("storage.no-folder", place, folder=path.parent) from None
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
