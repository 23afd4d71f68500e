# The tally. All counts share one matrix, [row, month]; cepac/engine/declared.py names the rows.
#
# A stay of many months costs two additions: +1 where it starts and -1 where it ends. A running
# sum, in cepac/engine/tallies.py, turns these into the number present in each month.
#
# Where children enter at several ages, further columns count everything a second time, in cells:
# the months since entry, within each band of ages over which no price changes.

cdef struct Rows:  # the first row of each table
    int alive, uninfected, nurture, had_event, on_line
    int dying, deaths, events, first_events, dying_with_event, entrants, girls
    int dying_on_line, line_starts, care_steps, services
    int dying_uninfected, infections, mothers, mother_deaths
    int tests, test_errors, test_results, cascade
    int resistant, art_steps, switches, toxicities, on_course, courses, reached, doses
    int cd4, ending, ending_on_line, ending_resistant
    int infections_by_mother, mother_steps, mother_on_art, squared_weights, first_steps

cdef struct Record:  # the column of each field in a child's record, but for sums of counts
    int female, cd4_pct, exit_age_months, cause_of_death, age_months_at_first
    int age_months_at_start_of, route, infection_age_months
    int mother_cd4, prophylaxis, weaning_age_months, orphan_age_months
    int group, entry_age_months, adherence_class

cdef struct Sizes:  # of the axes of those names
    int stratum, cause, service, route, cascade_step, mother_state

cdef enum:
    HISTORIES = YES + 1
    SERVICES = VIRAL_LOAD_TESTS + 1

cdef double CD4_SUM_SCALE = 1e-5  # to ten-thousandths of a point or cell, so that no sum overflows


@cython.final
cdef class Tally:
    cdef long long[:, ::1] counts  # [row, month]
    cdef Rows rows
    cdef Sizes sizes
    cdef int entry_month, weight  # of the present child
    cdef int end_month
    cdef bint has_cells
    cdef const int[::1] cell_of_age  # [month]: the column, for a child who entered at birth
    cdef const int[::1] price_band_end  # [month]
    cdef int interval[<int>SERVICES]  # in months, between regular ones
    cdef bint keeps_records, keeps_cd4
    cdef double[:, ::1] records  # [child, column]
    cdef Record fields
    cdef const int[::1] record_column  # [row]: where a child's sum of that row goes
    cdef double[::1] cd4_by_month  # of one child, for a trace

    def __init__(self, layout, counts, records, cd4_by_month):
        if counts.shape != layout.shape[1:]:
            raise ValueError("the counts do not have their layout's shape")
        self.counts, self.rows, self.sizes = counts, layout.first_rows, layout.sizes
        if missing := layout.first_rows.keys() - dict(self.rows).keys():
            raise ValueError(f"the kernel's Rows lack {missing}")
        self.end_month, self.has_cells = layout.end_month, layout.has_cells
        if self.has_cells:
            self.cell_of_age, self.price_band_end = layout.cells.of_age, layout.cells.band_end
        self.interval = layout.service_intervals
        self.keeps_records, self.records = records is not None, records
        if self.keeps_records:
            self.fields, self.record_column = layout.record_columns, layout.record_column_of_row
        self.keeps_cd4, self.cd4_by_month = cd4_by_month is not None, cd4_by_month


cdef inline void add(Tally tally, int row, int column, long long amount) noexcept nogil:
    tally.counts[row, column] += amount * tally.weight


cdef inline void count(Tally tally, int row, int month, int children) noexcept nogil:
    add(tally, row, month, children)
    if tally.has_cells:
        add(tally, row, tally.cell_of_age[month] - tally.entry_month, children)


cdef inline void count_stay(Tally tally, int row, int start, int end) noexcept nogil:
    add(tally, row, start, 1)
    add(tally, row, end, -1)
    if tally.has_cells:
        add_to_cells(tally, row, start, end)


