# Care: linkage, loss and return, failure, and the visit.
#
# It comes at the end of a month and acts from the next. The times of loss, return and failure
# are drawn ahead, and regular visits that can change nothing are counted without being made.

cdef enum:
    SETTLING_MONTHS = 6  # on a line, before it can fail and before it is monitored


cdef inline void begin_outside_care(Care care, Testing testing, Child* child) noexcept nogil:
    child.status, child.treatment, child.line = NOT_IN_CARE, UNTREATED, NONE
    child.care_age = next_test_month(testing, child) + 1
    child.retention_age = child.visit_age = child.failure_age = NEVER
    child.events_matter = care.diagnosis_on_event > 0
    child.peak_cd4 = 0
    child.illness_stream = stream_for(child.stream, FOR_ILLNESS)


cdef inline bint enters_in_care(Care care, Child* child) noexcept nogil:
    cdef Stream stream = stream_for(child.stream, FOR_LINKAGE)
    return care.entry_share > 0 and draw_uniform(&stream) < care.entry_share


cdef void link(Disease disease, Care care, Tally tally, Child* child) noexcept nogil:
    child.retention_stream = stream_for(child.stream, FOR_RETENTION)
    child.events_matter = True
    child.cascade |= 1 << LINKED
    count_step(tally, child, LINKS)
    set_status(child, IN_CARE)
    arrive(disease, care, tally, child)
    plan_care(care, child)


cdef void give_care(
    Disease disease, Care care, Testing testing, Tally tally, Child* child
) noexcept nogil:
    cdef bint is_ill = child.event != NONE
    if child.status == NOT_IN_CARE:
        if is_linked_by_tests(testing, tally, child, child.month - 1):
            child.cascade |= 1 << LINKED_BY_TEST
            link(disease, care, tally, child)
        elif is_ill and draw_uniform(&child.illness_stream) < care.diagnosis_on_event:
            link(disease, care, tally, child)
        else:
            child.care_age = next_test_month(testing, child) + 1
        return

    count_regular_visits(care, tally, child, child.month)
    if child.status == LOST:
        if child.month == child.retention_age or (
            is_ill and draw_uniform(&child.illness_stream) < care.return_on_event
        ):
            come_back(disease, care, tally, child)
    elif child.month == child.retention_age:
        lose(care, tally, child)
    else:
        if child.month == child.failure_age:
            count_step(tally, child, FAILURES)
            set_status(child, FAILING)
        if is_ill or child.month == child.visit_age:
            visit(disease, care, tally, child)
    plan_care(care, child)


cdef inline void plan_care(Care care, Child* child) noexcept nogil:
    """Find the next age at which anything can change without an event."""
    cdef bint visits_matter = False
    child.care_age = min(child.retention_age, child.failure_age)
    if child.status == IN_CARE:
        visits_matter = care.starts_by_cd4 and child.line == NONE
    elif child.treatment == CARE_AND_ART:
        visits_matter = care.monitors_cd4 or (
            care.viral_load and child.status == FAILING and has_next_step(care, child)
        )
    if visits_matter:
        child.care_age = min(child.care_age, child.visit_age)
    if child.status == SUPPRESSED:
        while child.month >= child.line_age + care.phase_start[child.phase + 1]:
            child.phase += 1
        child.care_age = min(child.care_age, child.line_age + care.phase_start[child.phase + 1])


cdef inline void arrive(Disease disease, Care care, Tally tally, Child* child) noexcept nogil:
    """Regular visits are counted from each arrival in care."""
    child.retention_age = child.month + 1 + draw_months(&child.retention_stream, care.loss_rate)
    child.visit_age = child.month
    visit(disease, care, tally, child)


cdef inline void lose(Care care, Tally tally, Child* child) noexcept nogil:
    count_step(tally, child, LOSSES)
    child.status_when_lost = child.status
    set_status(child, LOST)
    child.retention_age = child.month + 1 + draw_months(&child.retention_stream, care.return_rate)
    child.visit_age = NEVER


cdef inline void come_back(Disease disease, Care care, Tally tally, Child* child) noexcept nogil:
    count_step(tally, child, RETURNS)
    if child.status_when_lost == IN_CARE:
        set_status(child, IN_CARE)
    else:
        take_up_line(care, child, child.status_when_lost == SUPPRESSED)
    arrive(disease, care, tally, child)


cdef inline void visit(Disease disease, Care care, Tally tally, Child* child) noexcept nogil:
    cdef int band = disease.band_of_month[child.month]
    count_service(care, tally, child, VISITS, child.month, 1)
    if child.month == child.visit_age:
        child.visit_age += care.visit_interval_months

    if child.line == NONE and care.lines > 0:
        if should_start(care, tally, child, band):
            start_next_line(care, tally, child)
    elif child.treatment == CARE_AND_ART and child.month >= child.line_age + SETTLING_MONTHS:
        if finds_failure(care, tally, child, band) and has_next_step(care, child):
            start_next_line(care, tally, child)


