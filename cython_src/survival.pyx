"""Exact survival from HIV for many sets of inputs at once: the inner loop of every fit.

It is the method of cepac/engine/exact.py, keeping only who is alive.
"""

from libc.math cimport INFINITY, M_SQRT1_2, erfc

import numpy as np


def hiv_survival(
    const double[::1] cd4_mean,  # [set]
    const double[::1] cd4_sd,  # [set]
    const double[:, ::1] fallen,  # [set, month]: CD4 lost before the month
    const double[::1] acute_multiplier,  # [set]
    const double[:, ::1] chronic_multiplier,  # [set, month]
    disease,  # as the kernel has it
    const double[:, ::1] event_chance,  # [month, stratum]
    const double[:, ::1] acute_chance,  # [month, stratum], of an event and death from it
    const double[:, :, ::1] chronic_risk,  # [month, stratum, history]
    const unsigned char[::1] wanted,  # [month]
):
    """The share alive at the end of each wanted month, [set, month]."""
    cdef const double[::1] edges = disease.cd4_edges[0, 1:-1]  # between the strata
    cdef double limit = disease.cd4_limit
    cdef bint chronic_in_event_month = disease.chronic_in_event_month
    cdef Py_ssize_t months = fallen.shape[1], strata = edges.shape[0] + 1
    cdef Py_ssize_t intervals = months * (strata - 1) + 1
    survival = np.full((fallen.shape[0], months), np.nan)
    cdef double[:, ::1] alive_after = survival
    cdef double[::1] without = np.empty(intervals), with_history = np.empty(intervals)
    cdef Py_ssize_t[:, ::1] first = np.zeros((strata + 1, months), np.intp)
    cdef Py_ssize_t[::1] next_month = np.empty(strata, np.intp)
    cdef Py_ssize_t row, month, stratum, interval
    cdef double quiet, ill, lives, lives_again, stays, moves, stays_again, total, multiplier
    first[strata, :] = intervals

    with nogil:
        for row in range(fallen.shape[0]):
            cut_entry_axis(
                cd4_mean[row], cd4_sd[row], limit, edges, fallen[row], without, first, next_month
            )
            with_history[:] = 0
            for month in range(months):
                multiplier = chronic_multiplier[row, month]
                for stratum in range(strata):
                    quiet = 1 - event_chance[month, stratum]
                    ill = 1 - quiet - acute_multiplier[row] * acute_chance[month, stratum]
                    lives = 1 - multiplier * chronic_risk[month, stratum, 0]
                    lives_again = 1 - multiplier * chronic_risk[month, stratum, 1]
                    stays = quiet * lives
                    moves = ill * (lives if chronic_in_event_month else 1)
                    stays_again = quiet * lives_again
                    stays_again += ill * (lives_again if chronic_in_event_month else 1)
                    for interval in range(first[stratum, month], first[stratum + 1, month]):
                        with_history[interval] = (
                            with_history[interval] * stays_again + without[interval] * moves
                        )
                        without[interval] *= stays
                if wanted[month]:
                    total = 0
                    for interval in range(intervals):
                        total += without[interval] + with_history[interval]
                    alive_after[row, month] = max(total, 0.0)
    return survival


cdef void cut_entry_axis(
    double mean, double sd, double limit, const double[::1] edges, const double[::1] fallen,
    double[::1] weights, Py_ssize_t[:, ::1] first, Py_ssize_t[::1] next_month,
) noexcept nogil:
    """Give each interval its share of the cohort, and each stratum its first interval by month.

    Each edge's cuts rise with the month, so merging them puts them all in order.
    """
    cdef Py_ssize_t interval, edge, lowest = 0
    cdef double cut, above = 1, at_or_above
    next_month[:] = 0
    for interval in range(1, weights.shape[0]):
        cut = INFINITY
        for edge in range(edges.shape[0]):
            if next_month[edge] < fallen.shape[0] and edges[edge] + fallen[next_month[edge]] < cut:
                cut, lowest = edges[edge] + fallen[next_month[edge]], edge
        first[lowest + 1, next_month[lowest]] = interval
        next_month[lowest] += 1
        if cut > limit:
            at_or_above = 0
        elif sd > 0:
            at_or_above = erfc((cut - mean) / sd * M_SQRT1_2) / 2
        else:
            at_or_above = mean >= cut
        weights[interval - 1], above = above - at_or_above, at_or_above
    weights[weights.shape[0] - 1] = above
