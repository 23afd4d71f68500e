# A child's state, and the clocks that cross quiet months in one draw.
#
# A monthly risk p is a rate -ln(1 - p). Drawing once from the exponential distribution, and
# spending that "budget" at each month's rate, strikes in each month with exactly the risk p.
# What is left carries over when the rate changes, so two strategies meet the same luck.

cdef enum Purpose:  # Never renumber: a seed must keep its children.
    FOR_ENTRY, FOR_NON_AIDS, FOR_EVENTS, FOR_CHRONIC, FOR_CAUSE
    FOR_LINKAGE, FOR_RETENTION, FOR_ILLNESS, FOR_LINES
    FOR_MOTHER, FOR_INFECTION, FOR_TESTS

cdef enum Cause:
    ACUTE, CHRONIC, NON_AIDS

cdef enum Status:
    NOT_IN_CARE, IN_CARE, SUPPRESSED, FAILING, LOST

cdef enum Treatment:
    UNTREATED, CARED_FOR, ON_ART

cdef enum Route:
    NEVER_INFECTED, AT_ENTRY, IN_UTERO, AT_DELIVERY, BY_BREASTFEEDING

cdef enum Nurture:
    BREASTFED, NOT_BREASTFED, ORPHANED

cdef enum CascadeStep:
    BORN, TESTED, RESULT_RETURNED, TESTED_POSITIVE, FALSE_POSITIVE, LINKED_BY_TEST, LINKED
    STARTED_ART, CASCADE_STEPS

cdef struct Child:
    Py_ssize_t record
    Stream stream, entry_stream, event_stream, chronic_stream
    int month  # age, and so the number of the month that comes next
    int sex
    double cd4
    int stratum
    int past_events  # a bit for each type
    double event_budget, chronic_budget
    int non_aids_month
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
    int line_age, failure_age, phase
    double peak_cd4  # since the line began
    Stream retention_stream, illness_stream, line_stream

    int mother_cd4, prophylaxis
    int weaning_age, orphan_age  # the first months without breastfeeding, and without a mother
    int route, infection_month
    int test_step  # the next one
    int cascade  # a bit for each step reached


cdef inline int months_to_spend(double budget, double rate, int months) noexcept nogil:
    """The quiet months before a budget runs out, given that it does so within `months`."""
    return min(<int>(budget / rate), months - 1)


cdef inline int draw_months(Stream* stream, double rate) noexcept nogil:
    """The months that pass before one in which a constant risk strikes."""
    cdef double budget = draw_exponential(stream)
    return <int>(budget / rate) if budget < rate * NEVER else NEVER


cdef inline int month_of(const double* hazard, int start, int end, double budget) noexcept nogil:
    """The month in which a summed hazard passes the budget, given that it does before `end`."""
    cdef int half, months = end - start
    while months > 1:
        half = months // 2
        start += half * (budget >= hazard[start + half])
        months -= half
    return start


cdef inline int nurture_in(Child* child, int month) noexcept nogil:
    return (month >= child.weaning_age) + (month >= child.orphan_age)


cdef inline int pick(const double* cdf, int choices, double uniform) noexcept nogil:
    """Without a branch, which the processor could only guess at."""
    cdef int choice, picked = 0
    for choice in range(choices - 1):
        picked += uniform >= cdf[choice]
    return picked
