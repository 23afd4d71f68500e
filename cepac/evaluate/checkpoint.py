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
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, Any

from cepac._code_version import code_version
from cepac._typing import Array
from cepac._unfinished import discard, farewells
from cepac.evaluate.run import Run, stop_if_cancelled
from cepac.messages import InputError, Message, Place
from cepac.storage.output import (
    FileWarning,
    WriteError,
    all_or_nothing,
    as_path,
    replacing,
    unwritable,
)

_OPENING = b"cepac checkpoint "
_SYNC_SECONDS = 5


@dataclass
class Checkpoint:
    """Finished pieces of work, which are kept in its file while that has room."""

    _done: dict[str, Any] = field(default_factory=dict)
    _file: IO[bytes] | None = None
    _synced: float = field(default_factory=time.monotonic)

    def find(self, *identity: Any) -> Any:
        """The piece that an earlier run finished, or None."""
        return self._done.get(_digest(*identity)) if self._done else None

    def add(self, piece: Array, *identity: Any) -> None:
        if not (file := self._file):
            return
        line, whole_bytes = json.dumps([_digest(*identity), piece.tolist()]) + "\n", file.tell()
        try:
            while line:  # a disk that is nearly full takes only a part
                line = line[file.write(line.encode("ascii")) :]
            if time.monotonic() > self._synced + _SYNC_SECONDS:  # against a power cut
                os.fsync(file.fileno())
                self._synced = time.monotonic()
        except OSError as error:
            self._file = None
            with suppress(OSError):
                file.truncate(whole_bytes)
            _go_on_without(unwritable(file.name, error))


def _digest(*identity: Any) -> str:
    return hashlib.sha256(repr(identity).encode()).hexdigest()[:24]


@contextmanager
def resuming(run: Run, *identity: Any) -> Iterator[Checkpoint]:
    """The run's checkpoint, or one that keeps nothing. `identity` is all that it depends on."""
    checkpoint = Checkpoint()
    if run.checkpoint is not None:
        digest = hashlib.sha256(json.dumps([code_version(), *identity]).encode()).hexdigest()
        heading = _OPENING + digest.encode() + b"\n"
        try:
            checkpoint = _open(as_path(run.checkpoint, "checkpoint"), heading, run)
        except WriteError as error:
            if not error.is_lack_of_room:
                raise
            _go_on_without(error)
    with checkpoint._file or nullcontext():
        yield checkpoint


@contextmanager
def kept_until_saved(*paths: Path) -> Iterator[None]:
    """Delete these checkpoints once the block has saved its results, or else say that they stay."""

    def advice() -> Message | None:
        kept = list(filter(_is_checkpoint, paths))
        return Message("evaluate.resumes", files=kept) if kept else None

    farewells.append(advice)
    try:
        yield
    except WriteError as error:
        if note := advice():
            error.add_sentence(note)
        raise
    finally:
        farewells.remove(advice)
    for path in filter(_is_checkpoint, paths):
        discard(path)


def _is_checkpoint(path: Path) -> bool:
    with suppress(OSError):
        if path.is_file():
            with path.open("rb") as file:
                return file.read(len(_OPENING)) == _OPENING
    return False


def _go_on_without(error: WriteError) -> None:
    """Warn that the checkpoint has failed. It is a safeguard, and must not cost the result."""
    message = Message("evaluate.no-checkpoint", cause=error.cause)
    warnings.warn(str(message), FileWarning, stacklevel=2)


def _open(path: Path, heading: bytes, run: Run) -> Checkpoint:
    """Create a checkpoint's file, or read it up to any line that a kill has cut short."""
    if not os.path.isfile(path):  # noqa: PTH113
        with all_or_nothing(), replacing(path, force=False) as partial:  # now, not with the result
            partial.write_bytes(heading)
    done, whole_bytes, place = {}, len(heading), Place.of(file=path)
    try:
        with path.open("rb") as file:
            if not (first := file.read(len(heading))).startswith(_OPENING):
                raise InputError("this file is not a checkpoint. Choose another name.", place=place)
            if first != heading:
                raise InputError.coded("evaluate.foreign-checkpoint", place)
            with suppress(ValueError, TypeError):
                for line in file:
                    stop_if_cancelled(run)
                    name, piece = json.loads(line if line.endswith(b"\n") else b"")
                    done[name] = piece
                    whole_bytes += len(line)
        os.truncate(path, whole_bytes)
        return Checkpoint(done, path.open("ab", buffering=0))
    except OSError as error:
        raise unwritable(path, error) from None
