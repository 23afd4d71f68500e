"""Users' files as typed rows: cells, sheets and encodings. It knows nothing of HIV."""
