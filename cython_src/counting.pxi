# What is counted when something happens to a child. Nothing here changes the course of a life.


cdef inline void count_spell(
    Tally tally, Child* child, int state, double slope, double ceiling, int start
) noexcept nogil:
    """Count the months from `start` to now, over which CD4 goes from `child.cd4` by `slope`."""
    cdef int month, row = tally.rows.alive + state, end = child.month
    add(tally, row, start, 1)
    add(tally, row, end, -1)
    if has_cells(tally):
        add_to_cells(tally, row, start, end, 1)
    if is_by_entry(tally):
        sum_cd4(tally, child.cd4, slope, ceiling, start, end)
    if keeps_records(tally):
        add_to_record(tally, row, end - start)
        for month in range(start, end if tally.cd4_by_month is not None else start):
            tally.cd4_by_month[month] = cd4_after(child.cd4, slope, ceiling, month - start)


cdef inline void sum_cd4(
    Tally tally, double cd4, double slope, double ceiling, int start, int end
) noexcept nogil:
    """Add a spell's CD4 to the sums: a sloping line, and a level one from 0 or the ceiling."""
    cdef double limit = ceiling if slope > 0 else 0
    cdef int level_from = end
    if cd4 == limit:
        slope = 0
    elif not 0 <= cd4 + slope * (end - start - 1) <= ceiling:
        level_from = start + 1 + <int>((limit - cd4) / slope)
    add_cd4(tally, cd4, slope, start, level_from)
    if level_from < end:
        add_cd4(tally, limit, 0, level_from, end)


cdef inline void count_event(Tally tally, Child* child, int event, int month) noexcept nogil:
    """Count a clinical event, before it joins the child's history."""
    cdef int row = child.stratum * tally.sizes.event + event
    count(tally, tally.rows.events + row, month, 1)
    if not has_bit(child.past_events, event):
        count(tally, tally.rows.first_events + row, month, 1)
        add(tally, tally.rows.had_event + row, month + 1, 1)
        record(tally, tally.fields.age_months_at_first + event, month)


cdef inline void count_new_stratum(Tally tally, Child* child, int stratum) noexcept nogil:
    """Move the child, among those who have had each type of event, to another CD4 stratum."""
    cdef int event, had_it, types = tally.sizes.event, table = tally.rows.had_event
    for event in range(types if child.past_events else 0):
        had_it = has_bit(child.past_events, event)
        add(tally, table + child.stratum * types + event, child.month, -had_it)
        add(tally, table + stratum * types + event, child.month, had_it)


cdef inline void count_death(Tally tally, Child* child, int state) noexcept nogil:
    cdef int month = child.month - 1
    count(tally, tally.rows.dying + state, month, 1)
    if is_on_art(child):
        count(tally, tally.rows.dying_on_line + child.line_taken, month, 1)
    count(tally, tally.rows.deaths + child.stratum * tally.sizes.cause + child.cause, month, 1)
    count_end_of_history(tally, child, True)


cdef inline void count_survivor(Care care, Tally tally, Child* child) noexcept nogil:
    """Count the state of a child with HIV who is alive when its follow-up ends."""
    count(tally, tally.rows.ending + child.status, child.month - 1, 1)
    if is_on_art(child):
        count(tally, tally.rows.ending_on_line + child.line_taken, child.month - 1, 1)
        count(tally, tally.rows.ending_resistant, child.month - 1, is_resistant(care, child))
    if has_cells(tally):
        count_end_of_history(tally, child, False)


cdef inline void count_end_of_history(Tally tally, Child* child, bint dies) noexcept nogil:
    """Take the child from those who have had each type of event, as it dies or is censored."""
    cdef int event, had_it, row = child.stratum * tally.sizes.event
    for event in range(tally.sizes.event if child.past_events else 0):
        had_it = has_bit(child.past_events, event)
        add(tally, tally.rows.had_event + row + event, child.month, -had_it)
        if dies:
            add(tally, tally.rows.dying_with_event + row + event, child.month - 1, had_it)


cdef inline void count_care_step(Tally tally, Child* child, CareStep step) noexcept nogil:
    count_at_month_end(tally, child, tally.rows.care_steps + step)


cdef inline void count_art_step(Tally tally, Child* child, ArtStep step) noexcept nogil:
    count_at_month_end(tally, child, tally.rows.art_steps + step)


