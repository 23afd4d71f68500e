"""The loops of cepac/engine/tallies.py, which pass over counts that are mostly zeros."""

import threading

import numpy as np

cdef enum:
    BLOCK = 16  # of columns, which one test can show to be empty

_scratch = threading.local()


def take_nonzero(long long[:, ::1] matrix):
    """Move a matrix's nonzero entries into compressed rows: their starts, columns and amounts."""
    cdef int row, column, block, end, entries = 0, width = matrix.shape[1]
    cdef long long bits
    cdef long long* cells
    starts = np.zeros(matrix.shape[0] + 1, np.intc)
    # Fresh memory is slow, so a thread keeps some. Only what is written to is paid for.
    room = matrix.shape[0] * width + 1
    if len(getattr(_scratch, "columns", ())) < room:
        _scratch.amounts, _scratch.columns = np.empty(room, np.longlong), np.empty(room, np.intc)
    columns, amounts = _scratch.columns, _scratch.amounts
    cdef int[::1] row_starts = starts, entry_columns = columns
    cdef long long[::1] entry_amounts = amounts
    with nogil:
        for row in range(matrix.shape[0]):
            cells, block = &matrix[row, 0], 0
            while block < width:
                end, bits = min(block + BLOCK, width), 1
                if end - block == BLOCK:
                    bits = 0
                    for column in range(BLOCK):
                        bits |= cells[block + column]
                for column in range(block, end if bits else block):
                    entry_columns[entries], entry_amounts[entries] = column, cells[column]
                    entries += cells[column] != 0
                    cells[column] = 0
                block = end
            row_starts[row + 1] = entries
    return starts, columns[:entries].copy(), amounts[:entries].copy()


def add_to(
    long long[:, ::1] matrix, const int[::1] starts, const int[::1] columns,
    const long long[::1] amounts,
):
    cdef int row, entry
    with nogil:
        for row in range(matrix.shape[0]):
            for entry in range(starts[row], starts[row + 1]):
                matrix[row, columns[entry]] += amounts[entry]


def sum_runs(long long[:, :] matrix, const int[::1] strides):
    """Turn changes into counts, by a running sum over every so many columns of each row."""
    cdef int row, column
    with nogil:
        for row in range(matrix.shape[0]):
            for column in range(strides[row], matrix.shape[1] if strides[row] else 0):
                matrix[row, column] += matrix[row, column - strides[row]]


def weigh(tallies, weighting, const int[::1] kind_rows):
    """Total the tallies of each of a Weighting's sums of rows: [sum, (plain, discounted)]."""
    cdef const int[::1] starts = tallies.starts, columns = tallies.columns
    cdef const long long[::1] amounts = tallies.amounts
    cdef const int[::1] row_starts = weighting.row_starts, rows = weighting.rows
    cdef const int[::1] strides = weighting.strides, discount_rows = weighting.discount_rows
    cdef const double[:, ::1] weights = weighting.weights, discounts = weighting.discounts
    cdef const int[::1] weighted_months = weighting.weighted_months
    cdef long long[::1] counts = np.zeros(weighting.width, np.longlong)
    worth = np.zeros((weights.shape[0], 2))
    cdef double[:, ::1] worth_view = worth
    cdef int index, kind, source, row, entry, month, stride, first = weighting.first_column
    cdef int earliest, latest, months
    cdef double value, plain, discounted
    with nogil:
        for index in range(weights.shape[0]):
            earliest, latest, months = counts.shape[0], -1, weighted_months[index]
            for kind in range(kind_rows.shape[0]):
                for source in range(row_starts[index], row_starts[index + 1]):
                    row = kind_rows[kind] + rows[source]
                    if starts[row] < starts[row + 1]:
                        earliest = min(earliest, columns[starts[row]])
                        latest = max(latest, columns[starts[row + 1] - 1])
                    for entry in range(starts[row], starts[row + 1]):
                        if columns[entry] >= first + months:
                            break
                        counts[columns[entry]] += amounts[entry]
            plain, discounted, stride = 0, 0, strides[index]
            month = max(earliest - first, 0)
            while month < months and first + month <= latest:  # all other counts are 0
                if 0 < stride <= month:
                    counts[first + month] += counts[first + month - stride]
                if counts[first + month]:
                    value = counts[first + month] * weights[index, month]
                    plain += value
                    discounted += value * discounts[discount_rows[index], month]
                    latest = max(latest, first + month + stride)
                month += 1
            worth_view[index, 0], worth_view[index, 1] = plain, discounted
            for entry in range(earliest, min(latest + 1, first + months)):
                counts[entry] = 0
    return worth
