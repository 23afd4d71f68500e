# Entry: a child's group, age and sex, and its CD4 and history when HIV begins.


cdef inline int row_of(Entry entry, Stream cohort, uint64_t child) noexcept nogil:
    """A child's row of the groups. Steps of the golden ratio give each row its share evenly."""
    cdef double position = fraction(cohort + child * GAMMA)
    return month_of(&entry.share_before[0], 0, entry.rows.shape[0], position)


cdef inline void clear_child(Child* child, signed char* awaited) noexcept nogil:
    """Prepare the memory that serves one child after another, with room for tests' results."""
    memset(child, 0, sizeof(Child))
    clear_ratios(child)
    child.awaited, child.access = awaited, 1


cdef Flattened enter(Inputs inputs, Child* child, bint is_low_risk) noexcept nogil:
    """Draw all that no care can change: age, sex, the mother, infection and non-AIDS death."""
    child.entry_stream = stream_for(child.stream, FOR_ENTRY)
    child.month = child.infection_month = inputs.disease.entry_month
    child.route, child.cascade = INFECTED_AT_ENTRY, 1 << CHILDREN
    child.past_events, child.event, child.cause = 0, NONE, NONE
    child.weaning_age = child.orphan_age = NEVER
    child.first_feeding = 0
    child.status, child.cd4 = NOT_IN_CARE, DBL_MAX  # Without HIV, CD4 is below no bound.
    child.known_age = child.test_step = child.step_since_entry = child.timers_set = child.band = 0
    child.entry_month, child.rates_end_age = child.month, NEVER
    if child.has_ratios:
        clear_ratios(child)
    if inputs.entry.uses_exposure:
        draw_exposure(inputs.entry, child, is_low_risk)
    if inputs.entry.has_groups:
        draw_entrant(inputs.entry, child)
    find_test_month(inputs.testing, child)
    if child.test_month < child.month:
        pass_over_tests(inputs.testing, child, child.month)
    child.end_month = min(child.month + inputs.entry.follow_up_months, inputs.disease.end_month)
    child.sex = FEMALE if draw_uniform(&child.entry_stream) < inputs.disease.female_share else MALE
    if inputs.mothers is not None:
        draw_mother(inputs.mothers, child)
    child.non_aids_month = draw_non_aids_month(inputs.disease, child, FOR_NON_AIDS)
    if inputs.mothers is not None and inputs.mothers.transmit:
        draw_infection(inputs.entry, inputs.mothers, inputs.interventions, child)
    clear_courses(inputs.interventions, child)


cdef inline void draw_exposure(Entry entry, Child* child, bint is_low_risk) noexcept nogil:
    """Draw the two uniform numbers that decide infection, within or outside the high-risk stratum.

    Under plain sampling, every child is in that stratum.
    """
    cdef Stream stream = stream_for(child.stream, FOR_EXPOSURE)
    cdef double exposure = draw_uniform(&stream), susceptibility = draw_uniform(&stream)
    if not is_low_risk:
        exposure *= entry.exposure_below
        susceptibility *= entry.susceptibility_below
    else:
        while exposure < entry.exposure_below and susceptibility < entry.susceptibility_below:
            exposure, susceptibility = draw_uniform(&stream), draw_uniform(&stream)
    child.exposure, child.susceptibility = exposure, susceptibility


cdef void draw_entrant(Entry entry, Child* child) noexcept nogil:
    """Draw the age, HIV status and history of a member of a group."""
    cdef const Entrant* row = &entry.rows[child.row]
    cdef Stream stream = stream_for(child.stream, FOR_GROUP)
    cdef int ages = row.oldest_months - row.youngest_months + 1
    child.month = row.youngest_months + <int>(draw_uniform(&stream) * ages)
    child.entry_month = child.infection_month = child.month
    if child.exposure >= row.hiv_share:
        child.route, child.infection_month = NEVER_INFECTED, NEVER
    if draw_uniform(&stream) < row.past_event_share:
        child.past_events = 1 << MOST_EVENT_TYPES  # which is no type's bit


