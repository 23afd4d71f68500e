# Who enters: a child's row among the groups, and from that its age, CD4 and history.


cdef inline int row_of(Entry entry, Stream cohort, uint64_t child) noexcept nogil:
    """Multiples of the golden ratio give any run of children each row's share almost exactly."""
    cdef double position = fraction(cohort + child * GAMMA)
    return month_of(&entry.share_before[0], 0, entry.rows.shape[0], position)


cdef inline void draw_chances(Entry entry, Child* child, bint is_in_corner) noexcept nogil:
    """Under plain sampling, the corner is the whole square."""
    cdef Stream stream = stream_for(child.stream, FOR_EXPOSURE)
    while True:
        child.exposure, child.susceptibility = draw_uniform(&stream), draw_uniform(&stream)
        if is_in_corner:
            child.exposure *= entry.exposure_below
            child.susceptibility *= entry.susceptibility_below
            return
        if child.exposure >= entry.exposure_below:
            return
        if child.susceptibility >= entry.susceptibility_below:
            return


cdef void draw_entrant(Entry entry, Child* child) noexcept nogil:
    cdef const Entrant* row = &entry.rows[child.row]
    cdef Stream stream = stream_for(child.stream, FOR_GROUP)
    cdef int ages = row.oldest_months - row.youngest_months + 1
    child.month = child.infection_month = row.youngest_months + <int>(draw_uniform(&stream) * ages)
    if child.exposure >= row.hiv_share:
        child.route, child.infection_month = NEVER_INFECTED, NEVER
    if draw_uniform(&stream) < row.past_event_share:
        child.past_events = 1 << MOST_EVENT_TYPES  # which is no type's bit


cdef void draw_entrant_cd4(Disease disease, Entry entry, Tally tally, Child* child) noexcept nogil:
    cdef const Entrant* row = &entry.rows[child.row]
    cdef double pct, cd4 = row.cd4_mean + row.cd4_sd * draw_normal(&child.entry_stream)
    while cd4 < row.cd4_lowest or cd4 > row.cd4_highest:
        cd4 = row.cd4_mean + row.cd4_sd * draw_normal(&child.entry_stream)
    pct = (cd4 - disease.count_intercept) / disease.count_per_point if row.is_count else cd4
    pct = <int64_t>min(max(pct, 0.0), disease.cd4_limit)
    if ALL_RULES and tally.keeps_records:
        tally.records[child.record, tally.fields.cd4_pct] = pct
    if child.month < AGE_5_MONTHS:
        child.cd4 = pct
    else:
        child.cd4 = <int64_t>max(cd4, 0.0) if row.is_count else as_count(disease, pct)


cdef void carry_on(Care care, Tally tally, Child* child, const Entrant* row) noexcept nogil:
    """Enter with the time in care and on ART that the child has behind it."""
    cdef int months = row.months_on_art
    if months == NONE:
        months = min(<int>USUAL_MONTHS_ON_ART, child.month)
    begin_in_care(care, child, child.month - months)
    if care.lines > 0:
        child.cascade |= 1 << ON_ART
        child.art_start_age = child.month - months
        open_line(child, row.line)
    if row.status == LOST:
        child.status = SUPPRESSED if care.lines > 0 else IN_CARE
        be_lost(care, child)
    else:
        restart_line(care, child, child.art_start_age)
        if row.status == SUPPRESSED:
            suppress(care, child)
        else:
            if happens(child, FOR_RESISTANCE_AT_ENTRY, 0, row.resistant_share):
                child.resistance = care.line_rules[child.line].regimen_bit
            fail(care, child)
        draw_toxicity(care, child)
        start_retention_clock(care, child)
        child.visit_age = first_due(child.line_age, care.visit_interval_months, child.month)
        child.uncounted_visit_age = child.visit_age
        attend(care, tally, child, child.month == child.visit_age)
    plan_care(care, child)
