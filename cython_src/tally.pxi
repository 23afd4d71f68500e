# Counting. All counts share one matrix, [row, month]; cepac/engine/declared.py names the rows.
#
# A stay of many months costs two additions: +1 where it starts and -1 where it ends. A running
# sum at the end of the chunk turns these into the number present in each month.

cdef struct Rows:  # the first row of each table
    int alive, uninfected, nurture, had_event, on_line
    int dying, deaths, events, first_events, dying_with_event, girls
    int dying_on_line, line_starts, care_steps, services
    int dying_uninfected, infections, mothers, mother_deaths
    int tests, test_errors, test_results, cascade

cdef struct Record:  # the column of each field in a child's record, but for sums of counts
    int female, cd4_pct, exit_age_months, cause_of_death, age_months_at_first
    int age_months_at_start_of, route, infection_age_months
    int mother_cd4, prophylaxis, weaning_age_months, orphan_age_months

cdef struct Sizes:  # of the axes of those names
    int stratum, cause, service, route, cascade_step

cdef enum:
    HISTORIES = YES + 1


@cython.final
cdef class Tally:
    cdef long long[:, ::1] counts  # [row, month]
    cdef Rows rows
    cdef Sizes sizes
    cdef int stay_rows  # how many there are; they come first
    cdef int entry_month, end_month
    cdef bint keeps_records, keeps_cd4
    cdef double[:, ::1] records  # [child, column]
    cdef Record fields
    cdef const int[::1] record_column  # [row]: where a child's own sum of that row goes
    cdef double[::1] cd4_by_month  # of one child, for a trace

    def __init__(self, layout, counts, records, cd4_by_month):
        if counts.shape != layout.shape[1:]:
            raise ValueError("the counts do not have their layout's shape")
        self.counts, self.rows, self.sizes = counts, layout.first_rows, layout.sizes
        if missing := layout.first_rows.keys() - dict(self.rows).keys():
            raise ValueError(f"the kernel's Rows lack {missing}")
        self.stay_rows = layout.stay_rows
        self.entry_month, self.end_month = layout.entry_month, layout.end_month
        self.keeps_records, self.records = records is not None, records
        if self.keeps_records:
            self.fields, self.record_column = layout.record_columns, layout.record_column_of_row
        self.keeps_cd4, self.cd4_by_month = cd4_by_month is not None, cd4_by_month


cdef inline void count(Tally tally, int row, int month, int children) noexcept nogil:
    tally.counts[row, month] += children


cdef inline void count_stay(Tally tally, int row, int start, int end) noexcept nogil:
    count(tally, row, start, 1)
    count(tally, row, end, -1)


cdef inline void count_for(Tally tally, Child* child, int row, int month, int times) noexcept nogil:
    """Count, and add to the child's record if the count is declared with one."""
    count(tally, row, month, times)
    add_to_record(tally, child, row, times)


cdef inline void count_stay_for(
    Tally tally, Child* child, int row, int start, int end
) noexcept nogil:
    count_stay(tally, row, start, end)
    add_to_record(tally, child, row, end - start)


cdef inline void add_to_record(Tally tally, Child* child, int row, int amount) noexcept nogil:
    if tally.keeps_records and tally.record_column[row] != NONE:
        tally.records[child.record, tally.record_column[row]] += amount


cdef inline int has_bit(int bits, int position) noexcept nogil:
    return (bits >> position) & 1


cdef inline void count_by_type(
    Tally tally, int first_row, int types, int type_count, int month, int children
) noexcept nogil:
    """Count in the row of each type whose bit is set in `types`."""
    cdef int kind
    for kind in range(type_count):
        count(tally, first_row + kind, month, children * has_bit(types, kind))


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
    for row in range(tally.rows.services, tally.rows.services + tally.sizes.service):
        for month in range(interval, tally.end_month):
            tally.counts[row, month] += tally.counts[row, month - interval]
        tally.counts[row, tally.end_month] = 0
