# Infection from the mother. It is drawn at entry, so strategies that differ only in testing or
# treating children infect the very same ones.


cdef inline void draw_infection(
    Entry entry, Mothers mothers, Interventions offered, Child* child
) noexcept nogil:
    """A child can be infected up to and in the month of its non-AIDS death."""
    cdef Stream stream = stream_for(child.stream, FOR_INFECTION)
    cdef bint is_weighted = ALL_RULES and entry.weight > 1
    cdef double threshold, risk = mothers.delivery_risk[child.mother_cd4, child.prophylaxis]
    cdef const double* hazard
    cdef int end = min(child.weaning_age, child.non_aids_month + 1, child.end_month)
    if ALL_RULES and child.state_at_delivery in (NONE, ACUTE_STAGE):
        risk = 0 if child.state_at_delivery == NONE else mothers.acute_by_delivery
    child.source = child.state_at_delivery
    if (child.susceptibility if is_weighted else draw_uniform(&stream)) < risk:
        child.route = IN_UTERO if draw_uniform(&stream) < mothers.in_utero_share else DELIVERY
        return
    child.route, child.infection_month = NEVER_INFECTED, NEVER
    if ALL_RULES and child.mother_infection_month >= end:
        return
    threshold = hazard_beyond(child.susceptibility, risk) if is_weighted else draw_exponential(
        &stream
    )
    hazard = &mothers.breastfeeding_hazard[child.mother_cd4, child.prophylaxis, 0]
    if ALL_RULES:
        child.infection_month = month_of_infection(mothers, offered, child[0], end, threshold)
    elif threshold < hazard[end]:
        child.infection_month = month_of(hazard, 0, end, threshold)
    if child.infection_month != NEVER:
        child.route = BREASTFEEDING
        if ALL_RULES:
            child.source = stage_in(mothers, child.infection_month).state


cdef int month_of_infection(
    Mothers mothers, Interventions offered, Child child, int end, double threshold
) noexcept nogil:
    """By breastfeeding, or NEVER. A copy of the child goes through its courses to find out."""
    cdef int start
    cdef double passed
    cdef const double* hazard
    cdef const Stage* stage
    while child.month < end:
        if offered.count:
            tend_courses(offered, None, &child)
        stage = stage_in(mothers, child.month)
        start, child.month = child.month, min(child.change_age, stage[1].start, end)
        if stage.state == NONE:
            continue
        hazard = &mothers.breastfeeding_hazard[child.mother_cd4, stage.prophylaxis, 0]
        if stage.state == ACUTE_STAGE:
            hazard = &mothers.acute_hazard[0]
        passed = (hazard[child.month] - hazard[start]) * child.ratios.transmission
        if threshold < passed:
            threshold = hazard[start] + threshold / child.ratios.transmission
            return month_of(hazard, start, child.month, threshold)
        threshold -= passed
    return NEVER


cdef inline const Stage* stage_in(Mothers mothers, int month) noexcept nogil:
    cdef const Stage* stage = &mothers.stages[0]
    while stage[1].start <= month:
        stage += 1
    return stage
