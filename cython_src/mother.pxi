# The mother. Nothing about her depends on her child's care, so her whole course is drawn at entry.

cdef enum:
    AT_DELIVERY = -1  # as the month of her infection


cdef inline void draw_mother(Mothers mothers, Child* child) noexcept nogil:
    cdef Stream stream = stream_for(child.stream, FOR_MOTHER)
    child.mother_cd4 = LOW if draw_uniform(&stream) < mothers.low_cd4_share else HIGH
    child.prophylaxis = pick(
        &mothers.prophylaxis_cdf[child.mother_cd4, 0],
        mothers.prophylaxis_cdf.shape[1],
        draw_uniform(&stream),
    )
    cdef bint is_breastfed = draw_uniform(&stream) < mothers.breastfeeding_share
    cdef double spread = mothers.breastfeeding_sd_months * draw_normal(&stream)
    child.weaning_age = is_breastfed * <int>max(mothers.breastfeeding_mean_months + spread + 0.5, 0)
    child.mother_infection_month, child.state_at_delivery = AT_DELIVERY, KNOWN + child.prophylaxis
    if ALL_RULES and mothers.has_course:
        draw_mothers_hiv(mothers, child)
        follow_mother(mothers, child, draw_exponential(&stream))
    else:
        child.orphan_age = next_age(
            child, &stream, mothers.death_rate[child.mother_cd4, child.prophylaxis]
        )
        if ALL_RULES:
            mothers.stages[0] = Stage(0, child.state_at_delivery, child.prophylaxis, False)
            mothers.stages[1].start = NEVER
    child.weaning_age = min(child.weaning_age, child.orphan_age)


cdef void draw_mothers_hiv(Mothers mothers, Child* child) noexcept nogil:
    """When she is infected, and when that becomes known, if she lives until then."""
    cdef Stream stream = stream_for(child.stream, FOR_MOTHERS_STATUS)
    cdef int test, end = min(child.weaning_age, child.end_month)
    cdef const double* hazard = &mothers.infection_hazard[0]
    cdef double threshold
    if child.exposure >= mothers.hiv_share:
        threshold = hazard_beyond(child.exposure, mothers.hiv_share)
        child.mother_infection_month = NEVER
        if threshold < hazard[end]:
            child.mother_infection_month = month_of(hazard, 0, end, threshold)
        child.mother_cd4, child.state_at_delivery = HIGH, NONE
    elif draw_uniform(&stream) < mothers.infected_in_pregnancy_share:
        child.mother_cd4, child.state_at_delivery = HIGH, ACUTE_STAGE
    elif draw_uniform(&stream) >= mothers.known_share:
        child.state_at_delivery = NOT_KNOWN
    else:
        return
    child.prophylaxis, child.known_age = mothers.no_prophylaxis, NEVER
    for test in range(mothers.tests.shape[0]):
        # As a child's test is, hers is blind in the month of infection.
        if mothers.tests[test].month > child.mother_infection_month:
            if takes_test(mothers, child, test):
                child.known_age = mothers.tests[test].month + 1
                return


cdef inline bint takes_test(Mothers mothers, Child* child, int test) noexcept nogil:
    return happens(child, FOR_MOTHERS_TESTS, mothers.tests[test].month, mothers.tests[test].uptake)


cdef void follow_mother(Mothers mothers, Child* child, double threshold) noexcept nogil:
    """Write down her stages while she breastfeeds, and find her death. The last stage lasts."""
    cdef Stream stream = stream_for(child.stream, FOR_MOTHERS_ART)
    cdef Stage* stage = &mothers.stages[0]
    cdef int end, age = 0, art_age = NEVER  # when she next stops or starts
    cdef int horizon = min(child.weaning_age, child.end_month)
    cdef bint on_art = age == child.known_age and mothers.is_art[child.prophylaxis]
    cdef bint has_stopped = False
    cdef double rate
    while True:
        if age == art_age:
            on_art, has_stopped = not on_art, True
        elif age == child.known_age and age > 0:
            on_art = draw_uniform(&stream) < mothers.art_uptake
        if age == art_age or age == child.known_age:
            rate = mothers.art_stop_rate if on_art else mothers.art_start_rate
            art_age = age + 1 + quiet_months(draw_exponential(&stream), rate)
        stage[0] = stage_at(mothers, child, age, on_art, has_stopped)

        end = child.known_age if age < child.known_age else art_age
        rate = mothers.death_rate[child.mother_cd4, stage.prophylaxis]
        if stage.state == NONE:
            end, rate = child.mother_infection_month, mothers.death_rate_without_hiv
        elif stage.state == ACUTE_STAGE:
            end = min(end, child.mother_infection_month + mothers.acute_months)
        child.orphan_age = age + 1 + quiet_months(threshold, rate)
        stage += 1
        if end >= horizon or child.orphan_age <= end:
            break
        threshold, age = max(threshold - rate * (end - age), 0.0), end
    stage.start = NEVER
    if child.known_age >= child.orphan_age:
        child.known_age = NEVER


