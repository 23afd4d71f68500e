# Counting. All counts share one matrix, [row, month]; cepac/engine/counts.py names the rows.
#
# A stay of many months costs two additions: +1 where it starts and -1 where it ends. A running
# sum at the end of the chunk turns these into the number present in each month.

cdef struct Rows:  # the first row of each table
    int alive, uninfected, nurture, had_event, on_line
    int dying, deaths, events, first_events, dying_with_event, girls
    int dying_on_line, line_starts, care_steps, services
    int dying_uninfected, infections, mothers, mother_deaths
    int tests, test_errors, test_results, cascade

cdef struct Record:  # the column of each field in a child's record
    int female, cd4_pct, exit_age_months, cause_of_death, events, age_months_at_first
    int months, months_on, age_months_at_start_of, number_of
    int number_of_tests, route, infection_age_months
    int mother_cd4, prophylaxis, weaning_age_months, orphan_age_months


@cython.final
cdef class Tally:
    cdef long long[:, ::1] counts
    cdef Rows rows
    cdef int strata, stay_rows, service_rows, entry_month, end_month
    cdef bint keeps_records, keeps_cd4, keeps_cascade
    cdef double[:, ::1] records  # [child, field]
    cdef Record fields
    cdef double[::1] cd4_by_month

    def __init__(self, layout, counts, records, cd4_by_month):
        if counts.shape != layout.shape[1:]:
            raise ValueError("the counts do not have their layout's shape")
        self.counts = counts
        self.rows = layout.first_rows
        self.strata = layout.sizes["stratum"]
        self.stay_rows = layout.stay_rows
        self.service_rows = layout.sizes["service"]
        self.entry_month, self.end_month = layout.entry_month, layout.end_month
        self.keeps_cascade = layout.sizes["route"] > 0
        self.keeps_records = records is not None
        self.records = records
        self.fields = layout.record_columns
        self.keeps_cd4 = cd4_by_month is not None
        self.cd4_by_month = cd4_by_month


cdef inline void count(Tally tally, int row, int month, int children) noexcept nogil:
    tally.counts[row, month] += children


cdef inline void count_stay(Tally tally, int row, int start, int end) noexcept nogil:
    count(tally, row, start, 1)
    count(tally, row, end, -1)


cdef inline void count_by_type(
    Tally tally, int first_row, int types, int type_count, int month, int children
) noexcept nogil:
    """Count in the row of each type whose bit is set in `types`."""
    cdef int kind
    for kind in range(type_count):
        count(tally, first_row + kind, month, children * (types >> kind & 1))


cdef void sum_stays(Tally tally) noexcept nogil:
    cdef int row, month
    cdef long long present
    for row in range(tally.stay_rows):
        present = 0
        for month in range(tally.counts.shape[1]):
            present += tally.counts[row, month]
            tally.counts[row, month] = present


cdef void sum_services(Tally tally, int interval) noexcept nogil:
    """A run of regular visits is counted as a stay is, with a sum that strides by the interval."""
    cdef int row, month
    for row in range(tally.rows.services, tally.rows.services + tally.service_rows):
        for month in range(interval, tally.end_month):
            tally.counts[row, month] += tally.counts[row, month - interval]
        tally.counts[row, tally.end_month] = 0
