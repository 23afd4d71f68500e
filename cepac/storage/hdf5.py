"""Results as HDF5 that h5py or R can read alone. docs/results.md gives the layout."""

import json
import sys
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from operator import attrgetter
from pathlib import Path
from typing import Any, BinaryIO

import h5py
import numpy as np
import pandas as pd

from cepac._editions import implied_edition
from cepac.messages import Alert, Caution, InputError, Message, Verdict
from cepac.messages.message import VERBATIM, from_data, to_data
from cepac.outcomes.contents import Contents, LabelledArray, Part
from cepac.storage.hdf5_writer import Writer
from cepac.storage.output import PathLike, as_path, check_result_name, replacing

FORMAT_VERSION = 2
RECORDS = "records"
_TEXT = h5py.string_dtype()
_NOTE_DATASETS: dict[str, Callable[[Message], str]] = {
    "notes": str,
    "note_codes": attrgetter("code"),
    "note_severities": attrgetter("severity"),
    "note_messages": lambda note: json.dumps(to_data(note)),
}
_OPENINGS_OF_FORMAT_1: dict[str, tuple[type[Message], str]] = {
    "Caution": (Caution, VERBATIM),
    "POOR FIT": (Alert, VERBATIM),
    "The scenario: ": (Message, "message.description"),
    "Simulated: ": (Message, "message.simulated"),
    "The budget counts": (Message, "message.budget-counts"),
    "Answer: ": (Verdict, "message.answer"),
}


@contextmanager
def creating(path: PathLike, force: bool) -> Iterator[Writer]:
    check_result_name(path)
    with replacing(path, force) as partial:
        with closing(Writer(partial)) as writer:
            yield writer
        writer.raise_failure()


@contextmanager
def opening(path: PathLike) -> Iterator[h5py.File]:
    """A result file whose format version is known to be readable.

    It is read through Python, which neither takes nor heeds HDF5's lock. We never change a file in
    place, so the lock could only shut us out: of a file open in a viewer, or of a network disk.
    """
    with _opened(as_path(path)) as stream:
        try:
            with h5py.File(stream, "r") as file:
                version = int(file.attrs["format_version"])
                if version > FORMAT_VERSION:
                    raise InputError(
                        f"{path}: it has format version {version}, from a newer cepac; this one "
                        f"reads up to version {FORMAT_VERSION}. Upgrade cepac."
                    )
                yield file
        except InputError:
            raise
        except (OSError, KeyError, ValueError, TypeError, RuntimeError, OverflowError) as error:
            if isinstance(error, PermissionError) or _is_being_written(stream):
                raise InputError(
                    f"{path}: it is in use by another program. Close it there, and try again."
                ) from None
            raise InputError(
                f"{path}: this is not a cepac result file, or it is damaged or cut short "
                f"({error}). Give a file that was written with -o."
            ) from None


def _opened(path: Path) -> BinaryIO:
    try:
        if path.is_file():
            return path.open("rb")
    except OSError as error:
        raise InputError(
            f"{path}: cannot read it ({error.strerror}). Check that you may, and close it if "
            "another program has it open."
        ) from None
    raise InputError(f"{path}: there is no such file. Check its name and folder.")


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
        for name, cell_of in _NOTE_DATASETS.items():
            cells = np.array(list(map(cell_of, contents.notes)), dtype=object)
            file.create_dataset(name, data=cells, dtype=_TEXT)
        tables = file.create_group("tables", track_order=True)
        for name, part in contents.parts.items():
            table = tables.create_group(name, track_order=True)
            table.attrs.update(title=part.title, role=part.role)
            for column, values in part.frame.items():
                add_column(table, str(column), part.unit(str(column)), **_stored(values))
        counts = file.create_group("counts", track_order=True)
        for name, array in contents.counts.items():
            dataset = counts.create_dataset(name, data=array.values, compression="gzip")
            dataset.attrs.update(unit=array.unit, axes=array.axes, **array.labels)


def add_column(table: h5py.Group, name: str, unit: str, **data: Any) -> h5py.Dataset:
    # A slash in a user's name would open a group, so the true name is an attribute.
    dataset = table.create_dataset(name.replace("%", "%25").replace("/", "%2F"), **data)
    dataset.attrs.update(name=name, unit=unit)
    return dataset


def _stored(column: "pd.Series[Any]") -> dict[str, Any]:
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
        notes=_notes(file),
        parts={name: _part(table) for name, table in file["tables"].items()},
        counts={name: _array(dataset) for name, dataset in file["counts"].items()},
        version=file.attrs["cepac_version"],
    )


def _notes(file: h5py.File) -> tuple[Message, ...]:
    texts = file["notes"].asstr()[:]
    if "note_messages" not in file:
        return tuple(map(note_of_format_1, texts))
    messages = (from_data(json.loads(data)) for data in file["note_messages"].asstr()[:])
    return tuple(note.changed(stored_text=text) for note, text in zip(messages, texts, strict=True))


def note_of_format_1(text: str) -> Message:
    """Format 1 kept only a note's text, in which the opening words stood for its kind."""
    kind, code = next(
        (kind for opening, kind in _OPENINGS_OF_FORMAT_1.items() if text.startswith(opening)),
        (Message, VERBATIM),
    )
    return kind(code, text=text).changed(stored_text=text)


def read_frame(table: h5py.Group, rows: slice = slice(None)) -> pd.DataFrame:
    columns = {}
    for dataset in table.values():
        values = dataset.asstr()[rows] if dataset.dtype.kind == "O" else dataset[rows]
        if "labels" in dataset.attrs:  # -1 picks the last, which is empty
            values = np.array([*dataset.attrs["labels"], ""], dtype=object)[values]
        columns[dataset.attrs["name"]] = values
    return pd.DataFrame(columns)


def _part(table: h5py.Group) -> Part:
    units = {dataset.attrs["name"]: dataset.attrs["unit"] for dataset in table.values()}
    return Part(table.attrs["title"], read_frame(table), table.attrs["role"], units)


def _array(dataset: h5py.Dataset) -> LabelledArray:
    attrs = dataset.attrs
    labels = {name: attrs[name].tolist() for name in attrs if name not in ("axes", "unit")}
    return LabelledArray(dataset[()], tuple(attrs["axes"]), labels, attrs["unit"])