cdef inline void count_first(Tally tally, Child* child, FirstStep step) noexcept nogil:
    """Count a step if it is the child's first, and its cohort is followed from entry."""
    if is_by_entry(tally) and not has_bit(child.first_steps, step):
        child.first_steps |= 1 << step
        count_at_month_end(tally, child, tally.rows.first_steps + step)


cdef inline void count_visit(Tally tally, Child* child, bint is_regular) noexcept nogil:
    """Count a visit, unless `count_regular_visits` will. That at entry is out of their step."""
    if not is_regular or child.month == tally.entry_month:
        count_services(tally, VISITS, child.month, 1, 1)
        if is_regular:
            child.uncounted_visit_age = child.visit_age


cdef inline void count_regular_visits(Care care, Tally tally, Child* child) noexcept nogil:
    """Count all the regular visits of a stay in care, as it ends."""
    cdef int first_age = child.uncounted_visit_age, months = child.visit_age - first_age
    if months:
        count_services(tally, VISITS, first_age, months // care.visit_interval_months, 1)


cdef inline void count_viral_loads(
    Care care, Tally tally, Child* child, int first_age, int times
) noexcept nogil:
    """Count the tests that are taken, of so many regular viral loads that were due."""
    cdef int test, age
    cdef bint is_taken
    if care.viral_load_uptake == 1:
        count_services(tally, VIRAL_LOAD_TESTS, first_age, times, 1)
        return
    for test in range(times):
        age = first_age + test * tally.interval[<int>VIRAL_LOAD_TESTS]
        is_taken = happens(child, FOR_VIRAL_LOAD, age, care.viral_load_uptake)
        count_services(tally, VIRAL_LOAD_TESTS, age, 1, is_taken)


cdef inline void count_line_start(Tally tally, Child* child, int line) noexcept nogil:
    if line == child.line_taken:  # as a substitute, whose start was counted
        return
    count_at_month_end(tally, child, tally.rows.line_starts + line)
    record(tally, tally.fields.age_months_at_start_of + line, child.month)


cdef inline void count_state_of_art(Care care, Tally tally, Child* child) noexcept nogil:
    """Count the line that the child is about to live a month on, and its first one suppressed."""
    count_line(care, tally, child, child.line_taken if is_on_art(child) else NONE)
    if has_cells(tally) and child.status == SUPPRESSED and not child.has_been_suppressed:
        child.has_been_suppressed = True
        count(tally, tally.rows.first_suppressions, child.month, 1)


cdef inline void count_line(Care care, Tally tally, Child* child, int line) noexcept nogil:
    """Note the child's line from now, or NONE. A change in it or in resistance ends a stay."""
    cdef bint resists = line != NONE and is_resistant(care, child)
    cdef int start = child.stay_age
    if line == child.stay_line and resists == child.stay_resists:
        return
    if child.stay_line != NONE:
        count_stay(tally, tally.rows.on_line + child.stay_line, start, child.month)
    if child.stay_resists:
        count_stay(tally, tally.rows.resistant, start, child.month)
    child.stay_line, child.stay_resists, child.stay_age = line, resists, child.month


cdef inline void count_end_of_care(Care care, Tally tally, Child* child) noexcept nogil:
    """Count the visits, tests and months of ART that are outstanding at death or the end."""
    pass_appointments(care, tally, child, child.month + (child.cause == NONE))
    count_regular_visits(care, tally, child)
    count_line(care, tally, child, NONE)
    if care.counts_firsts and child.cause != NONE:
        if not has_bit(child.first_steps, FIRST_CONFIRMED_FAILURES):
            count_first(tally, child, DEATHS_BEFORE_FAILURE)


cdef inline void count_life(Inputs inputs, Tally tally, Child* child) noexcept nogil:
    """Count what is known only of a whole life."""
    cdef int index, steps = child.cascade
    cdef int first_row = tally.rows.cascade + child.route * tally.sizes.cascade_step
    count(tally, tally.rows.entrants, tally.entry_month, 1)
    if inputs.entry.weight > 1:
        count(tally, tally.rows.squared_weights, tally.entry_month, tally.weight)
    count(tally, tally.rows.girls, tally.entry_month, child.sex == FEMALE)
    for index in range(inputs.interventions.count):
        pass_course_months(inputs.interventions, tally, child, index)
    if inputs.mothers is not None:
        count_mother(inputs.mothers, tally, child)
    if tally.sizes.route > 0:
        while steps:
            count(tally, first_row + lowest_bit(steps), tally.entry_month, 1)
            steps &= steps - 1
        if child.route != NEVER_INFECTED:
            count(tally, tally.rows.infections + child.route, child.infection_month, 1)
        if child.route > INFECTED_AT_ENTRY:
            index = (child.route == BREASTFEEDING) * tally.sizes.mother_state + child.infected_by
            count(tally, tally.rows.infections_by_mother + index, child.infection_month, 1)
    if keeps_records(tally):
        record_life(inputs, tally, child)


cdef inline void count_mother(Mothers mothers, Tally tally, Child* child) noexcept nogil:
    """Count the mother and her feeding, over the months that the child turned out to live."""
    cdef int start = tally.entry_month, end = child.month
    cdef int weaned = min(max(child.weaning_age, start), end), orphaned = min(child.orphan_age, end)
    cdef int row = child.mother_cd4 * mothers.prophylaxis_cdf.shape[1] + child.prophylaxis
    count(tally, tally.rows.mothers + row, start, child.state_at_delivery != NONE)
    count_stay(tally, tally.rows.nurture + BREASTFED, start, weaned)
    count_stay(tally, tally.rows.nurture + NOT_BREASTFED, weaned, orphaned)
    count_stay(tally, tally.rows.nurture + ORPHANED, orphaned, end)
    if child.orphan_age <= end:
        count(tally, tally.rows.mother_deaths + child.mother_cd4, child.orphan_age - 1, 1)
    if mothers.has_course:
        count_mothers_course(mothers, tally, child, weaned)


cdef Flattened count_mothers_course(
    Mothers mothers, FullTally tally, Child* child, int weaned
) noexcept nogil:
    """Count the mother's infection and ART while she breastfeeds, and her tests while both live."""
    cdef int test, month, steps = tally.rows.mother_steps
    cdef int end = min(child.month - (child.cause != NONE), child.orphan_age - 1, child.known_age)
    cdef const Stage* stage = &mothers.stages[0]
    if 0 <= child.mother_infection_month < weaned:
        count(tally, steps + MOTHER_INFECTIONS, child.mother_infection_month, 1)
    for test in range(mothers.test_months.shape[0]):
        month = mothers.test_months[test]
        if month < end and takes_test(mothers, child, test):
            count(tally, steps + MOTHER_TESTS, month, 1)
            count(tally, steps + MOTHERS_FOUND, month, month + 1 == child.known_age)
    while stage.start < weaned:
        end = min(stage[1].start, weaned)
        if stage.on_art:
            count_stay(tally, tally.rows.mother_on_art, stage.start, end)
        if end < weaned and stage[1].on_art != stage.on_art:
            month = end - 1
            count(tally, steps + MOTHER_ART_STOPS, month, stage.on_art)
            count(tally, steps + MOTHER_ART_STARTS, month, not stage.on_art)
        stage += 1


cdef Flattened record_life(Inputs inputs, FullTally tally, Child* child) noexcept nogil:
    cdef double* row = &tally.records[tally.record, 0]
    row[tally.fields.entry_age_months] = tally.entry_month
    row[tally.fields.adherence_class] = adherence_class(inputs.care, child)
    row[tally.fields.female] = child.sex == FEMALE
    row[tally.fields.exit_age_months] = child.month - (child.cause != NONE)
    row[tally.fields.cause_of_death] = child.cause
    row[tally.fields.route] = child.route
    if inputs.entry.has_groups:
        row[tally.fields.group] = inputs.entry.rows[child.row].group
    if child.route != NEVER_INFECTED:
        row[tally.fields.infection_age_months] = child.infection_month
    if inputs.mothers is not None and child.state_at_delivery != NONE:
        row[tally.fields.mother_cd4] = child.mother_cd4
        row[tally.fields.prophylaxis] = child.prophylaxis
    if child.weaning_age <= child.month:
        row[tally.fields.weaning_age_months] = child.weaning_age
    if child.orphan_age <= child.month:
        row[tally.fields.orphan_age_months] = child.orphan_age
