"""The writers of each child's record."""

from cepac.storage.hdf5 import RecordWriter, copy_records

__all__ = ["RecordWriter", "copy_records"]