cdef inline Stage stage_at(
    Mothers mothers, Child* child, int age, bint on_art, bint has_stopped
) noexcept nogil:
    cdef int own = child.prophylaxis, infected = child.mother_infection_month
    if on_art:
        own = own if mothers.is_art[own] else mothers.latest_art
        return Stage(age, KNOWN + own, own, True)
    if has_stopped:
        return Stage(age, STOPPED_ART, mothers.no_prophylaxis, False)
    if age < infected:
        return Stage(age, NONE, own, False)
    if infected != AT_DELIVERY and age < infected + mothers.acute_months:
        return Stage(age, ACUTE_STAGE, own, False)
    return Stage(age, NOT_KNOWN if age < child.known_age else KNOWN + own, own, False)


cdef inline void count_mother(Mothers mothers, Tally tally, Child* child) noexcept nogil:
    """Once the child's life is known, since only its living months count."""
    cdef int start = tally.entry_month, end = child.month
    cdef int weaned = min(max(child.weaning_age, start), end), orphaned = min(child.orphan_age, end)
    cdef int kind = child.mother_cd4 * mothers.prophylaxis_cdf.shape[1] + child.prophylaxis
    cdef bint had_hiv = not ALL_RULES or child.state_at_delivery != NONE
    count(tally, tally.rows.mothers + kind, start, had_hiv)
    count_stay(tally, tally.rows.nurture + BREASTFED, start, weaned)
    count_stay(tally, tally.rows.nurture + NOT_BREASTFED, weaned, orphaned)
    count_stay(tally, tally.rows.nurture + ORPHANED, orphaned, end)
    if child.orphan_age <= end:
        count(tally, tally.rows.mother_deaths + child.mother_cd4, child.orphan_age - 1, 1)
    if ALL_RULES and mothers.has_course:
        count_mothers_course(mothers, tally, child, weaned)
    if ALL_RULES and tally.keeps_records:
        if had_hiv:
            tally.records[child.record, tally.fields.mother_cd4] = child.mother_cd4
            tally.records[child.record, tally.fields.prophylaxis] = child.prophylaxis
        if child.weaning_age <= end:
            tally.records[child.record, tally.fields.weaning_age_months] = child.weaning_age
        if child.orphan_age <= end:
            tally.records[child.record, tally.fields.orphan_age_months] = child.orphan_age


cdef void count_mothers_course(
    Mothers mothers, Tally tally, Child* child, int weaned
) noexcept nogil:
    """Her infection and ART while she breastfeeds, and her tests while both are alive."""
    cdef int test, month, steps = tally.rows.mother_steps
    cdef int end = min(child.month - (child.cause != NONE), child.orphan_age - 1, child.known_age)
    cdef const Stage* stage = &mothers.stages[0]
    if 0 <= child.mother_infection_month < weaned:
        count_for(tally, child, steps + MOTHER_INFECTIONS, child.mother_infection_month, 1)
    for test in range(mothers.tests.shape[0]):
        month = mothers.tests[test].month
        if month < end and takes_test(mothers, child, test):
            count_for(tally, child, steps + MOTHER_TESTS, month, 1)
            count_for(tally, child, steps + MOTHERS_FOUND, month, month + 1 == child.known_age)
    while stage.start < weaned:
        end = min(stage[1].start, weaned)
        if stage.on_art:
            count_stay_for(tally, child, tally.rows.mother_on_art, stage.start, end)
        if end < weaned and stage[1].on_art != stage.on_art:
            month = end - 1
            count_for(tally, child, steps + MOTHER_ART_STOPS, month, stage.on_art)
            count_for(tally, child, steps + MOTHER_ART_STARTS, month, not stage.on_art)
        stage += 1
