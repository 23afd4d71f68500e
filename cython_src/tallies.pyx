"""The loops of cepac/engine/tallies.py, which pass over counts that are mostly zeros."""

import threading

import numpy as np

cdef enum:
    BLOCK = 16  # of columns, which one test can show to be empty

_scratch = threading.local()


def take_nonzero(long long[:, ::1] matrix):
    """The rows' starts, columns and amounts of all but the zeros. It leaves only zeros behind."""
    cdef int row, column, block, end, found = 0, width = matrix.shape[1]
    cdef long long bits
    cdef long long* cells
    starts = np.zeros(matrix.shape[0] + 1, np.intc)
    # Fresh memory is slow, so a thread keeps its own. Only what is written to is paid for.
    room = matrix.shape[0] * width + 1
    if len(getattr(_scratch, "columns", ())) < room:
        _scratch.amounts, _scratch.columns = np.empty(room, np.longlong), np.empty(room, np.intc)
    columns, amounts = _scratch.columns, _scratch.amounts
    cdef int[::1] own_starts = starts, own_columns = columns
    cdef long long[::1] own_amounts = amounts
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
                    own_columns[found], own_amounts[found] = column, cells[column]
                    found += cells[column] != 0
                    cells[column] = 0
                block = end
            own_starts[row + 1] = found
    return starts, columns[:found].copy(), amounts[:found].copy()


def add_to(
    long long[:, ::1] matrix, const int[::1] starts, const int[::1] columns,
    const long long[::1] amounts,
):
    cdef int row, at
    with nogil:
        for row in range(matrix.shape[0]):
            for at in range(starts[row], starts[row + 1]):
                matrix[row, columns[at]] += amounts[at]


def sum_runs(long long[:, :] matrix, const int[::1] strides):
    """Turn changes into counts, by a running sum over every so many columns of each row."""
    cdef int row, column
    with nogil:
        for row in range(matrix.shape[0]):
            for column in range(strides[row], matrix.shape[1] if strides[row] else 0):
                matrix[row, column] += matrix[row, column - strides[row]]


def weigh(tallies, weighting, const int[::1] kind_rows):
    """For each of the weighting's sums of rows, its worth as [sum, (plain, discounted)]."""
    cdef const int[::1] starts = tallies.starts, columns = tallies.columns
    cdef const long long[::1] amounts = tallies.amounts
    cdef const int[::1] row_starts = weighting.row_starts, rows = weighting.rows
    cdef const int[::1] strides = weighting.strides, discount_rows = weighting.discount_rows
    cdef const double[:, ::1] weights = weighting.weights, discounts = weighting.discounts
    cdef long long[::1] counts = np.zeros(weighting.width, np.longlong)
    worth = np.zeros((weights.shape[0], 2))
    cdef double[:, ::1] own_worth = worth
    cdef int which, kind, source, row, at, month, stride, first = weighting.first_column
    cdef int earliest, latest, months = weights.shape[1]
    cdef double value, plain, discounted
    with nogil:
        for which in range(weights.shape[0]):
            earliest, latest = counts.shape[0], -1
            for kind in range(kind_rows.shape[0]):
                for source in range(row_starts[which], row_starts[which + 1]):
                    row = kind_rows[kind] + rows[source]
                    if starts[row] < starts[row + 1]:
                        earliest = min(earliest, columns[starts[row]])
                        latest = max(latest, columns[starts[row + 1] - 1])
                    for at in range(starts[row], starts[row + 1]):
                        counts[columns[at]] += amounts[at]
            plain, discounted, stride = 0, 0, strides[which]
            month = max(earliest - first, 0)
            while month < months and first + month <= latest:  # all other counts are 0
                if 0 < stride <= month:
                    counts[first + month] += counts[first + month - stride]
                if counts[first + month]:
                    value = counts[first + month] * weights[which, month]
                    plain += value
                    discounted += value * discounts[discount_rows[which], month]
                    latest = max(latest, first + month + stride)
                month += 1
            own_worth[which, 0], own_worth[which, 1] = plain, discounted
            for at in range(earliest, min(latest + 1, counts.shape[0])):
                counts[at] = 0
    return worth
