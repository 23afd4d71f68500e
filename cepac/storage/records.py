"""A row for each child, streamed to HDF5 a chunk at a time."""

from collections.abc import Iterator

import h5py
import numpy as np

from cepac._typing import Array
from cepac.engine.counts import CD4_SCALE, RECORD_FIELDS, Layout
from cepac.outcomes.units import unit_of
from cepac.storage import hdf5
from cepac.storage.hdf5_writer import Writer

_STORED_CHUNK_ROWS = 32_768
_CODED = {
    "cause_of_death": "cause",
    "route": "route",
    "mother_cd4": "mother_cd4",
    "prophylaxis": "prophylaxis",
}
# Fields that are left out of a scenario that lacks this axis.
_NEEDS = _CODED | {
    "months": "care_step",
    "infection_age_months": "route",
    "weaning_age_months": "nurture",
    "orphan_age_months": "nurture",
}


class RecordWriter:
    def __init__(self, writer: Writer, layout: Layout, children: int) -> None:
        self._writer, self._layout, self._written = writer, layout, 0
        with writer.step() as file:
            self._add_columns(file.create_group(hdf5.RECORDS, track_order=True), children)

    def _add_columns(self, table: h5py.Group, children: int) -> None:
        layout = self._layout
        self._datasets = {
            name: hdf5.add_column(
                table,
                name,
                unit_of(name),
                shape=(children,),
                dtype=values.dtype,
                chunks=(min(children, _STORED_CHUNK_ROWS),),
                compression="gzip",
                compression_opts=1,
                shuffle=True,
                rdcc_nbytes=2 * _STORED_CHUNK_ROWS * values.itemsize,
            )
            for name, values in self._columns(layout.blank_records(0))
        }
        for field, axis in _CODED.items():
            if field in self._datasets:
                self._datasets[field].attrs["labels"] = layout.labels[axis]

    def append(self, records: Array) -> None:
        rows = slice(self._written, self._written + len(records))
        with self._writer.step():
            for name, values in self._columns(records):
                self._datasets[name][rows] = values
        self._written = rows.stop

    def _columns(self, records: Array) -> Iterator[tuple[str, Array]]:
        layout = self._layout
        for field, axes in RECORD_FIELDS.items():
            values = layout.record_field(records, field)
            if field in _NEEDS and not layout.labels[_NEEDS[field]]:
                continue
            if field == "cd4_pct":
                yield field, np.where(values < 0, np.nan, values / CD4_SCALE)[:, 0]
                continue
            names = [f"{field}_{label}" for label in layout.labels[axes[0]]] if axes else [field]
            # 32 bits, so that a user's arithmetic on a column does not overflow.
            yield from zip(names, values.T.astype(np.int32), strict=True)


def copy_records(records: h5py.Group, writer: Writer) -> None:
    """To another file, a stored chunk at a time and without unpacking it."""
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
