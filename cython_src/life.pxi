# A life from entry to its end, and the loop over a cohort: one child at a time, without the GIL.


cdef void live_months(Inputs inputs, Tally tally, Child* child, bint has_care) noexcept nogil:
    """Take a child with HIV through the stages of each month, in order, until death or the end.

    Infection comes before them all, in `live`. One turn of the loop crosses all the months in
    which only stage 3 has anything to do. `has_care` is a constant, for the compiler's sake.
    """
    cdef int timer_age, due_age, courses_end_age
    cdef Status status
    while child.month < child.end_month:
        if has_care and child.status == FAILING and not (child.has_failed or art_works(child)):
            note_failure(inputs.care, child)
        if child.month >= child.rates_end_age:
            child.band, courses_end_age = inputs.disease.band_of_month[child.month], NEVER
            # 1. Courses of interventions end, pause and begin.
            if inputs.interventions.count:
                courses_end_age = update_courses(inputs.interventions, tally, child)
                set_intervention_ratios(inputs.interventions, child)
            # 2. Rates follow the child's age, its time in care and on ART, and its ratios.
            update_rates(inputs.care, child, courses_end_age)

        # 3. A clinical event, death, and the change in CD4. A severe event leaves the child ill.
        timer_age = due_age = next_due_age(child)
        if has_care:
            due_age = min(due_age, next_appointment_age(inputs.care, child))
            count_state_of_art(inputs.care, tally, child)
        live_spells(inputs.disease, inputs.care, tally, child, due_age, has_care)
        if child.cause != NONE:
            return
        if has_care and child.event != NONE and has_bit(inputs.care.severe_events, child.event):
            fall_ill(child)
        if child.month < due_age and not (has_care and has_event_that_matters(child)):
            continue

        # 4. The month ends. Timers strike: diagnosis, loss and return, ART's response, results.
        status = child.status
        if has_care:
            pass_appointments(inputs.care, tally, child, child.month)
        if child.month == timer_age:
            strike_timers(inputs, tally, child)
        # 5. Illness may bring in a child who has spent the month out of care.
        if has_care and child.event != NONE and child.status == status:
            seek_care_when_ill(inputs.care, tally, child)
        # 6. The clinic monitors ART, and starts or changes it. That acts from the next month.
        if has_care and is_in_care(child):
            attend_clinic(inputs.care, tally, child)


cdef Flattened live_with_care(Inputs inputs, Tally tally, Child* child) noexcept nogil:
    live_months(inputs, tally, child, True)
    count_end_of_care(inputs.care, tally, child)


cdef Flattened begin_with_hiv(Inputs inputs, Tally tally, Child* child, int status) noexcept nogil:
    """Give a child with HIV this status, or the group's or a drawn one if NONE."""
    cdef Stream stream = stream_for(child.stream, FOR_LINKAGE)
    begin_outside_care(inputs.care, child)
    if inputs.entry.has_groups and enters_after_failure(&inputs.entry.rows[child.row], child):
        note_failure(inputs.care, child)
    if status == NONE and inputs.entry.has_groups:
        status = inputs.entry.rows[child.row].status
    if status == IN_CARE or (status == NONE and draw_uniform(&stream) < inputs.care.entry_share):
        link(inputs.care, tally, child)
    elif status > IN_CARE:
        enter_after_art_start(inputs.care, child, &inputs.entry.rows[child.row])
    if is_in_care(child):
        attend_clinic(inputs.care, tally, child)
    elif child.status == NOT_IN_CARE and inputs.care.has_background_testing:
        await_diagnosis(child, stream_for(child.stream, FOR_DIAGNOSIS))


