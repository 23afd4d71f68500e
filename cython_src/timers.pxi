# Timers: the ages at which something is due to happen to a child with HIV.
#
# A timer strikes once, at the end of a month, and its handler is then called. Timers that are due
# together strike in the order of their declarations, below. A timer's scope says what cancels it.

ctypedef void (*Handler)(Inputs inputs, FullTally tally, Child* child) noexcept nogil

cdef enum Scope:
    UNTIL_DUE  # nothing cancels it
    UNTIL_NEW_STATUS  # also when ART fails anew, as on a new line or with resistance
    UNTIL_NEW_REGIMEN  # also when the child leaves ART
    SCOPES

cdef Handler handlers[<int>MOST_TIMERS]
cdef int timers_in_scope[<int>SCOPES]  # a bit for each timer
cdef int timer_count = 0

cdef int INFANT_TEST = declare_timer(take_infant_tests, UNTIL_NEW_STATUS)
cdef int DIAGNOSIS = declare_timer(be_found, UNTIL_NEW_STATUS)
cdef int LOSS_OR_RETURN = declare_timer(leave_or_return, UNTIL_DUE)
cdef int START = declare_timer(start_if_due, UNTIL_NEW_STATUS)
cdef int RESPONSE = declare_timer(finish_responding, UNTIL_NEW_STATUS)
cdef int FAILURE = declare_timer(lose_suppression, UNTIL_NEW_STATUS)
cdef int RESISTANCE = declare_timer(become_resistant, UNTIL_NEW_STATUS)
cdef int RESUPPRESSION = declare_timer(resuppress, UNTIL_NEW_STATUS)
cdef int TOXICITY = declare_timer(suffer_toxicity, UNTIL_NEW_REGIMEN)
cdef int HIGH_RESULT = declare_timer(receive_high_result, UNTIL_NEW_REGIMEN)
cdef int END_OF_COUNSELLING = declare_timer(end_counselling, UNTIL_NEW_REGIMEN)


cdef int declare_timer(Handler handler, Scope scope) except -1:
    """Register a timer, and return its position in a child's arrays."""
    global timer_count
    if timer_count == MOST_TIMERS:
        raise ValueError("a child has no room for another timer: raise MOST_TIMERS")
    handlers[timer_count] = handler
    timers_in_scope[<int>scope] |= 1 << timer_count
    timer_count += 1
    return timer_count - 1


cdef inline void set_timer(Child* child, int timer, int age) noexcept nogil:
    """Make a timer strike as the child turns `age`, or at the next month's end if it has."""
    child.due_age[timer] = age
    child.timers_set |= 1 << timer


cdef inline bint is_set(Child* child, int timer) noexcept nogil:
    return has_bit(child.timers_set, timer)


cdef inline void cancel_timers(Child* child, Scope scope) noexcept nogil:
    child.timers_set &= ~timers_in_scope[<int>scope]


cdef inline int next_due_age(Child* child) noexcept nogil:
    """The age at which the child's next timer strikes, or NEVER."""
    cdef int age = NEVER, timers = child.timers_set
    while timers:
        age = min(age, child.due_age[lowest_bit(timers)])
        timers &= timers - 1
    return max(age, child.month + 1)


cdef inline void strike_timers(Inputs inputs, Tally tally, Child* child) noexcept nogil:
    """Call the handler of each timer that is due, unless an earlier handler has cancelled it."""
    cdef int timer, timers = child.timers_set
    while timers:
        timer = lowest_bit(timers)
        timers &= timers - 1
        if child.due_age[timer] <= child.month:
            child.timers_set &= ~(1 << timer)
            handlers[timer](inputs, tally, child)
            timers &= child.timers_set


cdef void start_clock(Child* child, int timer, Stream* stream, double rate, int age) noexcept nogil:
    """Set a timer by chance, for a rate that applies from `age` and that `retime` may change."""
    child.clocks[timer] = Clock(draw_exponential(stream), rate, age)
    set_timer(child, timer, age + 1 + quiet_months(child.clocks[timer].threshold, rate))


cdef inline void retime(Child* child, int timer, double rate) noexcept nogil:
    """Let a timer from `start_clock` run at another rate from now on, if it is still set."""
    cdef Clock* clock = &child.clocks[timer]
    if not is_set(child, timer) or rate == clock.rate:
        return
    if child.month > clock.since:
        clock.threshold = max(clock.threshold - clock.rate * (child.month - clock.since), 0.0)
        clock.since = child.month
    clock.rate = rate
    set_timer(child, timer, clock.since + 1 + quiet_months(clock.threshold, rate))
