"""Writing files safely: results in HDF5, CSV files and workbooks."""
