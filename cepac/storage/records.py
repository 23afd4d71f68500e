"""A row for each child, streamed to HDF5 a chunk at a time."""

import h5py
import numpy as np

from cepac._typing import Array
from cepac.engine.declared import RECORD_FIELDS, Fact
from cepac.engine.layout import Layout, RecordColumn
from cepac.engine.rates import CD4_SCALE
from cepac.storage import hdf5
from cepac.storage.hdf5_writer import Writer

_STORED_CHUNK_ROWS = 32_768
_LEAST_WRITTEN_ROWS = 2_000  # each write of a column is slow, whatever its length


class RecordWriter:
    def __init__(self, writer: Writer, layout: Layout, children: int) -> None:
        self._writer, self._written, self._datasets = writer, 0, {}
        self._children, self._waiting = children, list[Array]()
        with writer.step() as file:
            table = file.create_group(hdf5.RECORDS, track_order=True)
            for position, column in enumerate(layout.record):
                if layout.shows(declared := RECORD_FIELDS[column.field]):
                    self._datasets[position] = _add_column(table, column, children)
                    if isinstance(declared, Fact) and declared.codes:
                        self._datasets[position].attrs["labels"] = layout.labels[declared.codes]

    def append(self, records: Array) -> None:
        """Add the next children. A few wait for more, unless the last child is among them."""
        self._waiting.append(records)
        waiting = sum(map(len, self._waiting))
        if waiting >= _LEAST_WRITTEN_ROWS or self._written + waiting == self._children:
            self._write(np.concatenate(self._waiting) if self._waiting[1:] else records)
            self._waiting = []

    def _write(self, records: Array) -> None:
        rows = slice(self._written, self._written + len(records))
        with self._writer.step():
            for position, dataset in self._datasets.items():
                values = records[:, position]
                if dataset.dtype.kind == "f":
                    values = np.where(values < 0, np.nan, values / CD4_SCALE)
                dataset[rows] = values.astype(dataset.dtype)
        self._written = rows.stop


def _add_column(table: h5py.Group, column: RecordColumn, children: int) -> h5py.Dataset:
    # 32 bits, so that a user's arithmetic on a column does not overflow.
    dtype = np.dtype(float if column.field == "cd4_pct" else np.int32)
    return hdf5.add_column(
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
        table = file.create_group(hdf5.RECORDS, track_order=True)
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
