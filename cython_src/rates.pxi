# The rates that depend on age, time in care, time on ART, adherence and interventions.


cdef void update_rates(
    Disease disease, Care care, Interventions offered, Tally tally, Child* child
) noexcept nogil:
    """For the coming months, up to `change_age`. A scenario without such rates never calls it."""
    cdef int end
    child.band, child.change_age = disease.band_of_month[child.month], NEVER
    if offered.count:
        tend_courses(offered, tally, child)
        multiply_disease_ratios(offered, child)
    end = min(child.change_age, disease.band_end_month[child.band])
    if child.art_start_age != NEVER:
        end = min(end, next_phase(
            &care.art_phase_start[0], &child.art_phase, child.art_start_age, child.month
        ))
        child.treatment = treatment_of(child)
    if child.status != NOT_IN_CARE:
        end = min(end, next_phase(
            &care.care_phase_start[0], &child.care_phase, child.care_start_age, child.month
        ))
        retime(&child.retention, retention_rate(care, child), child.month)
        if child.status == SUPPRESSED:
            retime(&child.failure, failure_rate(care, child), child.month)
        plan_care(care, child)
    child.change_age, child.occasions = end, 0


cdef inline bint are_rates_outdated(Care care, Child* child) noexcept nogil:
    return ALL_RULES and care.rates_vary and (child.month >= child.change_age or child.occasions)


cdef inline void outdate_rates(Care care, Child* child) noexcept nogil:
    if ALL_RULES and care.rates_vary:
        child.change_age = child.month


cdef inline double retention_rate(Care care, Child* child) noexcept nogil:
    """Of return for a child who is lost, and of loss for any other."""
    if not ALL_RULES:
        return care.return_rate if child.status == LOST else care.loss_rate[0, 0]
    if child.status == LOST:
        return care.return_rate * child.ratios.returns
    cdef double ratio = child.adherence.loss_rate_ratio * child.ratios.loss
    return care.loss_rate[child.band, child.care_phase] * ratio


cdef inline double failure_rate(Care care, Child* child) noexcept nogil:
    if not ALL_RULES:
        return care.failure_rate[child.line, 0]
    cdef double ratio = child.adherence.failure_rate_ratio * child.ratios.failure
    return care.failure_rate[child.line, child.band] * ratio


cdef inline void multiply_disease_ratios(Interventions offered, Child* child) noexcept nogil:
    cdef int which, kind, types = offered.event_ratio.shape[2]
    child.changes_events = False
    if not child.in_effect & offered.act_on_disease:
        return
    for kind in range(types):
        child.event_ratio[kind] = 1
    for which in range(offered.count):
        if has_bit(child.in_effect, which):
            child.ratios.chronic *= offered.chronic_ratio[which, child.band]
            for kind in range(types):
                child.event_ratio[kind] *= offered.event_ratio[which, child.band, kind]
                child.changes_events |= child.event_ratio[kind] != 1


cdef double own_event_rates(Disease disease, Child* child, int band, double* rates) noexcept nogil:
    """Each type's rate under the child's interventions. Returns their sum."""
    cdef int kind
    cdef double total = 0
    for kind in range(disease.event_types):
        rates[kind] = times(
            disease.rate_by_type[band, child.stratum, child.treatment, kind],
            child.event_ratio[kind],
        )
        total += rates[kind]
    return total


cdef int pick_by_odds(const double* rates, int types, double uniform) noexcept nogil:
    """As `_type_cdf` in cepac/engine/disease.py does for rates that are known ahead."""
    cdef double cdf[<int>MOST_EVENT_TYPES]
    cdef double total = 0, highest = 0
    cdef int kind
    for kind in range(types):
        highest = max(highest, rates[kind])
    for kind in range(types):
        total -= exp(rates[kind] - highest) * expm1(-rates[kind])
        cdf[kind] = total
    return pick(cdf, types, uniform * total)


cdef inline double times(double rate, double ratio) noexcept nogil:
    """A risk of 1 stays 1, unless the ratio is 0."""
    return rate if rate >= CERTAIN and ratio > 0 else rate * ratio
