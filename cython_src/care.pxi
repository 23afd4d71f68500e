# Care: linkage, loss and return, and the visit.
#
# It comes at the end of a month and acts from the next. The times of loss, return and failure
# are drawn ahead, and regular visits that can change nothing are counted without being made.


cdef inline void begin_outside_care(Care care, Testing testing, Child* child) noexcept nogil:
    child.line, child.art_start_age, child.resistance = NONE, NEVER, 0
    child.band = child.art_phase = child.care_phase = 0
    leave_art(child, NOT_IN_CARE)
    child.care_age = next_test_month(testing, child) + 1
    child.retention.due = child.visit_age = child.uncounted_visit_age = NEVER
    child.counted_line, child.first_steps = NONE, 0
    child.events_matter = care.diagnosis_on_event > 0
    child.peak_cd4 = 0
    outdate_rates(care, child)
    child.illness_stream = stream_for(child.stream, FOR_ILLNESS)


cdef inline bint enters_in_care(Care care, Child* child) noexcept nogil:
    cdef Stream stream = stream_for(child.stream, FOR_LINKAGE)
    return care.entry_share > 0 and draw_uniform(&stream) < care.entry_share


cdef inline int draw_class(Care care, Child* child) noexcept nogil:
    """Of adherence. It is the same whenever it is asked for."""
    cdef Stream stream = stream_for(child.stream, FOR_ADHERENCE)
    return pick(&care.class_cdf[0], care.class_cdf.shape[0], draw_uniform(&stream))


cdef inline void begin_in_care(Care care, Child* child, int age) noexcept nogil:
    child.retention_stream = stream_for(child.stream, FOR_RETENTION)
    if ALL_RULES:
        child.adherence = &care.classes[draw_class(care, child)]
    child.care_start_age, child.events_matter = age, True
    child.cascade |= 1 << LINKED
    child.occasions |= 1 << AT_CARE


cdef void link(Care care, Tally tally, Child* child) noexcept nogil:
    begin_in_care(care, child, child.month)
    count_step(tally, child, LINKS)
    set_status(child, IN_CARE)
    arrive(care, tally, child)
    plan_care(care, child)


cdef Flattened give_care(Care care, Testing testing, Tally tally, Child* child) noexcept nogil:
    cdef bint is_ill = child.event != NONE
    if child.status == NOT_IN_CARE:
        if is_linked_by_tests(testing, tally, child, child.month - 1):
            child.cascade |= 1 << LINKED_BY_TEST
            link(care, tally, child)
        elif is_ill and draw_uniform(&child.illness_stream) < care.diagnosis_on_event:
            link(care, tally, child)
        else:
            child.care_age = next_test_month(testing, child) + 1
        return

    pass_services(care, tally, child, child.month)
    if child.status == LOST:
        if child.month == child.retention.due or (
            is_ill and draw_uniform(&child.illness_stream) < care.return_on_event
        ):
            come_back(care, tally, child)
    elif child.month == child.retention.due:
        count_step(tally, child, LOSSES)
        count_first(tally, child, FIRST_LOSSES)
        count_regular_visits(care, tally, child)
        be_lost(care, child)
    else:
        respond_to_art(care, tally, child)
        attend(care, tally, child, is_ill or child.month == child.visit_age)
    if not are_rates_outdated(care, child):  # or else updating them will plan it
        plan_care(care, child)


cdef inline void plan_care(Care care, Child* child) noexcept nogil:
    """Find the next age at which anything can change without an event."""
    cdef int age = child.retention.due
    cdef bint visits_matter = child.status == IN_CARE and care.starts_by_cd4 and child.line == NONE
    if is_on_art(child):
        age = min(age, child.failure.due)
        if ALL_RULES:
            age = min(age, child.resistance_age, child.resuppression_age, child.toxicity_age)
            age = min(age, child.result_age, child.counselling_age)
        visits_matter = care.monitors_cd4 or awaits_transition(care, child)
        if viral_load_matters(care, child):
            visits_matter |= care.has_viral_load_at_visits
            age = min(age, child.viral_load_age)
    if visits_matter:
        age = min(age, child.visit_age)
    if child.status == SUPPRESSED:
        age = min(age, next_phase(&care.phase_start[0], &child.phase, child.line_age, child.month))
    child.care_age = age


cdef inline void arrive(Care care, Tally tally, Child* child) noexcept nogil:
    """Regular visits are counted from each arrival in care."""
    start_retention_clock(care, child)
    child.visit_age = child.uncounted_visit_age = child.month
    attend(care, tally, child, True)


cdef inline void start_retention_clock(Care care, Child* child) noexcept nogil:
    start_clock(&child.retention, &child.retention_stream, retention_rate(care, child), child.month)


cdef inline void be_lost(Care care, Child* child) noexcept nogil:
    child.status_when_lost = child.status
    leave_art(child, LOST)
    start_retention_clock(care, child)
    child.visit_age = child.uncounted_visit_age = NEVER
    child.occasions |= 1 << AT_LOSS


cdef inline void come_back(Care care, Tally tally, Child* child) noexcept nogil:
    count_step(tally, child, RETURNS)
    outdate_rates(care, child)
    if child.status_when_lost == IN_CARE:
        set_status(child, IN_CARE)
    else:
        take_up_line(
            care, child, child.status_when_lost == SUPPRESSED and not skips_line(care, child)
        )
    arrive(care, tally, child)


cdef inline void attend(Care care, Tally tally, Child* child, bint visits) noexcept nogil:
    """What the clinic does at a month's end, with a visit or without."""
    cdef int line_before = child.line
    cdef bint is_regular = visits and child.month == child.visit_age
    if is_regular:
        child.visit_age += care.visit_interval_months
    # That at entry is counted in the first month, and so out of step with the others.
    if visits and (not is_regular or child.month == tally.entry_month):
        count_service(tally, child, VISITS, child.month, True)
        if is_regular:
            child.uncounted_visit_age = child.visit_age
    if is_on_art(child):
        monitor(care, tally, child, visits)
    elif visits and child.line == NONE and care.lines > 0 and should_start(care, tally, child):
        start_line(care, tally, child, 0)
    if is_on_art(child) and awaits_transition(care, child) and visits:
        if child.month >= care.transition_age:
            count_art_step(tally, child, TRANSITIONS)
            if child.line != line_before and skips_line(care, child):
                start_line(care, tally, child, care.transition_line)
            else:
                change_regimen(care, tally, child, care.transition_line)


cdef inline void count_regular_visits(Care care, Tally tally, Child* child) noexcept nogil:
    """All of a stay in care at once, when it ends."""
    cdef int months = child.visit_age - child.uncounted_visit_age
    if months:
        count_services(
            tally, child, VISITS, child.uncounted_visit_age, months // care.visit_interval_months
        )


cdef inline bint should_start(Care care, Tally tally, Child* child) noexcept nogil:
    if care.starts_always:
        return True
    cdef double bound = care.start_bound[care.band_of_month[child.month]]
    if bound > 0:
        count_service(tally, child, CD4_TESTS, child.month, True)
    return child.cd4 < bound or child.past_events & care.start_events != 0


cdef inline void count_step(Tally tally, Child* child, CareStep step) noexcept nogil:
    count_at_month_end(tally, child, tally.rows.care_steps + step)


cdef inline void count_first(Tally tally, Child* child, FirstStep step) noexcept nogil:
    """Only cohorts that are followed from entry have these, which studies report."""
    if ALL_RULES and tally.has_cells and not has_bit(child.first_steps, step):
        child.first_steps |= 1 << step
        count_at_month_end(tally, child, tally.rows.first_steps + step)
