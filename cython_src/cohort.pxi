# The cohort loop: one child at a time, without the GIL.


@cython.final
cdef class Parts:
    """A model as the kernel reads it. It has room for one child, so it serves one thread."""
    cdef readonly object model
    cdef Entry entry
    cdef Disease disease
    cdef Care care
    cdef Interventions offered
    cdef Mothers mothers
    cdef Testing testing

    def __init__(self, model):
        self.model, self.entry, self.disease = model, Entry(model.entry), Disease(model.disease)
        self.care, self.offered = Care(model.care), Interventions(model.interventions)
        self.mothers = Mothers(model.mothers) if model.mothers else None
        self.testing = Testing(model.testing)


def simulate(Parts parts not None, uint64_t seed, int64_t first, int64_t children, counts,
             records=None, cd4_by_month=None, int group=NONE):
    """Add the tallies of children `first` to `first + children - 1` to `counts`.

    With a `group`, those of other groups are passed over.
    """
    layout = parts.model.layout
    if records is not None and records.shape != (children, len(layout.record)):
        raise ValueError("the records need a row for each child and a column for each field")
    cdef Entry entry = parts.entry
    cdef Disease disease = parts.disease
    cdef Care care = parts.care
    cdef Interventions offered = parts.offered
    cdef Mothers mothers = parts.mothers
    cdef Testing testing = parts.testing
    cdef Tally infected = Tally(layout, counts[0], records, cd4_by_month)
    cdef Tally uninfected = infected
    if len(counts) > 1:
        uninfected = Tally(layout, counts[1], records, cd4_by_month)
    cdef Stream cohort = branch(seed, 0)  # mixed, so that neighbouring seeds are unrelated
    cdef Child child
    cdef Stream outside_corner = branch(seed, 1)
    cdef int64_t index
    cdef int is_outside, drawn = 2 if ALL_RULES and entry.weight > 1 else 1
    if drawn > 1 and (records is not None or cd4_by_month is not None):
        raise ValueError("records and traces are of plainly sampled children")
    with nogil:
        for index in range(children):
            if ALL_RULES and entry.has_groups:
                child.row = row_of(entry, cohort, first + index)
                if group != NONE and entry.rows[child.row].group != group:
                    continue
            for is_outside in range(drawn):
                child.stream = branch(outside_corner if is_outside else cohort, first + index)
                child.record = index
                if ALL_RULES:
                    draw_chances(entry, &child, not is_outside)
                    infected.weight = uninfected.weight = entry.weight - 1 if is_outside else 1
                enter(entry, disease, mothers, offered, testing, &child)
                infected.entry_month = uninfected.entry_month = child.month
                if child.route == NEVER_INFECTED:
                    live_uninfected(testing, offered, uninfected, &child)
                    leave(entry, care, mothers, offered, uninfected, &child)
                else:
                    live_infected(entry, disease, care, offered, testing, infected, &child)
                    leave(entry, care, mothers, offered, infected, &child)


cdef Flattened enter(
    Entry entry, Disease disease, Mothers mothers, Interventions offered, Testing testing,
    Child* child,
) noexcept nogil:
    """Draw all that no care can change."""
    child.entry_stream = stream_for(child.stream, FOR_ENTRY)
    child.month = child.infection_month = disease.entry_month
    child.route, child.test_step, child.cascade = INFECTED_AT_ENTRY, 0, 1 << CHILDREN
    child.past_events, child.event, child.cause = 0, NONE, NONE
    child.weaning_age = child.orphan_age = NEVER
    child.status, child.cd4 = NOT_IN_CARE, DBL_MAX  # Without HIV, CD4 is below no bound.
    child.known_age = child.step_since_entry = 0
    child.entry_month = child.month
    if ALL_RULES and entry.has_groups:
        draw_entrant(entry, child)
        child.entry_month = child.month
        pass_over_tests(testing, child, child.month)
    child.end_month = min(child.month + entry.follow_up_months, disease.end_month)
    child.sex = FEMALE if draw_uniform(&child.entry_stream) < disease.female_share else MALE
    if ALL_RULES:
        begin_without_courses(offered, child)
    if mothers is not None:
        draw_mother(mothers, child)
    child.non_aids_month = draw_non_aids_month(disease, child)
    if mothers is not None and mothers.transmit:
        draw_infection(entry, mothers, offered, child)


cdef bint live_uninfected(
    Testing testing, Interventions offered, Tally tally, Child* child
) noexcept nogil:
    """Until infection, death or the end. Returns whether the child is then in care."""
    cdef int end = min(child.infection_month, child.non_aids_month + 1, child.end_month)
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
            pass_over_tests(testing, child, min(care_end, child.end_month))
    count_stay(tally, tally.rows.uninfected + NO, out_of_care_from, end)
    while ALL_RULES and offered.count and child.month < end:
        tend_courses(offered, tally, child)
        child.month = child.change_age
    child.month = end
    if dies:
        child.cause = NON_AIDS
        count(tally, tally.rows.dying_uninfected + (care_end >= end), end - 1, 1)
    return care_end > end


