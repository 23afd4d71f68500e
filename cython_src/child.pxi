# A child's state, and the clocks that cross quiet months in one draw.
#
# A monthly risk p is a rate -ln(1 - p). A threshold is drawn from the exponential distribution,
# and the event comes when the summed rates pass it: in each month with exactly the risk p. What is
# left of it carries over when the rate changes, which gives strategies common random numbers.

cdef enum Purpose:  # Never renumber: a seed must keep its children.
    FOR_ENTRY, FOR_NON_AIDS, FOR_EVENTS, FOR_CHRONIC, FOR_CAUSE
    FOR_LINKAGE, FOR_RETENTION, FOR_ILLNESS, FOR_LINES
    FOR_MOTHER, FOR_INFECTION, FOR_TESTS

cdef struct Child:
    Py_ssize_t record  # its row among the chunk's records
    Stream stream, entry_stream, event_stream, chronic_stream
    int month  # age, and so the number of the month that comes next
    int sex
    double cd4
    int stratum  # of CD4
    int past_events  # a bit for each type
    double event_threshold, chronic_threshold  # the hazard left until the next of each
    int non_aids_month  # of death from other causes, or NEVER
    int event  # in the month just ended, or NONE
    int cause  # of death, or NONE

    # Care comes at a month's end, so its times are the ages that the child then turns.
    Status status, status_when_lost
    int treatment
    bint events_matter  # to care
    int care_age  # when care must next look at the child, unless an event comes first
    int retention_age  # of the next loss or return
    int visit_age  # of the first regular visit that is not yet counted
    int line  # NONE before the first, and one past the last after stopping
    int line_age, failure_age  # of the line's start, and of its late failure
    int phase  # of the gain in CD4 on this line
    double peak_cd4  # since the line began
    Stream retention_stream, illness_stream, line_stream

    int mother_cd4, prophylaxis
    int weaning_age, orphan_age  # the first months without breastfeeding, and without a mother
    int route, infection_month
    int test_step  # the next one
    int cascade  # a bit for each step reached


cdef inline int months_to_pass(double threshold, double rate, int months) noexcept nogil:
    """The quiet months before a threshold is passed, given that it is within `months`."""
    return min(<int>(threshold / rate), months - 1)


cdef inline int draw_months(Stream* stream, double rate) noexcept nogil:
    """The months that pass before one in which a constant risk strikes."""
    cdef double threshold = draw_exponential(stream)
    return <int>(threshold / rate) if threshold < rate * NEVER else NEVER


cdef inline int month_of(
    const double* hazard, int start, int end, double threshold
) noexcept nogil:
    """The month in which a summed hazard passes a threshold, given that it does before `end`."""
    cdef int half, months = end - start
    while months > 1:
        half = months // 2
        start += half * (threshold >= hazard[start + half])
        months -= half
    return start


cdef inline int feeding_in(Child* child, int month) noexcept nogil:
    return (month >= child.weaning_age) + (month >= child.orphan_age)


cdef inline int pick(const double* cdf, int choices, double uniform) noexcept nogil:
    """The choice that a uniform number falls on. It counts, since a branch here is slow."""
    cdef int choice, picked = 0
    for choice in range(choices - 1):
        picked += uniform >= cdf[choice]
    return picked