cdef Flattened live(Inputs inputs, Tally tally, Child* child) noexcept nogil:
    """Follow a child from entry: without HIV until any infection, and with it from then on."""
    cdef int status = NONE
    tally.entry_month = tally.origin_age = child.month
    if child.infection_month > child.month:
        status = IN_CARE if live_uninfected(inputs, tally, child) else NOT_IN_CARE
    if child.route != NEVER_INFECTED:
        infect(inputs, tally, child)
        if inputs.care.can_be_reached or inputs.care.severe_events:
            begin_with_hiv(inputs, tally, child, status)
            live_with_care(inputs, tally, child)
        else:
            live_months(inputs, tally, child, False)
        if child.cause == NONE:
            count_survivor(inputs.care, tally, child)
    count_life(inputs, tally, child)


cdef bint live_uninfected(Inputs inputs, Tally tally, Child* child) noexcept nogil:
    """Follow a child until infection, death or the end. Returns whether it is then in care."""
    cdef int end = min(child.infection_month, child.non_aids_month + 1, child.end_month)
    cdef bint dies = child.non_aids_month < end
    cdef int month, care_end = NONE, out_of_care_from = child.month
    while child.test_month < end - dies:
        month = child.test_month
        if is_linked_by_tests(inputs.testing, tally, child, month):
            child.cascade |= 1 << FALSE_POSITIVE_IN_CARE
            care_end = month + 1 + inputs.testing.false_positive_care_months
            count_stay(tally, tally.rows.uninfected + NO, out_of_care_from, month + 1)
            out_of_care_from = min(care_end, end)
            count_stay(tally, tally.rows.uninfected + YES, month + 1, out_of_care_from)
            pass_over_tests(inputs.testing, child, min(care_end, child.end_month))
    count_stay(tally, tally.rows.uninfected + NO, out_of_care_from, end)
    while inputs.interventions.count and child.month < end:
        child.month = update_courses(inputs.interventions, tally, child)
    child.month = end
    if dies:
        child.cause = NON_AIDS
        count(tally, tally.rows.dying_uninfected + (care_end >= end), end - 1, 1)
    return care_end > end


def simulate(Inputs inputs not None, uint64_t seed, int64_t first, int64_t children, counts,
             records=None, cd4_by_month=None, int group=NONE):
    """Add the tallies of children `first` to `first + children - 1` to `counts`.

    With a `group`, the children of other groups are skipped. `cd4_by_month` needs `records`.
    """
    cdef Entry entry = inputs.entry
    layout = inputs.source.layout
    if records is not None and records.shape != (children, len(layout.record)):
        raise ValueError("the records need a row for each child and a column for each field")
    if records is not None and entry.weight > 1:
        raise ValueError("records and traces are of plainly sampled children")
    cdef bint is_plain = not layout.has_cells and records is None and entry.weight == 1
    tally_class = PlainTally if is_plain else FullTally
    cdef FullTally infected = tally_class(layout, counts[0], records, cd4_by_month)
    cdef FullTally uninfected = tally_class(layout, counts[len(counts) - 1], records, cd4_by_month)
    # Mixed, so that neighbouring seeds are unrelated. The second is for the low-risk stratum.
    cdef Stream cohort = branch(seed, 0), low_risk_cohort = branch(seed, 1)
    cdef void* tally  # since no object can be assigned without the GIL
    cdef Child child
    cdef int64_t index
    cdef int is_low_risk, strata = 2 if entry.weight > 1 else 1
    with nogil:
        clear_child(&child, &inputs.testing.awaited[0])
        for index in range(children):
            if entry.has_groups:
                child.row = row_of(entry, cohort, first + index)
                if group != NONE and entry.rows[child.row].group != group:
                    continue
            for is_low_risk in range(strata):
                child.stream = branch(low_risk_cohort if is_low_risk else cohort, first + index)
                infected.record = uninfected.record = index
                infected.weight = uninfected.weight = entry.weight - 1 if is_low_risk else 1
                enter(inputs, &child, is_low_risk)
                tally = <void*>uninfected if child.route == NEVER_INFECTED else <void*>infected
                if is_plain:
                    live(inputs, <PlainTally>tally, &child)
                else:
                    live(inputs, <FullTally>tally, &child)