cdef inline void infect(Inputs inputs, Tally tally, Child* child) noexcept nogil:
    """Begin a child's time with HIV, untreated: draw its CD4, and its thresholds for disease."""
    cdef double pct
    cdef const Entrant* row
    cdef int band = inputs.disease.band_of_month[child.month]
    child.ill.start_age = NEVER
    if inputs.entry.has_groups:
        row = &inputs.entry.rows[child.row]
        pct = draw_entrant_cd4(inputs.disease, row, child)
        if happens(child, FOR_ILLNESS_AT_ENTRY, 0, row.acutely_ill_share):
            fall_ill(child)
    else:
        pct = inputs.disease.cd4_mean
        if child.route == BREASTFEEDING:
            pct = inputs.disease.late_cd4_mean[band]
        pct += inputs.disease.cd4_sd * draw_normal(&child.entry_stream)
        pct = <int64_t>min(max(pct, 0.0), inputs.disease.cd4_limit)
        child.cd4 = pct if child.month < AGE_5_MONTHS else as_count(inputs.disease, pct)
    record(tally, tally.fields.cd4_pct, pct)
    child.stratum = pick(&inputs.disease.cd4_edges[band, 1], inputs.disease.strata, child.cd4)
    child.treatment, child.on_art, child.peak_cd4 = UNTREATED, Time(NEVER, 0), 0
    child.off_art.time.start_age, child.off_art.cd4_falls = NEVER, False
    child.event_stream = stream_for(child.stream, FOR_EVENTS)
    child.event_threshold = draw_exponential(&child.event_stream)
    child.chronic_stream = stream_for(child.stream, FOR_CHRONIC)
    child.chronic_threshold = draw_exponential(&child.chronic_stream)


cdef double draw_entrant_cd4(Disease disease, const Entrant* row, Child* child) noexcept nogil:
    """Draw the child's CD4 from its group's distribution, and return it as CD4%."""
    cdef double pct, cd4 = row.cd4_mean + row.cd4_sd * draw_normal(&child.entry_stream)
    while cd4 < row.cd4_lowest or cd4 > row.cd4_highest:
        cd4 = row.cd4_mean + row.cd4_sd * draw_normal(&child.entry_stream)
    pct = (cd4 - disease.count_intercept) / disease.count_per_point if row.is_count else cd4
    pct = <int64_t>min(max(pct, 0.0), disease.cd4_limit)
    if child.month < AGE_5_MONTHS:
        child.cd4 = pct
    else:
        child.cd4 = <int64_t>max(cd4, 0.0) if row.is_count else as_count(disease, pct)
    return pct


cdef inline bint enters_after_failure(const Entrant* row, Child* child) noexcept nogil:
    return row.status == FAILING or happens(child, FOR_FAILURE_AT_ENTRY, 0, row.past_failure_share)


cdef void enter_after_art_start(Care care, Child* child, const Entrant* row) noexcept nogil:
    """Enter suppressed, failing or lost, with months in care and on ART behind the child."""
    cdef int start_age = child.month - row.months_on_art
    if row.months_on_art == NONE:
        start_age = max(child.month - USUAL_MONTHS_ON_ART, 0)
    begin_in_care(care, child, start_age)
    if care.lines > 0:
        child.cascade |= 1 << ON_ART
        child.on_art.start_age = start_age
        open_line(care, child, row.line)
    if row.status == LOST:
        child.status = SUPPRESSED if care.lines > 0 else IN_CARE
        be_lost(care, child)
        return
    restart_line(care, child, start_age)
    if row.status == SUPPRESSED:
        suppress(care, child)
    else:
        if happens(child, FOR_RESISTANCE_AT_ENTRY, 0, row.resistant_share):
            child.resistance = care.line_rules[child.line].regimen_bit
        fail(care, child)
    draw_toxicity(care, child)
    if care.spread_schedules:
        spread_over_cycles(care, child, row)
    else:
        start_visits(care, child, first_due(start_age, care.visit_interval_months, child.month))


cdef inline void spread_over_cycles(Care care, Child* child, const Entrant* row) noexcept nogil:
    """Put a child who enters on ART at a random point of its cycles of visits and viral loads.

    One number serves every interval, so a yearly test stays on a quarterly visit, and on one of the
    six-monthly tests of another strategy.
    """
    cdef Stream stream = stream_for(child.stream, FOR_CYCLES)
    cdef int age, interval = care.viral_load_interval_months
    child.place_in_cycles = draw_bits(&stream) >> 33
    start_visits(care, child, next_in_cycle(child, row, care.visit_interval_months))
    if interval:
        age = next_in_cycle(child, row, interval)
        child.viral_load_age = first_due(age, interval, child.on_line.start_age + SETTLING_MONTHS)


cdef inline int next_in_cycle(Child* child, const Entrant* row, int interval) noexcept nogil:
    """The age at which a cycle is next due. A child known to be in its first keeps its place."""
    if row.months_on_art != NONE and row.months_on_art < interval:
        return first_due(child.on_line.start_age, interval, child.month)
    return child.month + 1 + child.place_in_cycles % interval
