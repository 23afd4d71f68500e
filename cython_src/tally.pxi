# The tally. All counts share one matrix, [row, month]; cepac/engine/declared.py names the rows.
#
# A stay of many months costs two additions: +1 where it starts and -1 where it ends. A running
# sum, in cepac/engine/tallies.py, turns these into the number present in each month.
#
# Where children enter at several ages, further columns count everything a second time, in cells:
# the months since entry, within each band of ages over which no price changes.
# A population's cells are months since a date instead, and only they are read.

cdef struct Rows:  # the first row of each table
    int alive, uninfected, nurture, had_event, on_line
    int dying, deaths, events, first_events, dying_with_event, entrants, girls
    int dying_on_line, line_starts, care_steps, services
    int dying_uninfected, infections, mothers, mother_deaths
    int tests, test_errors, test_results, cascade
    int resistant, art_steps, switches, toxicities, on_course, courses, reached, doses
    int cd4, ending, ending_on_line, ending_resistant
    int infections_by_mother, mother_steps, mother_on_art, squared_weights, first_steps
    int first_suppressions

cdef struct Record:  # the column of each field in a child's record, but for sums of counts
    int female, cd4_pct, exit_age_months, cause_of_death, age_months_at_first
    int age_months_at_start_of, route, infection_age_months
    int mother_cd4, prophylaxis, weaning_age_months, orphan_age_months
    int group, entry_age_months, adherence_class

cdef struct Sizes:  # of the axes of those names
    int stratum, event, cause, service, route, cascade_step, mother_state

cdef enum:
    HISTORIES = YES + 1
    SERVICES = VIRAL_LOAD_TESTS + 1

cdef double CD4_SUM_SCALE = 1e-5  # to ten-thousandths of a point or cell, so that no sum overflows


cdef class FullTally:
    cdef long long[:, ::1] counts  # [row, month]
    cdef Rows rows
    cdef Sizes sizes
    cdef int entry_month, origin_age  # of the present child. Its cells count from the second.
    cdef long long weight
    cdef Py_ssize_t record  # its row among the records
    cdef int end_month
    cdef bint has_cells, is_dated
    cdef const int[::1] cell_of_age  # [month]: the column, for a child who entered at birth
    cdef const int[::1] price_band_end  # [month]
    cdef int interval[<int>SERVICES]  # in months, between regular ones
    cdef bint keeps_records
    cdef double[:, ::1] records  # [child, column]
    cdef Record fields
    cdef const int[::1] record_column  # [row]: where a child's sum of that row goes
    cdef double[::1] cd4_by_month  # of one child with a record, for a trace

    def __init__(self, layout, counts, records, cd4_by_month):
        if counts.shape != layout.shape[1:]:
            raise ValueError("the counts do not have their layout's shape")
        self.counts, self.rows, self.sizes = counts, layout.first_rows, layout.sizes
        if missing := layout.first_rows.keys() - dict(self.rows).keys():
            raise ValueError(f"the kernel's Rows lack {missing}")
        self.end_month, self.is_dated = layout.end_month, layout.is_dated
        self.has_cells = layout.has_cells and not isinstance(self, PlainTally)
        if self.has_cells:
            self.cell_of_age, self.price_band_end = layout.cells.of_age, layout.cells.band_end
        self.interval = layout.service_intervals
        self.keeps_records, self.records = records is not None, records
        if self.keeps_records:
            self.fields, self.record_column = layout.record_columns, layout.record_column_of_row
        self.cd4_by_month = cd4_by_month


cdef class PlainTally(FullTally):
    """A tally with no cells, records or weights, for which the compiler drops their code."""


# A function that takes a Tally is compiled for each class. One that takes a FullTally serves both.
ctypedef fused Tally:
    PlainTally
    FullTally


cdef inline bint has_cells(Tally tally) noexcept nogil:
    return Tally is FullTally and tally.has_cells


cdef inline bint is_by_entry(Tally tally) noexcept nogil:
    return has_cells(tally) and not tally.is_dated


