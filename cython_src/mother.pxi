# The mother, and what she passes on. None of it depends on care for HIV, so it is all drawn
# at entry, and strategies that differ in testing or treatment infect the very same children.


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
    cdef double months = mothers.breastfeeding_mean_months + spread
    cdef double death_rate = mothers.death_rate[child.mother_cd4, child.prophylaxis]
    child.orphan_age = next_age(child, &stream, death_rate)
    child.weaning_age = min(is_breastfed * <int>max(months + 0.5, 0.0), child.orphan_age)


cdef inline void draw_infection(
    Mothers mothers, Interventions offered, Child* child
) noexcept nogil:
    """A child can be infected up to and in the month of its non-AIDS death."""
    cdef Stream stream = stream_for(child.stream, FOR_INFECTION)
    cdef const double* hazard
    cdef double threshold
    cdef int end = min(child.weaning_age, child.non_aids_month + 1, child.end_month)
    if draw_uniform(&stream) < mothers.delivery_risk[child.mother_cd4, child.prophylaxis]:
        child.route = IN_UTERO if draw_uniform(&stream) < mothers.in_utero_share else DELIVERY
        return
    hazard = &mothers.breastfeeding_hazard[child.mother_cd4, child.prophylaxis, 0]
    threshold = draw_exponential(&stream)
    if ALL_RULES and offered.count:
        child.infection_month = month_of_infection(offered, child[0], hazard, end, threshold)
    elif threshold < hazard[end]:
        child.infection_month = month_of(hazard, 0, end, threshold)
    else:
        child.infection_month = NEVER
    child.route = NEVER_INFECTED if child.infection_month == NEVER else BREASTFEEDING


cdef inline void count_mother(Mothers mothers, Tally tally, Child* child) noexcept nogil:
    """Once the child's life is known, since only its living months count."""
    cdef int start = tally.entry_month, end = child.month
    cdef int weaned = min(max(child.weaning_age, start), end), orphaned = min(child.orphan_age, end)
    cdef int kind = child.mother_cd4 * mothers.prophylaxis_cdf.shape[1] + child.prophylaxis
    count(tally, tally.rows.mothers + kind, start, 1)
    count_stay(tally, tally.rows.nurture + BREASTFED, start, weaned)
    count_stay(tally, tally.rows.nurture + NOT_BREASTFED, weaned, orphaned)
    count_stay(tally, tally.rows.nurture + ORPHANED, orphaned, end)
    if child.orphan_age <= end:
        count(tally, tally.rows.mother_deaths + child.mother_cd4, child.orphan_age - 1, 1)
    if tally.keeps_records:
        tally.records[child.record, tally.fields.mother_cd4] = child.mother_cd4
        tally.records[child.record, tally.fields.prophylaxis] = child.prophylaxis
        if child.weaning_age <= end:
            tally.records[child.record, tally.fields.weaning_age_months] = child.weaning_age
        if child.orphan_age <= end:
            tally.records[child.record, tally.fields.orphan_age_months] = child.orphan_age
