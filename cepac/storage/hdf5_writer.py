"""Writing HDF5 so that a full disk is an ordinary error.

HDF5 does not survive a failed write: the failure comes in h5py's finalisers, where nothing can
catch it, and the process then crashes. So HDF5 writes through Python, and is never told.
That way it also takes no lock, which some network disks do not have.
"""

import io
import os
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import h5py


class Writer:
    """A new HDF5 file. Use it only within `step`, and write no more in a step than memory holds."""

    def __init__(self, path: Path) -> None:
        self._disk = _ForgivingFile(path)
        with _deferring_interrupts():
            self._file = h5py.File(self._disk, "w", track_order=True)

    @contextmanager
    def step(self) -> Iterator[h5py.File]:
        """The file. A failure to write it is raised at the end of the block."""
        with _deferring_interrupts():
            yield self._file
        self.raise_failure()

    def close(self) -> None:
        with _deferring_interrupts():
            self._file.close()
            self._disk.close()

    def raise_failure(self) -> None:
        if self._disk.failure:
            raise self._disk.failure


class _ForgivingFile(io.RawIOBase):
    """A file that keeps writes in memory once the disk has failed, as HDF5 may read them back."""

    def __init__(self, path: Path) -> None:
        self._file = path.open("rb+", buffering=0)
        self._position = self._size = 0
        self._kept: list[tuple[int, bytes]] = []
        self.failure: OSError | None = None

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        self._position = offset + (0, self._position, self._size)[whence]
        return self._position

    def write(self, buffer: Any) -> int:
        data, written = bytes(buffer), 0
        with self._noting_failure():
            self._file.seek(self._position)
            while written < len(data) and not self.failure:
                written += self._file.write(data[written:])
        if self.failure:
            self._kept.append((self._position, data))
        self._position += len(data)
        self._size = max(self._size, self._position)
        return len(data)

    def readinto(self, buffer: Any) -> int:
        start, data = self._position, bytearray(len(buffer))
        with self._noting_failure():
            self._file.seek(start)
            self._file.readinto(data)
        for at, kept in self._kept:
            first, last = max(at, start), min(at + len(kept), start + len(data))
            if first < last:
                data[first - start : last - start] = kept[first - at : last - at]
        memoryview(buffer).cast("B")[:] = data
        self._position += len(data)
        return len(data)

    def truncate(self, size: int | None = None) -> int:
        self._size = self._position if size is None else size
        if not self.failure:
            with self._noting_failure():
                self._file.truncate(self._size)
        return self._size

    def close(self) -> None:
        with self._noting_failure():
            self._file.close()
        super().close()

    @contextmanager
    def _noting_failure(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            self.failure = self.failure or OSError(*error.args)  # without HDF5's buffers


@contextmanager
def _deferring_interrupts() -> Iterator[None]:
    """Hold Ctrl-C back until the block ends. To HDF5, it would look like a failed write."""
    handler = signal.getsignal(signal.SIGINT)
    if threading.current_thread() is not threading.main_thread() or not callable(handler):
        yield
        return
    caught: list[int] = []
    signal.signal(signal.SIGINT, lambda number, frame: caught.append(number))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)
        if caught:
            handler(signal.SIGINT, None)
