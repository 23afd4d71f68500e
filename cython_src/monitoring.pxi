# Monitoring of ART: finding failure, and what follows from it.
#
# Whether a viral load is taken depends only on the child and its age. So tests that can change
# nothing are counted afterwards, and are the very ones that would have been taken.


cdef inline void monitor(Care care, Tally tally, Child* child, bint visits) noexcept nogil:
    """Take the tests that are due, and act on a failure that they or a result have confirmed."""
    cdef bint is_settled_visit = visits and child.month >= child.on_line.start_age + SETTLING_MONTHS
    if child.month == child.viral_load_age:
        child.viral_load_age += care.viral_load_interval_months
        child.needs_viral_load = True
    if child.needs_viral_load or (care.has_viral_load_at_visits and is_settled_visit):
        child.needs_viral_load = False
        test_viral_load(care, tally, child)
    if (care.monitors_cd4 or care.failure_events) and is_settled_visit:
        child.is_failure_confirmed |= meets_failure_criteria(care, tally, child)
    if child.is_failure_confirmed:
        child.is_failure_confirmed = False
        count_first(tally, child, FIRST_CONFIRMED_FAILURES)
        if care.has_intervention_at_failure:
            note_occasion(child, AT_FAILURE)
        if may_switch(care, child):
            act_on_failure(care, tally, child)


cdef inline void test_viral_load(Care care, Tally tally, Child* child) noexcept nogil:
    if not happens(child, FOR_VIRAL_LOAD, child.month, care.viral_load_uptake):
        return
    count_services(tally, VIRAL_LOAD_TESTS, child.month, 1, 1)
    if is_set(child, HIGH_RESULT) or is_set(child, END_OF_COUNSELLING):
        return
    if not happens(child, FOR_RESULT, child.month, care.result_return_share):
        return
    if child.status != FAILING:  # Its delay is no matter, since no later result can overtake it.
        child.is_counselled = False
    elif care.result_delay_months:
        set_timer(child, HIGH_RESULT, child.month + care.result_delay_months)
    else:
        act_on_high_result(care, tally, child)


cdef void receive_high_result(Inputs inputs, FullTally tally, Child* child) noexcept nogil:
    act_on_high_result(inputs.care, tally, child)


cdef inline void act_on_high_result(Care care, Tally tally, Child* child) noexcept nogil:
    """Start counselling after a high viral load, or confirm failure if there is none to give."""
    if care.has_intervention_at_failure:
        note_occasion(child, AT_FAILURE)
    if child.is_counselled or not care.counselling_months:
        child.is_failure_confirmed = True
    else:
        count_art_step(tally, child, COUNSELLINGS)
        set_timer(child, END_OF_COUNSELLING, child.month + care.counselling_months)


cdef void end_counselling(Inputs inputs, FullTally tally, Child* child) noexcept nogil:
    child.is_counselled = child.needs_viral_load = True
    if child.status == FAILING and not is_resistant(inputs.care, child):
        if happens(child, FOR_COUNSELLING, child.month, inputs.care.counselling_resuppression):
            resuppress(inputs, tally, child)


cdef inline bint meets_failure_criteria(Care care, Tally tally, Child* child) noexcept nogil:
    """Whether the month's clinical event, or a CD4 test, shows failure."""
    cdef bint fails = child.event != NONE and has_bit(care.failure_events, child.event)
    cdef double bound = care.failure_bound[care.band_of_month[child.month]]
    if bound > 0 or care.cd4_fall_share > 0:
        count_services(tally, CD4_TESTS, child.month, 1, 1)
        fails |= child.cd4 < bound
    if care.cd4_fall_share > 0 and child.cd4 < child.peak_cd4:
        # Half a unit of CD4's scale, so that a fall of just that share counts despite rounding.
        fails |= child.peak_cd4 - child.cd4 + 0.5 >= care.cd4_fall_share * child.peak_cd4
    return fails


cdef inline bint may_switch(Care care, Child* child) noexcept nogil:
    return care.response != STAY and (child.next_line < care.lines or care.stop_after_last_failure)


cdef void act_on_failure(Care care, Tally tally, Child* child) noexcept nogil:
    """Switch to the next line or stop ART, unless a resistance test or chance prevents it."""
    if care.response == RESISTANCE_TEST and not child.has_known_resistance:
        count_art_step(tally, child, RESISTANCE_TESTS)
        child.has_known_resistance = is_resistant(care, child)
        if not child.has_known_resistance:
            return
    if not happens(child, FOR_SWITCH, child.month, care.switch_share):
        return
    if child.next_line < care.lines:
        count_at_month_end(tally, child, tally.rows.switches)
        count_first(tally, child, FIRST_SWITCHES)
        start_line(care, tally, child, child.next_line)
    else:
        count_care_step(tally, child, STOPS)
        leave_art(care, child, IN_CARE)


cdef inline bint viral_load_matters(Care care, Child* child) noexcept nogil:
    """Whether the child's next viral load could change its care, or a count of first steps."""
    if child.status == SUPPRESSED:
        return child.is_counselled
    if care.counts_firsts and not has_bit(child.first_steps, FIRST_CONFIRMED_FAILURES):
        return care.viral_load
    return care.viral_load and (care.acts_on_any_high_result or may_switch(care, child))


cdef inline void pass_appointments(Care care, Tally tally, Child* child, int age) noexcept nogil:
    """Move past the regular visits and viral loads before `age`, and count the viral loads."""
    cdef int times, first, interval = care.visit_interval_months
    if child.visit_age < age:
        times = times_before(child.visit_age, interval, age)
        if care.has_viral_load_at_visits and is_on_art(child):
            first = first_due(child.visit_age, interval, child.on_line.start_age + SETTLING_MONTHS)
            if first == child.visit_age:  # spares a division
                count_viral_loads(care, tally, child, first, times)
            elif first < age:
                count_viral_loads(care, tally, child, first, times_before(first, interval, age))
        child.visit_age += times * interval
    if child.viral_load_age < age:
        times = times_before(child.viral_load_age, care.viral_load_interval_months, age)
        count_viral_loads(care, tally, child, child.viral_load_age, times)
        child.viral_load_age += times * care.viral_load_interval_months