cdef inline bint keeps_records(Tally tally) noexcept nogil:
    return Tally is FullTally and unlikely(tally.keeps_records)


cdef inline void add(Tally tally, int row, int column, long long amount) noexcept nogil:
    tally.counts[row, column] += amount * tally.weight if Tally is FullTally else amount


cdef inline void count(Tally tally, int row, int month, int times) noexcept nogil:
    """Count something in its month, in its cell, and in the child's record if it has a place."""
    add(tally, row, month, times)
    add_to_record(tally, row, times)
    if has_cells(tally):
        add(tally, row, tally.cell_of_age[month] - tally.origin_age, times)


cdef inline void count_at_month_end(Tally tally, Child* child, int row) noexcept nogil:
    """Count care in the month that it ends, and care at entry in the first."""
    count(tally, row, max(child.month - 1, tally.entry_month), 1)


cdef inline void count_stay(Tally tally, int row, int start, int end) noexcept nogil:
    add(tally, row, start, 1)
    add(tally, row, end, -1)
    add_to_record(tally, row, end - start)
    if has_cells(tally):
        add_run_to_cells(tally, row, start, end - start, 1, 1)


cdef void count_services(Tally tally, int service, int age, int times, int amount) noexcept nogil:
    """Count `amount` of a visit or test at this age, and at each regular interval, so many times.

    It is counted as a stay is, and summed with the interval as the stride. An amount of 0 spares
    the caller a branch on chance, which is slow.
    """
    cdef int row = tally.rows.services + service, month = max(age - 1, tally.entry_month)
    cdef int time, interval = tally.interval[service]
    if has_cells(tally) and tally.is_dated:  # The interval may change, so there is no stride.
        for time in range(times):
            count(tally, row, month + time * interval, amount)
        return
    add(tally, row, month, amount)
    add(tally, row, min(month + times * interval, tally.end_month), -amount)
    add_to_record(tally, row, times * amount)
    if has_cells(tally):
        add_run_to_cells(tally, row, month, times, interval, amount)


cdef inline void add_run_to_cells(
    Tally tally, int row, int month, int times, int interval, int amount
) noexcept nogil:
    """Add a regular series to the cells of each band of prices that it passes through."""
    cdef int cell, in_band
    while times > 0:
        cell, in_band = tally.cell_of_age[month] - tally.origin_age, times
        if times > 1 and month + (times - 1) * interval >= tally.price_band_end[month]:
            in_band = times_before(month, interval, tally.price_band_end[month])
        add(tally, row, cell, amount)
        add(tally, row, min(cell + in_band * interval, tally.counts.shape[1] - 1), -amount)
        month, times = month + in_band * interval, times - in_band


cdef void add_to_cells(Tally tally, int row, int start, int end, long long amount) noexcept nogil:
    """Add a stay that lies within one band of prices to its cells."""
    cdef int cell = tally.cell_of_age[start] - tally.origin_age
    add(tally, row, cell, amount)
    add(tally, row, cell + end - start, -amount)


cdef inline void add_cd4(Tally tally, double cd4, double slope, int start, int end) noexcept nogil:
    """Add a straight line of CD4 as two stays: of its level at entry, and of its slope."""
    cdef long long step = <long long>(slope * CD4_SUM_SCALE + copysign(0.5, slope))
    cdef long long level = <long long>(cd4 * CD4_SUM_SCALE + 0.5)
    level -= step * (start - tally.entry_month)
    add_to_cells(tally, tally.rows.cd4 + LEVEL, start, end, level)
    if step:
        add_to_cells(tally, tally.rows.cd4 + SLOPE, start, end, step)


cdef inline void add_to_record(Tally tally, int row, int amount) noexcept nogil:
    if keeps_records(tally) and tally.record_column[row] != NONE:
        tally.records[tally.record, tally.record_column[row]] += amount


cdef inline void record(Tally tally, int column, double value) noexcept nogil:
    if keeps_records(tally):
        tally.records[tally.record, column] = value
