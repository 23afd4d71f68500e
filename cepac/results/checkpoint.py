"""Finished pieces of a long analysis, kept so that the same command can go on after a kill.

The file has a line of JSON for each piece, below one that names the analysis.
"""

import hashlib
import json
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

from cepac._errors import InputError
from cepac._version import __version__
from cepac.results.output import PathLike, replacing, unwritable

_OPENING = b"cepac checkpoint "
_SYNC_SECONDS = 5


class Checkpoint:
    """Without a file, it only remembers."""

    def __init__(self, done: dict[str, Any], file: IO[bytes] | None = None) -> None:
        self.done, self._file, self._synced = done, file, time.monotonic()

    def add(self, name: str, piece: Any) -> None:
        self.done[name] = piece
        if self._file:
            try:
                self._file.write(json.dumps([name, piece]).encode() + b"\n")
                if time.monotonic() > self._synced + _SYNC_SECONDS:  # against a power cut
                    os.fsync(self._file.fileno())
                    self._synced = time.monotonic()
            except OSError as error:
                raise unwritable(Path(self._file.name), error) from None


@contextmanager
def resuming(target: PathLike | None, *identity: Any) -> Iterator[Checkpoint]:
    """`identity` is all that the pieces depend on."""
    if target is None:
        yield Checkpoint({})
        return
    path = Path(target)
    digest = hashlib.sha256(json.dumps([__version__, *identity]).encode()).hexdigest()
    heading = _OPENING + digest.encode() + b"\n"
    if not os.path.isfile(path):  # noqa: PTH113
        with replacing(path, force=False) as partial:
            partial.write_bytes(heading)
    try:
        done, whole_bytes = _read(path, heading)
        os.truncate(path, whole_bytes)
        file = path.open("ab", buffering=0)
    except OSError as error:
        raise unwritable(path, error) from None
    with file:
        yield Checkpoint(done, file)


def _read(path: Path, heading: bytes) -> tuple[dict[str, Any], int]:
    """The pieces up to the first line that a kill has cut short."""
    done, whole_bytes = {}, len(heading)
    with path.open("rb") as file:
        first = file.read(len(heading))
        if not first.startswith(_OPENING):
            raise InputError(f"{path}: this file is not a checkpoint. Choose another name.")
        if first != heading:
            raise InputError(
                f"{path}: it holds unfinished work from other inputs, settings or another version "
                "of cepac. Go back to those to resume it, or delete it to start anew."
            )
        for line in file:
            try:
                name, piece = json.loads(line if line.endswith(b"\n") else b"")
            except (ValueError, TypeError):
                break
            done[name] = piece
            whole_bytes += len(line)
    return done, whole_bytes
