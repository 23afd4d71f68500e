# The mother, and infection from her. Neither depends on the child's care, so both are drawn at
# entry, and strategies that differ only in testing or treating children infect the very same ones.

cdef enum:
    AT_DELIVERY = -1  # as the month of her infection


cdef inline void draw_mother(Mothers mothers, Child* child) noexcept nogil:
    cdef Stream stream = stream_for(child.stream, FOR_MOTHER)
    child.mother_cd4 = LOW if draw_uniform(&stream) < mothers.low_cd4_share else HIGH
    cdef const double* cdf = &mothers.prophylaxis_cdf[child.mother_cd4, 0]
    child.prophylaxis = pick(cdf, mothers.prophylaxis_cdf.shape[1], draw_uniform(&stream))
    cdef double death_rate = mothers.death_rate[child.mother_cd4, child.prophylaxis]
    cdef double uniform = draw_uniform(&stream), normal = draw_normal(&stream)
    child.weaning_age = months_breastfed(mothers.feedings[0], uniform, normal)
    child.mother_infection_month, child.state_at_delivery = AT_DELIVERY, KNOWN + child.prophylaxis
    child.unsuppressed_age = NEVER
    child.mother_is_unsuppressed = mothers.unsuppressed_share > 0 and (
        happens(child, FOR_MOTHERS_VIRAL_LOAD, 0, mothers.unsuppressed_share)
    )
    if mothers.has_course:
        draw_mothers_hiv(mothers, child)
    if child.state_at_delivery >= KNOWN and child.prophylaxis != mothers.no_prophylaxis:
        child.weaning_age = months_breastfed(mothers.feedings[1], uniform, normal)
    if mothers.has_course:
        follow_mother(mothers, child, draw_exponential(&stream))
    else:
        child.orphan_age = next_age(child, &stream, death_rate)
        mothers.stages[0] = Stage(0, child.state_at_delivery, child.prophylaxis, False)
        mothers.stages[1].start = NEVER
    child.weaning_age = min(child.weaning_age, child.orphan_age)


cdef inline int months_breastfed(Breastfeeding rule, double uniform, double normal) noexcept nogil:
    return (uniform < rule.share) * <int>max(rule.mean_months + rule.sd_months * normal + 0.5, 0)


cdef Flattened draw_mothers_hiv(Mothers mothers, Child* child) noexcept nogil:
    """Draw when the mother is infected, and when that becomes known if she lives until then."""
    cdef Stream stream = stream_for(child.stream, FOR_MOTHERS_STATUS)
    cdef int test, month, end = min(child.weaning_age, child.end_month)
    cdef const double* hazard = &mothers.infection_hazard[0]
    cdef double threshold
    if child.exposure >= mothers.hiv_share:
        threshold = hazard_beyond(child.exposure, mothers.hiv_share)
        child.mother_infection_month = NEVER
        if threshold < hazard[end]:
            child.mother_infection_month = month_of(hazard, 0, end, threshold)
        child.mother_cd4, child.state_at_delivery, child.first_feeding = HIGH, NONE, FEEDINGS
    elif draw_uniform(&stream) < mothers.infected_in_pregnancy_share:
        child.mother_cd4, child.state_at_delivery = HIGH, ACUTE_STAGE
    elif draw_uniform(&stream) >= mothers.known_share:
        child.state_at_delivery = NOT_KNOWN
    else:
        if mothers.is_art[child.prophylaxis]:
            if happens(child, FOR_MOTHERS_RETENTION, 0, mothers.art_stop_before_delivery_share):
                child.state_at_delivery = STOPPED_ART
        return
    child.prophylaxis, child.known_age = mothers.no_prophylaxis, NEVER
    for test in range(mothers.test_months.shape[0]):
        # As a child's test is, hers is blind in the month of infection.
        month = mothers.test_months[test]
        if month > child.mother_infection_month and takes_test(mothers, child, test):
            child.known_age = month + 1
            return


cdef inline bint takes_test(Mothers mothers, Child* child, int test) noexcept nogil:
    cdef int month = mothers.test_months[test]
    cdef double uptake = mothers.test_uptake[test, child.birth_date + month]
    return happens(child, FOR_MOTHERS_TESTS, month, uptake)


cdef Flattened follow_mother(Mothers mothers, Child* child, double threshold) noexcept nogil:
    """List the mother's stages while she breastfeeds, and find her death. The last stage lasts."""
    cdef Stream stream = stream_for(child.stream, FOR_MOTHERS_ART)
    cdef Stage* stage = &mothers.stages[0]
    cdef int end, age = 0, art_age = NEVER  # when she next stops or starts
    cdef int horizon = min(child.weaning_age, child.end_month)
    cdef bint has_stopped = child.state_at_delivery == STOPPED_ART
    cdef bint on_art = child.state_at_delivery >= KNOWN and mothers.is_art[child.prophylaxis]
    cdef double rate
    while True:
        if age == art_age:
            on_art, has_stopped = not on_art, True
        elif age == child.known_age and age > 0:
            on_art = draw_uniform(&stream) < mothers.art_uptake
        if age == art_age or age == child.known_age:
            art_age = age_of_change(&mothers.art_change_hazard[on_art, 0], age, horizon, &stream)
        stage[0] = stage_at(mothers, child, age, on_art, has_stopped)
        if on_art and child.mother_is_unsuppressed:
            child.unsuppressed_age = min(child.unsuppressed_age, age)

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


