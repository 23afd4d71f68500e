# The cohort loop: one child at a time, without the GIL.


def simulate(model, uint64_t seed, int64_t first, int64_t children, counts, records=None,
             cd4_by_month=None):
    """Count children `first` to `first + children - 1` into `counts`, which must be zeros."""
    if records is not None and records.shape != (children, len(model.layout.record)):
        raise ValueError("the records need a row for each child and a column for each field")
    cdef Disease disease = Disease(model.disease)
    cdef Care care = Care(model.care)
    cdef Mothers mothers = Mothers(model.mothers) if model.mothers else None
    cdef Testing testing = Testing(model.testing)
    cdef Tally infected = Tally(model.layout, counts[0], records, cd4_by_month)
    cdef Tally uninfected = Tally(model.layout, counts[len(counts) - 1], records, cd4_by_month)
    cdef Stream cohort = branch(seed, 0)  # mixed, so that neighbouring seeds are unrelated
    cdef Child child
    cdef int64_t index
    with nogil:
        for index in range(children):
            child.stream, child.record = branch(cohort, first + index), index
            enter(disease, mothers, &child)
            if child.route == NEVER_INFECTED:
                live_uninfected(testing, uninfected, &child)
                leave(mothers, uninfected, &child)
            else:
                live_infected(disease, care, testing, infected, &child)
                leave(mothers, infected, &child)
        sum_stays(infected)
        sum_services(infected, care.visit_interval_months)
        if mothers is not None and mothers.transmit:
            sum_stays(uninfected)


cdef inline void enter(Disease disease, Mothers mothers, Child* child) noexcept nogil:
    """Draw all that no care can change."""
    child.entry_stream = stream_for(child.stream, FOR_ENTRY)
    child.month = child.infection_month = disease.entry_month
    child.route, child.test_step, child.cascade = INFECTED_AT_ENTRY, 0, 1 << CHILDREN
    child.past_events, child.event, child.cause = 0, NONE, NONE
    child.weaning_age = child.orphan_age = NEVER
    child.sex = FEMALE if draw_uniform(&child.entry_stream) < disease.female_share else MALE
    if mothers is not None:
        draw_mother(mothers, child)
    child.non_aids_month = draw_non_aids_month(disease, child)
    if mothers is not None and mothers.transmit:
        draw_infection(mothers, child, disease.end_month)


cdef bint live_uninfected(Testing testing, Tally tally, Child* child) noexcept nogil:
    """Until infection, death or the end. Returns whether the child is then in care."""
    cdef int end = min(child.infection_month, child.non_aids_month + 1, tally.end_month)
    cdef bint dies = child.non_aids_month < end
    cdef int month, care_end = NONE
    cdef int out_of_care_from = child.month
    while next_test_month(testing, child) < end - dies:
        month = next_test_month(testing, child)
        if is_linked_by_tests(testing, tally, child, month):
            child.cascade |= 1 << FALSE_POSITIVE_IN_CARE
            care_end = month + 1 + testing.false_positive_care_months
            count_stay(tally, tally.rows.uninfected + NO, out_of_care_from, month + 1)
            out_of_care_from = min(care_end, end)
            count_stay(tally, tally.rows.uninfected + YES, month + 1, out_of_care_from)
            pass_over_tests(testing, tally, child, care_end)
    count_stay(tally, tally.rows.uninfected + NO, out_of_care_from, end)
    child.month = end
    if dies:
        child.cause = NON_AIDS
        count(tally, tally.rows.dying_uninfected + (care_end >= end), end - 1, 1)
    return care_end > end


cdef inline void live_infected(
    Disease disease, Care care, Testing testing, Tally tally, Child* child
) noexcept nogil:
    cdef bint is_in_care = enters_in_care(care, child)
    if child.infection_month > child.month:
        is_in_care = live_uninfected(testing, tally, child)
    infect(disease, tally, child)
    begin_outside_care(care, testing, child)
    if is_in_care:
        link(disease, care, tally, child)
    while child.month < disease.end_month:
        live_spell(disease, care, tally, child)
        if child.cause != NONE:
            break
        if child.month == child.care_age or (child.events_matter and child.event != NONE):
            give_care(disease, care, testing, tally, child)
    count_regular_visits(care, tally, child, child.month + (child.cause == NONE))


cdef inline void leave(Mothers mothers, Tally tally, Child* child) noexcept nogil:
    """Count what is known only of a whole life."""
    cdef int steps = tally.sizes.cascade_step
    cdef int first_step = tally.rows.cascade + child.route * steps
    count(tally, tally.rows.girls, tally.entry_month, child.sex == FEMALE)
    if mothers is not None:
        count_mother(mothers, tally, child)
    if tally.sizes.route > 0:
        count_by_type(tally, first_step, child.cascade, steps, tally.entry_month, 1)
        if child.route != NEVER_INFECTED:
            count(tally, tally.rows.infections + child.route, child.infection_month, 1)
    if tally.keeps_records:
        record_life(tally, child)


cdef void record_life(Tally tally, Child* child) noexcept nogil:
    cdef double* record = &tally.records[child.record, 0]
    record[tally.fields.female] = child.sex == FEMALE
    record[tally.fields.exit_age_months] = child.month - (child.cause != NONE)
    record[tally.fields.cause_of_death] = child.cause
    record[tally.fields.route] = child.route
    if child.route != NEVER_INFECTED:
        record[tally.fields.infection_age_months] = child.infection_month