cdef FlattenedIfBasic live_infected(
    Entry entry, Disease disease, Care care, Interventions offered, Testing testing, Tally tally,
    Child* child,
) noexcept nogil:
    cdef int status = entry.rows[child.row].status if ALL_RULES and entry.has_groups else NONE
    if child.infection_month > child.month:
        status = IN_CARE if live_uninfected(testing, offered, tally, child) else NOT_IN_CARE
    elif status == NONE:
        status = IN_CARE if enters_in_care(care, child) else NOT_IN_CARE
    if ALL_RULES and entry.has_groups:
        draw_entrant_cd4(disease, entry, tally, child)
    else:
        draw_cd4(disease, tally, child)
    infect(disease, child)
    if not ALL_RULES and not care.can_be_reached:
        live_untreated(disease, care, tally, child)
        return
    begin_outside_care(care, testing, child)
    if status == IN_CARE:
        link(care, tally, child)
    elif ALL_RULES and status != NOT_IN_CARE:
        carry_on(care, tally, child, &entry.rows[child.row])
    while child.month < child.end_month:
        if are_rates_outdated(care, child):
            update_rates(disease, care, offered, tally, child)
        note_line(tally, child, child.line if is_on_art(child) else NONE)
        live_spells(disease, care, tally, child, True)
        if child.cause != NONE:
            break
        if child.month == child.care_age or calls_for_care(child):
            give_care(care, testing, tally, child)
    pass_services(care, tally, child, child.month + (child.cause == NONE))
    count_regular_visits(care, tally, child)
    note_line(tally, child, NONE)
    if child.cause == NONE:
        count_ending(disease, care, tally, child)
    elif ALL_RULES and care.counts_firsts and not has_confirmed_failure(child):
        count_first(tally, child, DEATHS_BEFORE_FAILURE)


cdef inline void live_untreated(
    Disease disease, Care care, Tally tally, Child* child
) noexcept nogil:
    """The same life where there is no care, and so nothing to ask between its spells."""
    child.treatment, child.peak_cd4 = UNTREATED, 0
    live_spells(disease, care, tally, child, False)
    if child.cause == NONE:
        count(tally, tally.rows.ending + NOT_IN_CARE, child.month - 1, 1)


cdef inline void count_ending(Disease disease, Care care, Tally tally, Child* child) noexcept nogil:
    """The state of a child who is alive when its follow-up ends."""
    count(tally, tally.rows.ending + child.status, child.month - 1, 1)
    if is_on_art(child):
        count(tally, tally.rows.ending_on_line + child.line, child.month - 1, 1)
        count(tally, tally.rows.ending_resistant, child.month - 1, is_resistant(care, child))
    if ALL_RULES and tally.has_cells:
        count_past_events(disease, tally, child, tally.rows.had_event, child.month, -1)


cdef inline void leave(
    Entry entry, Care care, Mothers mothers, Interventions offered, Tally tally, Child* child
) noexcept nogil:
    """Count what is known only of a whole life."""
    cdef int which, step, first_step = tally.rows.cascade + child.route * tally.sizes.cascade_step
    count(tally, tally.rows.entrants, tally.entry_month, 1)
    if ALL_RULES and entry.weight > 1:
        count(tally, tally.rows.squared_weights, tally.entry_month, tally.weight)
    count(tally, tally.rows.girls, tally.entry_month, child.sex == FEMALE)
    if ALL_RULES:
        for which in range(offered.count):
            pass_course_months(offered, tally, child, which)
    if mothers is not None:
        count_mother(mothers, tally, child)
    if tally.sizes.route > 0:
        for step in range(tally.sizes.cascade_step):
            if has_bit(child.cascade, step):
                count(tally, first_step + step, tally.entry_month, 1)
        if child.route != NEVER_INFECTED:
            count(tally, tally.rows.infections + child.route, child.infection_month, 1)
        if child.route > INFECTED_AT_ENTRY:
            step = (child.route == BREASTFEEDING) * tally.sizes.mother_state + child.source
            count(tally, tally.rows.infections_by_mother + step, child.infection_month, 1)
    if ALL_RULES and tally.keeps_records:
        record_life(entry, care, tally, child)


cdef void record_life(Entry entry, Care care, Tally tally, Child* child) noexcept nogil:
    cdef double* record = &tally.records[child.record, 0]
    record[tally.fields.group] = entry.rows[child.row].group if entry.has_groups else NONE
    record[tally.fields.entry_age_months] = tally.entry_month
    record[tally.fields.adherence_class] = draw_class(care, child)
    record[tally.fields.female] = child.sex == FEMALE
    record[tally.fields.exit_age_months] = child.month - (child.cause != NONE)
    record[tally.fields.cause_of_death] = child.cause
    record[tally.fields.route] = child.route
    if child.route != NEVER_INFECTED:
        record[tally.fields.infection_age_months] = child.infection_month
