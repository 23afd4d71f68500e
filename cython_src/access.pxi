# Access to ART in a projection: one control sets the pace of starts, returns and losses.
#
# cepac/analysis/projection/controls.py solves them. Each child has a number of its own for each
# month, and starts if that is low enough. So a higher control starts the same children, and more.

cdef struct Control:  # of one age, in one stretch of the calendar
    double pace  # above 0, the yearly rate of starts at a weight of 1; see `obey_control`
    double failure_ratio


cdef inline void obey_control(Child* child, Control control) noexcept nogil:
    """From a pace of 0 to -1, returns shrink to none. Then loss rises, and by -2 none starts."""
    child.start_rate = max(control.pace, 0.0) / 12
    child.access = min(max(2 + control.pace, 0.0), 1.0)
    set_ratio(child, FROM_CONTROL, RETURN_RATE, min(max(1 + control.pace, 0.0), 1.0))
    set_ratio(child, FROM_CONTROL, LOSS_RATE, max(-control.pace, 1.0))
    set_ratio(child, FROM_CONTROL, FAILURE_RATE, control.failure_ratio)
    child.timers_set &= ~(1 << START)
    outdate_rates(child)


cdef inline bint is_let_in(Care care, Child* child, int age, double ratio) noexcept nogil:
    """Whether a month's rate of starts, times this ratio, takes the child as it turns this age."""
    cdef Stream stream = branch(stream_for(child.stream, FOR_START), age)
    return draw_exponential(&stream) < child.start_rate * care.start_weight[age] * ratio


cdef inline bint has_access(Child* child) noexcept nogil:
    """Whether the programme takes a child whom a test, an illness or a visit brings this month."""
    return happens(child, FOR_ACCESS, child.month, child.access)


cdef inline bint waives_criteria(Child* child) noexcept nogil:
    """Whether an ineligible child may start: when it is ill, and by all of the pace above 1."""
    cdef double pace = 12 * child.start_rate
    if pace > 0 and child.event != NONE:
        return True
    return pace > 1 and happens(child, FOR_WAIVER, child.month, 1 - 1 / pace)


cdef void await_start(Care care, Child* child) noexcept nogil:
    """Set the timer for the next month in which the child would start ART if it were sick."""
    cdef int age = child.month + 1
    while age <= child.end_month and not is_let_in(care, child, age, care.sick_start_ratio):
        age += 1
    set_timer(child, START, age)


cdef void start_if_due(Inputs inputs, FullTally tally, Child* child) noexcept nogil:
    """Bring an eligible child into care, or back to it, where `attend_clinic` gives it ART."""
    cdef bint is_sick = child.event != NONE or child.cd4 < inputs.care.severe_cd4[child.month]
    outdate_rates(child)  # which sets the timer again
    if not (is_sick or is_let_in(inputs.care, child, child.month, 1)):
        return
    if child.line == NONE and not is_eligible(inputs.care, child):
        return
    if child.status == LOST:
        return_to_care(inputs.care, tally, child)
    else:
        link(inputs.care, tally, child)