cdef inline bint should_start(Care care, Tally tally, Child* child, int band) noexcept nogil:
    if care.starts_always:
        return True
    if care.start_bound[band] > 0:
        count_service(care, tally, child, CD4_TESTS, child.month, 1)
    return child.cd4 < care.start_bound[band] or child.past_events & care.start_events != 0


cdef inline bint finds_failure(Care care, Tally tally, Child* child, int band) noexcept nogil:
    cdef bint found = child.event != NONE and has_bit(care.failure_events, child.event)
    if care.viral_load:
        count_service(care, tally, child, VIRAL_LOAD_TESTS, child.month, 1)
        found |= child.status == FAILING
    if care.failure_bound[band] > 0 or care.cd4_fall_share > 0:
        count_service(care, tally, child, CD4_TESTS, child.month, 1)
        found |= child.cd4 < care.failure_bound[band]
    if care.cd4_fall_share > 0 and child.cd4 < child.peak_cd4:
        # Half a unit of CD4's scale, so that a fall of just that share counts despite rounding.
        found |= child.peak_cd4 - child.cd4 + 0.5 >= care.cd4_fall_share * child.peak_cd4
    return found


cdef inline bint has_next_step(Care care, Child* child) noexcept nogil:
    return child.line + 1 < care.lines or care.stop_after_last_failure


cdef inline void start_next_line(Care care, Tally tally, Child* child) noexcept nogil:
    child.line += 1
    if child.line == care.lines:
        count_step(tally, child, STOPS)
        set_status(child, IN_CARE)
        return
    child.cascade |= 1 << ON_ART
    count_for(tally, child, tally.rows.line_starts + child.line, month_ended(tally, child.month), 1)
    if tally.keeps_records:
        tally.records[child.record, tally.fields.age_months_at_start_of + child.line] = child.month
    # A stream for each line, so that two strategies share the draws for their second lines.
    child.line_stream = branch(stream_for(child.stream, FOR_LINES), child.line)
    take_up_line(care, child, True)


cdef inline void take_up_line(Care care, Child* child, bint may_suppress) noexcept nogil:
    child.line_age, child.phase, child.peak_cd4 = child.month, 0, child.cd4
    if may_suppress and draw_uniform(&child.line_stream) < care.suppression[child.line]:
        set_status(child, SUPPRESSED)
        child.failure_age = (
            child.month + SETTLING_MONTHS
            + draw_months(&child.line_stream, care.failure_rate[child.line])
        )
    else:
        set_status(child, FAILING)


cdef inline void set_status(Child* child, Status status) noexcept nogil:
    child.status, child.failure_age = status, NEVER
    if status == LOST:
        child.treatment = UNTREATED
    else:
        child.treatment = CARE_ONLY if status == IN_CARE else CARE_AND_ART


cdef inline void count_regular_visits(Care care, Tally tally, Child* child, int age) noexcept nogil:
    """Count those before `age` that were passed over. Only viral loads are taken at them."""
    if child.visit_age >= age:
        return
    cdef int early = 0, visits = visits_before(care, child, age)
    count_service(care, tally, child, VISITS, child.visit_age, visits)
    if care.viral_load and child.treatment == CARE_AND_ART:
        if child.visit_age < child.line_age + SETTLING_MONTHS:
            early = visits_before(care, child, min(child.line_age + SETTLING_MONTHS, age))
        if early < visits:
            age = child.visit_age + early * care.visit_interval_months
            count_service(care, tally, child, VIRAL_LOAD_TESTS, age, visits - early)
    child.visit_age += visits * care.visit_interval_months


cdef inline int visits_before(Care care, Child* child, int age) noexcept nogil:
    return (age - child.visit_age - 1) // care.visit_interval_months + 1


cdef inline void count_service(
    Care care, Tally tally, Child* child, Service service, int first_age, int times
) noexcept nogil:
    cdef int month = month_ended(tally, first_age)
    cdef int end = min(month + times * care.visit_interval_months, tally.end_month)
    count_stay(tally, tally.rows.services + service, month, end)
    add_to_record(tally, child, tally.rows.services + service, times)


cdef inline void count_step(Tally tally, Child* child, CareStep step) noexcept nogil:
    count_for(tally, child, tally.rows.care_steps + step, month_ended(tally, child.month), 1)


cdef inline int month_ended(Tally tally, int age) noexcept nogil:
    """Care is counted in the month that it ends, and care at entry in the first."""
    return max(age - 1, tally.entry_month)
