"""Results as HDF5 that h5py or R can read alone. docs/results.md gives the layout."""

import io
import json
import os
import sys
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any, BinaryIO

import h5py
import numpy as np
import pandas as pd

from cepac._editions import implied_edition
from cepac._typing import Array
from cepac.engine.declared import RECORD_FIELDS, Fact
from cepac.engine.layout import Layout, RecordColumn
from cepac.engine.units import CD4_SCALE
from cepac.messages import Alert, Caution, InputError, Message, Place, Verdict
from cepac.messages.message import BY_SEVERITY, VERBATIM, from_data, to_data
from cepac.outcomes.contents import Contents, LabelledArray, Part
from cepac.storage.output import (
    PathLike,
    as_path,
    check_result_name,
    deferring_interrupts,
    file_error,
    replacing,
)

FORMAT_VERSION = 2
RECORDS = "records"
_TEXT = h5py.string_dtype()
_STORED_CHUNK_ROWS = 32_768
_LEAST_WRITTEN_ROWS = 2_000  # each write of a column is slow, whatever its length


class Writer:
    """A new HDF5 file. Use it only within `step`, and write no more in a step than memory holds.

    HDF5 does not survive a failed write: the failure comes in h5py's finalisers, where nothing can
    catch it, and the process then crashes. So HDF5 writes through Python, and is never told.
    That way it also takes no lock, which some network disks do not have. Ctrl-C waits until HDF5
    returns, since it would be taken for a failed write.
    """

    def __init__(self, path: Path) -> None:
        self._disk = _ForgivingFile(path)
        with deferring_interrupts():
            self._file = h5py.File(self._disk, "w", track_order=True)

    @contextmanager
    def step(self) -> Iterator[h5py.File]:
        """Yield the open HDF5 file. A failure to write it is raised at the end of the block."""
        with deferring_interrupts():
            yield self._file
        self.raise_failure()

    def close(self) -> None:
        with deferring_interrupts():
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
        self._unwritten: list[tuple[int, bytes]] = []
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
            self._unwritten.append((self._position, data))
        self._position += len(data)
        self._size = max(self._size, self._position)
        return len(data)

    def readinto(self, buffer: Any) -> int:
        start, data = self._position, bytearray(len(buffer))
        with self._noting_failure():
            self._file.seek(start)
            self._file.readinto(data)
        for offset, unwritten in self._unwritten:
            first, last = max(offset, start), min(offset + len(unwritten), start + len(data))
            if first < last:
                data[first - start : last - start] = unwritten[first - offset : last - offset]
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
def creating(path: PathLike, force: bool) -> Iterator[Writer]:
    check_result_name(path)
    with replacing(path, force) as partial:
        with closing(Writer(partial)) as writer:
            yield writer
        writer.raise_failure()


@contextmanager
def opening(path: PathLike) -> Iterator[h5py.File]:
    """Open a result file, and refuse one that is damaged or of a newer format.

    It is read through Python, which neither takes nor heeds HDF5's lock. We never change a file in
    place, so the lock could only shut us out: of a file open in a viewer, or of a network disk.
    """
    with _open_stream(as_path(path)) as stream:
        try:
            with h5py.File(stream, "r") as file:
                version = int(file.attrs["format_version"])
                if version > FORMAT_VERSION:
                    versions = {"version": version, "newest": FORMAT_VERSION}
                    raise InputError.coded("storage.newer-format", Place.of(file=path), **versions)
                yield file
        except InputError:
            raise
        except (OSError, KeyError, ValueError, TypeError, RuntimeError, OverflowError) as error:
            if isinstance(error, PermissionError) or _is_being_written(stream):
                fault = "it is in use by another program. Close it there, and try again."
            else:
                fault = f"this is not a cepac result file, or it is damaged or cut short ({error})."
                fault += " Give a file that was written with -o."
            raise file_error(path, fault) from None


def _open_stream(path: Path) -> BinaryIO:
    try:
        if path.is_file():
            return path.open("rb")
    except OSError as error:
        remedy = "Check that you may, and close it if another program has it open."
        raise file_error(path, f"cannot read it ({error.strerror}). {remedy}") from None
    raise file_error(path, "there is no such file. Check its name and folder.")