cdef void add_to_cells(Tally tally, int row, int start, int end) noexcept nogil:
    while start < end:
        add_within_band(tally, row, start, min(tally.price_band_end[start], end), 1)
        start = tally.price_band_end[start]


cdef inline void count_stay_in_band(
    Tally tally, Child* child, int row, int start, int end
) noexcept nogil:
    """Count and record a stay that is known to lie within one band of prices."""
    add(tally, row, start, 1)
    add(tally, row, end, -1)
    add_to_record(tally, child, row, end - start)
    if tally.has_cells:
        add_within_band(tally, row, start, end, 1)


cdef inline void add_within_band(
    Tally tally, int row, int start, int end, long long amount
) noexcept nogil:
    cdef int cell = tally.cell_of_age[start] - tally.entry_month
    add(tally, row, cell, amount)
    add(tally, row, cell + end - start, -amount)


cdef inline void add_cd4(Tally tally, double cd4, double slope, int start, int end) noexcept nogil:
    """Add a straight line of CD4 as two stays: of its level at entry, and of its slope."""
    cdef long long step = <long long>(slope * CD4_SUM_SCALE + copysign(0.5, slope))
    cdef long long level = <long long>(cd4 * CD4_SUM_SCALE + 0.5)
    level -= step * (start - tally.entry_month)
    add_within_band(tally, tally.rows.cd4 + LEVEL, start, end, level)
    if step:
        add_within_band(tally, tally.rows.cd4 + SLOPE, start, end, step)


cdef inline void count_service(
    Tally tally, Child* child, Service service, int age, bint is_given
) noexcept nogil:
    """Count one visit or test, as a run of one. Adding 0 for none is quicker than a branch."""
    cdef int row = tally.rows.services + service, month = month_ended(tally, age)
    cdef int cell, interval = tally.interval[<int>service]
    add(tally, row, month, is_given)
    add(tally, row, min(month + interval, tally.end_month), -is_given)
    add_to_record(tally, child, row, is_given)
    if tally.has_cells:
        cell = tally.cell_of_age[month] - tally.entry_month
        add(tally, row, cell, is_given)
        add(tally, row, min(cell + interval, tally.counts.shape[1] - 1), -is_given)


cdef inline void count_services(
    Tally tally, Child* child, Service service, int first_age, int times
) noexcept nogil:
    """Count a run of regular visits or tests like a stay, whose sum strides by their interval."""
    cdef int row = tally.rows.services + service, month = month_ended(tally, first_age)
    add(tally, row, month, 1)
    add(tally, row, min(month + times * tally.interval[<int>service], tally.end_month), -1)
    add_to_record(tally, child, row, times)
    if tally.has_cells:
        add_run_to_cells(tally, row, month, times, tally.interval[<int>service])


cdef inline void add_run_to_cells(
    Tally tally, int row, int month, int times, int interval
) noexcept nogil:
    cdef int cell, in_band
    while times > 0:
        cell = tally.cell_of_age[month] - tally.entry_month
        in_band = times
        if month + (times - 1) * interval >= tally.price_band_end[month]:
            in_band = times_before(month, interval, tally.price_band_end[month])
        add(tally, row, cell, 1)
        add(tally, row, min(cell + in_band * interval, tally.counts.shape[1] - 1), -1)
        month, times = month + in_band * interval, times - in_band


cdef inline int month_ended(Tally tally, int age) noexcept nogil:
    """The month in which care at this age is counted: the one just ended, or else the first."""
    return max(age - 1, tally.entry_month)


cdef inline void count_at_month_end(Tally tally, Child* child, int row) noexcept nogil:
    count_for(tally, child, row, month_ended(tally, child.month), 1)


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


cdef inline void record(Tally tally, Child* child, int column, double value) noexcept nogil:
    if tally.keeps_records:
        tally.records[child.record, column] = value


cdef inline int has_bit(int bits, int position) noexcept nogil:
    return (bits >> position) & 1
