# Care: linkage, loss to follow-up and return, and the clinic visit.
#
# It comes at the end of a month and acts from the next. The times of loss, return and failure
# are drawn ahead, and regular visits that can change nothing are counted without being made.


cdef inline void begin_outside_care(Care care, Child* child) noexcept nogil:
    child.line = child.line_taken = child.stay_line = NONE
    child.resistance = child.first_steps = 0
    child.visit_age = child.uncounted_visit_age = child.viral_load_age = NEVER
    child.is_failure_confirmed = child.needs_viral_load = child.stay_resists = False
    child.has_failed = child.has_been_suppressed = False
    child.events_matter = events_matter_out_of_care(care)
    child.illness_stream = stream_for(child.stream, FOR_ILLNESS)
    await_infant_test(child)


cdef inline bint events_matter_out_of_care(Care care) noexcept nogil:
    return care.diagnosis_on_event > 0 or care.severe_events != 0


cdef inline void await_diagnosis(Child* child, Stream stream) noexcept nogil:
    """Start the clock of background testing. `update_rates` gives it its rate."""
    start_clock(child, DIAGNOSIS, &stream, 0, child.month)
    outdate_rates(child)


cdef void be_found(Inputs inputs, FullTally tally, Child* child) noexcept nogil:
    if has_access(child):
        link(inputs.care, tally, child)
    else:
        await_diagnosis(child, branch(stream_for(child.stream, FOR_DIAGNOSIS), child.month))


cdef inline bint is_in_care(Child* child) noexcept nogil:
    return child.treatment != UNTREATED


cdef inline int adherence_class(Care care, Child* child) noexcept nogil:
    """Draw the child's class of adherence, which is the same whenever it is asked for."""
    cdef Stream stream = stream_for(child.stream, FOR_ADHERENCE)
    return pick(&care.class_cdf[0], care.class_cdf.shape[0], draw_uniform(&stream))


cdef inline void begin_in_care(Care care, Child* child, int age) noexcept nogil:
    child.retention_stream, child.in_care = stream_for(child.stream, FOR_RETENTION), Time(age, 0)
    take_up_care(care, child)
    child.cascade |= 1 << LINKED
    note_occasion(child, AT_CARE)


cdef inline void take_up_care(Care care, Child* child) noexcept nogil:
    """Settle the child's class of adherence, and whether the planned change covers it."""
    child.adherence = &care.classes[adherence_class(care, child)]
    set_ratio(child, FROM_ADHERENCE, FAILURE_RATE, child.adherence.failure_rate_ratio)
    set_ratio(child, FROM_ADHERENCE, LOSS_RATE, child.adherence.loss_rate_ratio)
    child.events_matter = True
    child.may_transition = care.transition_age != NEVER and (
        happens(child, FOR_TRANSITION, 0, care.transition_coverage)
    )


cdef void link(Care care, Tally tally, Child* child) noexcept nogil:
    """Bring a child into care for the first time, with a visit at once."""
    begin_in_care(care, child, child.month)
    count_care_step(tally, child, LINKS)
    set_status(child, IN_CARE)
    start_visits(care, child, child.month)


cdef inline void seek_care_when_ill(Care care, Tally tally, Child* child) noexcept nogil:
    cdef double returning = care.return_on_event
    returning *= child.ratio_by_source[<int>RETURN_RATE][<int>FROM_CONTROL]
    if child.status == NOT_IN_CARE:
        if draw_uniform(&child.illness_stream) < care.diagnosis_on_event and has_access(child):
            link(care, tally, child)
    elif child.status == LOST and draw_uniform(&child.illness_stream) < returning:
        return_to_care(care, tally, child)


cdef inline void start_visits(Care care, Child* child, int first_age) noexcept nogil:
    """Begin a stay in care: its regular visits, and the risk of loss to follow-up."""
    child.visit_age = child.uncounted_visit_age = first_age
    draw_loss_or_return(care, child)


cdef inline void draw_loss_or_return(Care care, Child* child) noexcept nogil:
    cdef double rate = loss_or_return_rate(care, child)
    start_clock(child, LOSS_OR_RETURN, &child.retention_stream, rate, child.month)


cdef void leave_or_return(Inputs inputs, FullTally tally, Child* child) noexcept nogil:
    if child.status == LOST:
        return_to_care(inputs.care, tally, child)
    else:
        count_care_step(tally, child, LOSSES)
        count_first(tally, child, FIRST_LOSSES)
        count_regular_visits(inputs.care, tally, child)
        be_lost(inputs.care, child)


cdef inline void be_lost(Care care, Child* child) noexcept nogil:
    child.status_when_lost = SUPPRESSED if art_works(child) else child.status
    leave_art(care, child, LOST)
    draw_loss_or_return(care, child)
    child.visit_age = child.uncounted_visit_age = NEVER
    note_occasion(child, AT_LOSS)


cdef inline void return_to_care(Care care, Tally tally, Child* child) noexcept nogil:
    cdef bint was_suppressed = child.status_when_lost == SUPPRESSED
    count_care_step(tally, child, RETURNS)
    outdate_rates(child)
    if child.status_when_lost == IN_CARE:
        set_status(child, IN_CARE)
    else:
        take_up_line(care, child, was_suppressed and not skips_line(care, child))
    start_visits(care, child, child.month)


cdef inline int next_appointment_age(Care care, Child* child) noexcept nogil:
    """The age at the next regular visit or viral load that could change anything, or NEVER."""
    cdef int age = NEVER
    cdef bint awaits_art = child.status == IN_CARE and child.line == NONE
    cdef bint visits_matter = awaits_art and care.starts_at_visits
    if is_on_art(child):
        visits_matter = care.monitors_cd4 or awaits_transition(care, child)
        if viral_load_matters(care, child):
            visits_matter |= care.has_viral_load_at_visits
            age = child.viral_load_age
    return min(age, child.visit_age) if visits_matter else age


cdef inline void attend_clinic(Care care, Tally tally, Child* child) noexcept nogil:
    """Do the clinic's work at a month's end. The child visits if one is due, or if it is ill."""
    cdef int line_before = child.line
    cdef bint is_young, is_regular = child.month == child.visit_age
    cdef bint visits = is_regular or child.event != NONE
    if is_regular:
        child.visit_age += care.visit_interval_months
    if visits:
        count_visit(tally, child, is_regular)
    if is_on_art(child):
        monitor(care, tally, child, visits)
    elif visits and child.line == NONE and care.lines > 0 and should_start(care, tally, child):
        is_young = child.month < care.young_below_months
        start_line(care, tally, child, care.young_line if is_young else care.first_line)
    if child.month >= care.transition_age and visits and is_on_art(child):
        if awaits_transition(care, child):
            count_art_step(tally, child, TRANSITIONS)
            if child.line != line_before and skips_line(care, child):
                start_line(care, tally, child, care.transition_line)
            else:
                change_regimen(care, tally, child, care.transition_line)
            child.may_transition = False


cdef inline bint should_start(Care care, Tally tally, Child* child) noexcept nogil:
    """Whether the child is eligible for ART, by a CD4 test if one is needed, and gets it."""
    if not care.starts_always and care.start_bound[care.band_of_month[child.month]] > 0:
        count_services(tally, CD4_TESTS, child.month, 1, 1)
    return is_eligible(care, child) and has_access(child)


cdef inline bint is_eligible(Care care, Child* child) noexcept nogil:
    if care.starts_always or child.past_events & care.start_events:
        return True
    return child.cd4 < care.start_bound[care.band_of_month[child.month]] or waives_criteria(child)