def _is_being_written(stream: BinaryIO) -> bool:
    """Whether an HDF5 library holds its lock for writing. On Windows, reading fails instead."""
    if sys.platform == "win32":
        return False
    import fcntl

    try:
        fcntl.flock(stream, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except OSError as error:
        return isinstance(error, BlockingIOError)
    return False


def write(writer: Writer, contents: Contents) -> None:
    with writer.step() as file:
        file.attrs.update(
            format_version=FORMAT_VERSION,
            cepac_version=contents.version,
            edition=contents.edition,
            kind=contents.kind,
            title=contents.title,
            settings=json.dumps(contents.settings),
        )
        file.create_dataset("scenario", data=contents.scenario_toml, dtype=_TEXT)
        file["scenario"].attrs["name"] = contents.scenario_name
        for name, cells in (
            ("notes", [str(note) for note in contents.notes]),
            ("note_codes", [note.code for note in contents.notes]),
            ("note_severities", [note.severity for note in contents.notes]),
            ("note_messages", [json.dumps(to_data(note)) for note in contents.notes]),
        ):
            file.create_dataset(name, data=np.array(cells, dtype=object), dtype=_TEXT)
        tables = file.create_group("tables", track_order=True)
        for name, part in contents.parts.items():
            table = tables.create_group(name, track_order=True)
            table.attrs.update(title=part.title, role=part.role)
            for column, values in part.frame.items():
                _add_column(table, str(column), part.unit(str(column)), **_column_data(values))
        counts = file.create_group("counts", track_order=True)
        for name, array in contents.counts.items():
            dataset = counts.create_dataset(name, data=array.values, compression="gzip")
            dataset.attrs.update(unit=array.unit, axes=array.axes, **array.labels)


def _add_column(table: h5py.Group, name: str, unit: str, **data: Any) -> h5py.Dataset:
    # A slash in a user's name would open a group, so the true name is an attribute.
    dataset = table.create_dataset(name.replace("%", "%25").replace("/", "%2F"), **data)
    dataset.attrs.update(name=name, unit=unit)
    return dataset


def _column_data(column: "pd.Series[Any]") -> dict[str, Any]:
    """The arguments with which h5py stores a column of numbers or of text."""
    if column.dtype.kind in "biuf":
        return {"data": column.to_numpy(), "compression": "gzip" if len(column) > 999 else None}
    return {"data": column.to_numpy(dtype=object), "dtype": _TEXT}


def read(file: h5py.File) -> Contents:
    return Contents(
        kind=file.attrs["kind"],
        title=file.attrs["title"],
        scenario_name=file["scenario"].attrs["name"],
        scenario_toml=file["scenario"].asstr()[()],
        edition=file.attrs.get("edition", implied_edition(file.attrs["format_version"])),
        settings=json.loads(file.attrs["settings"]),
        notes=_read_notes(file),
        parts={name: _read_part(table) for name, table in file["tables"].items()},
        counts={name: _read_array(dataset) for name, dataset in file["counts"].items()},
        version=file.attrs["cepac_version"],
    )


def _read_notes(file: h5py.File) -> tuple[Message, ...]:
    texts = file["notes"].asstr()[:]
    if "note_messages" not in file:
        return tuple(map(_note_of_format_1, texts))
    return tuple(map(_stored_note, texts, file["note_messages"].asstr()[:]))


def _stored_note(text: str, as_json: str) -> Message:
    """Rebuild a note. If a newer cepac gave it what this one cannot read, its text still serves."""
    ((severity, (code, *_)),) = (data := json.loads(as_json)).items()
    try:
        note = from_data(data)
    except (KeyError, TypeError, ValueError):
        note = BY_SEVERITY.get(severity, Message)(code, text=text)
    return note.changed(stored_text=text)


# Migration from format 1. This is the only code that reads a message's text.
_OPENINGS_OF_FORMAT_1: dict[str, tuple[type[Message], str]] = {
    "Caution": (Caution, VERBATIM),
    "POOR FIT": (Alert, VERBATIM),
    "The scenario: ": (Message, "message.description"),
    "Simulated: ": (Message, "message.simulated"),
    "The budget counts": (Message, "message.budget-counts"),
    "Answer: ": (Verdict, "message.answer"),
}


def _note_of_format_1(text: str) -> Message:
    """Rebuild a note that format 1 stored as text, whose opening words stood for its kind."""
    kinds = (kind for opening, kind in _OPENINGS_OF_FORMAT_1.items() if text.startswith(opening))
    kind, code = next(kinds, (Message, VERBATIM))
    return kind(code, text=text).changed(stored_text=text)


def read_frame(table: h5py.Group, rows: slice = slice(None)) -> pd.DataFrame:
    columns = {}
    for dataset in table.values():
        values = dataset.asstr()[rows] if dataset.dtype.kind == "O" else dataset[rows]
        if "labels" in dataset.attrs:  # -1 picks the last, which is empty
            values = np.array([*dataset.attrs["labels"], ""], dtype=object)[values]
        columns[dataset.attrs["name"]] = values
    return pd.DataFrame(columns)


def _read_part(table: h5py.Group) -> Part:
    units = {dataset.attrs["name"]: dataset.attrs["unit"] for dataset in table.values()}
    return Part(table.attrs["title"], read_frame(table), table.attrs["role"], units)


def _read_array(dataset: h5py.Dataset) -> LabelledArray:
    attrs = dataset.attrs
    labels = {name: attrs[name].tolist() for name in attrs if name not in ("axes", "unit")}
    return LabelledArray(dataset[()], tuple(attrs["axes"]), labels, attrs["unit"])


class RecordWriter:
    """Streams a row for each child to a result file, a chunk at a time."""

    def __init__(self, writer: Writer, layout: Layout, children: int) -> None:
        self._writer, self._written, self._datasets = writer, 0, {}
        self._children, self._buffer = children, list[Array]()
        with writer.step() as file:
            table = file.create_group(RECORDS, track_order=True)
            for position, column in enumerate(layout.record):
                if layout.shows(declared := RECORD_FIELDS[column.field]):
                    self._datasets[position] = _add_record_column(table, column, children)
                    if isinstance(declared, Fact) and declared.codes:
                        self._datasets[position].attrs["labels"] = layout.labels[declared.codes]

    def append(self, records: Array) -> None:
        """Add the next children's records. Small batches are buffered, unless they are the last."""
        self._buffer.append(records)
        buffered = sum(map(len, self._buffer))
        if buffered >= _LEAST_WRITTEN_ROWS or self._written + buffered == self._children:
            self._write(np.concatenate(self._buffer) if self._buffer[1:] else records)
            self._buffer = []

    def _write(self, records: Array) -> None:
        rows = slice(self._written, self._written + len(records))
        with self._writer.step():
            for position, dataset in self._datasets.items():
                values = records[:, position]
                if dataset.dtype.kind == "f":
                    values = np.where(values < 0, np.nan, values / CD4_SCALE)
                dataset[rows] = values.astype(dataset.dtype)
        self._written = rows.stop


def _add_record_column(table: h5py.Group, column: RecordColumn, children: int) -> h5py.Dataset:
    # 32 bits, so that a user's arithmetic on a column does not overflow.
    dtype = np.dtype(float if column.field == "cd4_pct" else np.int32)
    return _add_column(
        table,
        column.name,
        column.unit,
        shape=(children,),
        dtype=dtype,
        chunks=(min(children, _STORED_CHUNK_ROWS),),
        compression="gzip",
        compression_opts=1,
        shuffle=True,
        rdcc_nbytes=2 * _STORED_CHUNK_ROWS * dtype.itemsize,
    )


def copy_records(records: h5py.Group, writer: Writer) -> None:
    """Copy the records to another file, a stored chunk at a time and without unpacking it."""
    with writer.step() as file:
        table = file.create_group(RECORDS, track_order=True)
        copies = {name: table.create_dataset_like(name, old) for name, old in records.items()}
        for name, copy in copies.items():
            copy.attrs.update(records[name].attrs)
    for name, copy in copies.items():
        old, rows_at_once = records[name], (copy.chunks or (_STORED_CHUNK_ROWS,))[0]
        for start in range(0, len(old), rows_at_once):
            with writer.step():
                if old.chunks:
                    skipped_filters, chunk = old.id.read_direct_chunk((start,))
                    copy.id.write_direct_chunk((start,), chunk, skipped_filters)
                else:  # another program has repacked the file
                    copy[start : start + rows_at_once] = old[start : start + rows_at_once]