cdef inline int age_of_change(
    const double* hazard, int age, int end, Stream* stream
) noexcept nogil:
    """The child's age when its mother next stops or starts ART, or NEVER if that is after `end`."""
    cdef double threshold = hazard[age] + draw_exponential(stream)
    return 1 + month_of(hazard, age, end, threshold) if threshold < hazard[end] else NEVER


cdef inline Stage stage_at(
    Mothers mothers, Child* child, int age, bint on_art, bint has_stopped
) noexcept nogil:
    cdef int prophylaxis = child.prophylaxis, infected = child.mother_infection_month
    if on_art:
        prophylaxis = prophylaxis if mothers.is_art[prophylaxis] else mothers.latest_art
        return Stage(age, KNOWN + prophylaxis, prophylaxis, True)
    if has_stopped:
        return Stage(age, STOPPED_ART, mothers.no_prophylaxis, False)
    if age < infected:
        return Stage(age, NONE, prophylaxis, False)
    if infected != AT_DELIVERY and age < infected + mothers.acute_months:
        return Stage(age, ACUTE_STAGE, prophylaxis, False)
    cdef int state = NOT_KNOWN if age < child.known_age else KNOWN + prophylaxis
    return Stage(age, state, prophylaxis, False)


cdef inline void draw_infection(
    Entry entry, Mothers mothers, Interventions interventions, Child* child
) noexcept nogil:
    """Draw the route and month of infection, up to and in the month of non-AIDS death."""
    cdef Stream stream = stream_for(child.stream, FOR_INFECTION)
    cdef bint is_weighted = entry.weight > 1
    cdef bint has_stopped = child.state_at_delivery == STOPPED_ART
    cdef int kind = mothers.no_prophylaxis if has_stopped else child.prophylaxis
    cdef double risk = mothers.delivery_risk[child.mother_is_unsuppressed, child.mother_cd4, kind]
    cdef double threshold
    cdef int end = min(child.weaning_age, child.non_aids_month + 1, child.end_month)
    if child.state_at_delivery in (NONE, ACUTE_STAGE):
        risk = 0 if child.state_at_delivery == NONE else mothers.acute_by_delivery
    child.infected_by = child.state_at_delivery
    if (child.susceptibility if is_weighted else draw_uniform(&stream)) < risk:
        child.route = IN_UTERO if draw_uniform(&stream) < mothers.in_utero_share else DELIVERY
        return
    child.route, child.infection_month = NEVER_INFECTED, NEVER
    if child.mother_infection_month >= end:
        return
    if is_weighted:
        threshold = hazard_beyond(child.susceptibility, risk)
    else:
        threshold = draw_exponential(&stream)
    child.infection_month = month_of_infection(mothers, interventions, child, end, threshold)
    if child.infection_month != NEVER:
        child.route = BREASTFEEDING
        child.infected_by = stage_in(mothers, child.infection_month).state


cdef inline int month_of_infection(
    Mothers mothers, Interventions interventions, Child* child, int end, double threshold
) noexcept nogil:
    """The month of infection by breastfeeding, or NEVER. It tries out the child's courses."""
    cdef int start, month = child.month, courses_end_age = NEVER
    cdef double passed
    cdef const double* hazard
    cdef const Stage* stage
    clear_courses(interventions, child)
    while month < end:
        if interventions.count:
            child.month = month
            courses_end_age = update_courses(interventions, None, child)
            set_intervention_ratios(interventions, child)
        stage = stage_in(mothers, month)
        start, month = month, min(courses_end_age, stage[1].start, end)
        if stage.state == NONE:
            continue
        hazard = &mothers.breastfeeding_hazard[
            child.mother_is_unsuppressed, child.mother_cd4, stage.prophylaxis, 0
        ]
        if stage.state == ACUTE_STAGE:
            hazard = &mothers.acute_hazard[0]
        passed = rate_for(child, TRANSMISSION_RATE, hazard[month] - hazard[start])
        if threshold < passed:
            threshold = hazard[start] + threshold / child.ratio[<int>TRANSMISSION_RATE]
            return month_of(hazard, start, month, threshold)
        threshold -= passed
    return NEVER


cdef inline const Stage* stage_in(Mothers mothers, int month) noexcept nogil:
    cdef const Stage* stage = &mothers.stages[0]
    while stage[1].start <= month:
        stage += 1
    return stage
