"""Finished pieces of a long analysis, kept so that the same command can go on after a kill.

The file has a line of JSON for each piece, below one that names the analysis.
"""

import hashlib
import json
import os
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from pathlib import Path
from typing import IO, Any

from cepac._code_version import code_version
from cepac._typing import Array
from cepac.evaluate.run import stop_if_cancelled
from cepac.messages import InputError, Message, Place
from cepac.storage.output import FileWarning, PathLike, WriteError, as_path, replacing, unwritable

_OPENING = b"cepac checkpoint "
_SYNC_SECONDS = 5


class Checkpoint:
    """Finished pieces of work, which are kept in its file while that has room."""

    def __init__(self, done: dict[str, Any] | None = None, file: IO[bytes] | None = None) -> None:
        self._done, self._file, self._synced = done, file, time.monotonic()

    def find(self, *identity: Any) -> Any:
        """The piece that an earlier run finished, or None."""
        return self._done.get(_digest(identity)) if self._done else None

    def add(self, piece: Array, *identity: Any) -> None:
        if file := self._file:
            whole_bytes = file.tell()
            try:
                self._write(file, json.dumps([_digest(identity), piece.tolist()]).encode() + b"\n")
            except OSError as error:
                self._file = None
                with suppress(OSError):
                    file.truncate(whole_bytes)
                _go_on_without(unwritable(file.name, error))

    def _write(self, file: IO[bytes], line: bytes) -> None:
        while line:  # a disk that is nearly full takes only a part
            line = line[file.write(line) :]
        if time.monotonic() > self._synced + _SYNC_SECONDS:  # against a power cut
            os.fsync(file.fileno())
            self._synced = time.monotonic()


def _digest(identity: tuple[Any, ...]) -> str:
    return hashlib.sha256(repr(identity).encode()).hexdigest()[:24]


@contextmanager
def resuming(target: PathLike | None, *identity: Any) -> Iterator[Checkpoint]:
    """The checkpoint in this file, or one that keeps nothing. `identity` is all it depends on."""
    done: dict[str, Any] = {}
    file = None
    if target is not None:
        digest = hashlib.sha256(json.dumps([code_version(), *identity]).encode()).hexdigest()
        try:
            done, file = _open(as_path(target, "checkpoint"), _OPENING + digest.encode() + b"\n")
        except WriteError as error:
            if not error.is_lack_of_room:
                raise
            _go_on_without(error)
    with file or nullcontext():
        yield Checkpoint(done, file)


def _go_on_without(error: WriteError) -> None:
    """Warn that the checkpoint has failed. It is a safeguard, and must not cost the result."""
    message = Message("evaluate.no-checkpoint", cause=error.cause)
    warnings.warn(str(message), FileWarning, stacklevel=2)


def _open(path: Path, heading: bytes) -> tuple[dict[str, Any], IO[bytes]]:
    """Create or reopen a checkpoint. Return its finished pieces, and its file to append to."""
    if not os.path.isfile(path):  # noqa: PTH113
        with replacing(path, force=False) as partial:
            partial.write_bytes(heading)
    try:
        done, whole_bytes = _read(path, heading)
        os.truncate(path, whole_bytes)
        return done, path.open("ab", buffering=0)
    except OSError as error:
        raise unwritable(path, error) from None


def _read(path: Path, heading: bytes) -> tuple[dict[str, Any], int]:
    """A checkpoint's pieces and their size in bytes, up to any line that a kill has cut short."""
    done, whole_bytes, place = {}, len(heading), Place.of(file=path)
    with path.open("rb") as file:
        first = file.read(len(heading))
        if not first.startswith(_OPENING):
            raise InputError("this file is not a checkpoint. Choose another name.", place=place)
        if first != heading:
            raise InputError.coded("evaluate.foreign-checkpoint", place)
        for line in file:
            stop_if_cancelled()
            try:
                name, piece = json.loads(line if line.endswith(b"\n") else b"")
            except (ValueError, TypeError):
                break
            done[name] = piece
            whole_bytes += len(line)
    return done, whole_bytes
