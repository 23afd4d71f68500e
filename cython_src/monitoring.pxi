# Finding failure, and what follows from it.
#
# Whether a viral load is taken depends only on the child and its age. So tests that can change
# nothing are counted afterwards, and are the very ones that would have been taken.


cdef inline void monitor(Care care, Tally tally, Child* child, bint visits) noexcept nogil:
    cdef bint found = False, is_settled = child.month >= child.line_age + SETTLING_MONTHS
    cdef bint is_test_due = care.has_viral_load_at_visits and visits and is_settled
    if ALL_RULES and child.month == child.result_age:
        child.result_age = NEVER
        found = confirms_failure(care, tally, child)
    elif ALL_RULES and child.month == child.counselling_age:
        end_counselling(care, tally, child)
        is_test_due = True
    if ALL_RULES and child.month == child.viral_load_age:
        child.viral_load_age += care.viral_load_interval_months
        is_test_due = True
    if is_test_due:
        found |= test_viral_load(care, tally, child)
    if (care.monitors_cd4 or care.failure_events) and visits and is_settled:
        found |= meets_criteria(care, tally, child)
    if found:
        count_first(tally, child, FIRST_CONFIRMED_FAILURES)
        child.occasions |= care.failure_occasion
        if may_switch(care, child):
            act_on_failure(care, tally, child)


cdef inline bint test_viral_load(Care care, Tally tally, Child* child) noexcept nogil:
    """Returns whether it confirms failure at once."""
    if not happens(child, FOR_VIRAL_LOAD, child.month, care.viral_load_uptake):
        return False
    count_service(tally, child, VIRAL_LOAD_TESTS, child.month, True)
    if ALL_RULES and (child.result_age != NEVER or child.counselling_age != NEVER):
        return False
    if not happens(child, FOR_RESULT, child.month, care.result_return_share):
        return False
    if child.status != FAILING:  # Its delay is no matter, since no later result can overtake it.
        child.is_counselled = False
        return False
    if ALL_RULES and care.result_delay_months:
        child.result_age = child.month + care.result_delay_months
        return False
    return confirms_failure(care, tally, child)


cdef inline bint confirms_failure(Care care, Tally tally, Child* child) noexcept nogil:
    """Of a high result. If it does not, it starts counselling."""
    child.occasions |= care.failure_occasion
    if not ALL_RULES or child.is_counselled or not care.counselling_months:
        return True
    count_art_step(tally, child, COUNSELLINGS)
    child.counselling_age = child.month + care.counselling_months
    return False


cdef void end_counselling(Care care, Tally tally, Child* child) noexcept nogil:
    child.counselling_age, child.is_counselled = NEVER, True
    if child.status == FAILING and not is_resistant(care, child):
        if happens(child, FOR_COUNSELLING, child.month, care.counselling_resuppression):
            resuppress(care, tally, child)


cdef inline void forget_results(Child* child) noexcept nogil:
    child.result_age = child.counselling_age = NEVER
    child.is_counselled = False


cdef inline bint meets_criteria(Care care, Tally tally, Child* child) noexcept nogil:
    """Those of CD4 and of clinical events."""
    cdef bint found = child.event != NONE and has_bit(care.failure_events, child.event)
    cdef double bound = care.failure_bound[care.band_of_month[child.month]]
    if bound > 0 or care.cd4_fall_share > 0:
        count_service(tally, child, CD4_TESTS, child.month, True)
        found |= child.cd4 < bound
    if care.cd4_fall_share > 0 and child.cd4 < child.peak_cd4:
        # Half a unit of CD4's scale, so that a fall of just that share counts despite rounding.
        found |= child.peak_cd4 - child.cd4 + 0.5 >= care.cd4_fall_share * child.peak_cd4
    return found


cdef inline bint may_switch(Care care, Child* child) noexcept nogil:
    return care.response != STAY and (child.line + 1 < care.lines or care.stop_after_last_failure)


cdef void act_on_failure(Care care, Tally tally, Child* child) noexcept nogil:
    if ALL_RULES and care.response == RESISTANCE_TEST and not child.has_known_resistance:
        count_art_step(tally, child, RESISTANCE_TESTS)
        child.has_known_resistance = is_resistant(care, child)
        if not child.has_known_resistance:
            return
    if not happens(child, FOR_SWITCH, child.month, care.switch_share):
        return
    if child.line + 1 < care.lines:
        count_at_month_end(tally, child, tally.rows.switches)
        count_first(tally, child, FIRST_SWITCHES)
        start_line(care, tally, child, child.line + 1)
    else:
        count_step(tally, child, STOPS)
        child.line += 1
        leave_art(child, IN_CARE)


cdef inline bint has_confirmed_failure(Child* child) noexcept nogil:
    return has_bit(child.first_steps, FIRST_CONFIRMED_FAILURES)


cdef inline bint viral_load_matters(Care care, Child* child) noexcept nogil:
    if child.status == SUPPRESSED:
        return ALL_RULES and child.is_counselled
    if ALL_RULES and care.counts_firsts and not has_confirmed_failure(child):
        return care.viral_load
    return care.viral_load and (care.acts_on_any_high_result or may_switch(care, child))


cdef inline void pass_services(Care care, Tally tally, Child* child, int age) noexcept nogil:
    """Move past the regular visits and viral loads before `age`, and count the viral loads."""
    cdef int times, first, interval = care.visit_interval_months
    if child.visit_age < age:
        times = times_before(child.visit_age, interval, age)
        if care.has_viral_load_at_visits and is_on_art(child):
            first = first_due(child.visit_age, interval, child.line_age + SETTLING_MONTHS)
            if first == child.visit_age:  # spares a division
                count_viral_loads(care, tally, child, first, times)
            elif first < age:
                count_viral_loads(care, tally, child, first, times_before(first, interval, age))
        child.visit_age += times * interval
    if ALL_RULES and child.viral_load_age < age:
        times = times_before(child.viral_load_age, care.viral_load_interval_months, age)
        count_viral_loads(care, tally, child, child.viral_load_age, times)
        child.viral_load_age += times * care.viral_load_interval_months


cdef inline void count_viral_loads(
    Care care, Tally tally, Child* child, int first_age, int times
) noexcept nogil:
    cdef int test, age
    cdef bint is_taken
    if not ALL_RULES or care.viral_load_uptake == 1:
        count_services(tally, child, VIRAL_LOAD_TESTS, first_age, times)
        return
    for test in range(times):
        age = first_age + test * tally.interval[<int>VIRAL_LOAD_TESTS]
        is_taken = happens(child, FOR_VIRAL_LOAD, age, care.viral_load_uptake)
        count_service(tally, child, VIRAL_LOAD_TESTS, age, is_taken)
