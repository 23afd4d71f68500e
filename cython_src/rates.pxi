# Rates. A child's rate is a base rate, from the inputs' tables, times one product of ratios.
#
# Each RatioSource holds its own ratio for each Rate until it sets another, so no source can undo
# another's. Ratios that are the same for all children in one state, as ART's and cotrimoxazole's
# are, cost no time here: cepac/engine/disease.py multiplies them into the tables.


cdef inline void set_ratio(Child* child, RatioSource source, int rate, double ratio) noexcept nogil:
    """Set one source's ratio for a Rate. It acts from the coming month, on running clocks too."""
    cdef int other
    cdef double product = 1
    if child.ratio_by_source[rate][<int>source] == ratio:
        return
    child.ratio_by_source[rate][<int>source], child.has_ratios = ratio, True
    for other in range(<int>RATIO_SOURCES):
        product *= child.ratio_by_source[rate][other]
    child.ratio[rate] = product
    child.changed_rates = child.changed_rates & ~(1 << rate) | (product != 1) << rate
    outdate_rates(child)


cdef Flattened clear_ratios(Child* child) noexcept nogil:
    cdef int rate, source
    for rate in range(MOST_RATES):
        child.ratio[rate] = 1
        for source in range(<int>RATIO_SOURCES):
            child.ratio_by_source[rate][source] = 1
    child.has_ratios, child.changed_rates = False, 0


cdef inline double rate_for(Child* child, int rate, double base) noexcept nogil:
    """A base rate times the child's ratios. A risk of 1 stays 1, unless their product is 0."""
    return base if base >= CERTAIN and child.ratio[rate] > 0 else base * child.ratio[rate]


cdef inline void outdate_rates(Child* child) noexcept nogil:
    """Have the courses and rates updated before the coming month."""
    child.rates_end_age = child.month


cdef inline void update_rates(Care care, Child* child, int end_age) noexcept nogil:
    """Bring the rates up to date, and note until when they hold: `end_age` at the latest."""
    if child.ill.start_age != NEVER:
        end_age = min(end_age, next_phase(&care.illness_phase_start[0], &child.ill, child.month))
        set_ratio(child, FROM_ILLNESS, CHRONIC_RATE, care.illness_ratio[child.ill.phase])
    if child.off_art.time.start_age != NEVER:
        end_age = min(end_age, follow_interruption(care, child))
    if child.on_art.start_age != NEVER:
        end_age = min(end_age, next_phase(&care.art_phase_start[0], &child.on_art, child.month))
        child.treatment = treatment_of(child)
    if child.status == NOT_IN_CARE:
        retime(child, DIAGNOSIS, care.diagnosis_rate[child.band])
    else:
        end_age = min(end_age, next_phase(&care.care_phase_start[0], &child.in_care, child.month))
        retime(child, LOSS_OR_RETURN, loss_or_return_rate(care, child))
        if child.status == SUPPRESSED:
            retime(child, FAILURE, failure_rate(care, child))
    if child.start_rate > 0 and not (is_in_care(child) or is_set(child, START)):
        await_start(care, child)
    child.rates_end_age = min(end_age, care.rates_end_age[child.band])


cdef inline double loss_or_return_rate(Care care, Child* child) noexcept nogil:
    if child.status == LOST:
        return rate_for(child, RETURN_RATE, care.return_rate)
    return rate_for(child, LOSS_RATE, care.loss_rate[child.band, child.in_care.phase])


cdef inline double failure_rate(Care care, Child* child) noexcept nogil:
    """The rate of late failure. A substitute for a toxic regimen may raise it, but not lower it."""
    cdef double rate = care.failure_rate[child.line, child.band]
    return rate_for(child, FAILURE_RATE, max(rate, care.failure_rate[child.line_taken, child.band]))


cdef inline bint has_event_ratios(Child* child) noexcept nogil:
    return child.changed_rates >> EVENT_RATE != 0


cdef Flattened apply_event_ratios(Disease disease, Child* child, int band) noexcept nogil:
    """Work out the child's rate of each type of event, and their sum."""
    cdef const double* bases = &disease.rate_by_type[band, child.stratum, child.treatment, 0]
    cdef int event
    child.event_rate = 0
    for event in range(disease.event_types):
        child.event_rates[event] = rate_for(child, EVENT_RATE + event, bases[event])
        child.event_rate += child.event_rates[event]


cdef Flattened draw_event_by_odds(Child* child, int types) noexcept nogil:
    """Draw an event's type by its odds, as `_type_cdf` in cepac/engine/disease.py has them."""
    cdef const double* rates = child.event_rates
    cdef double cdf[<int>MOST_EVENT_TYPES]
    cdef double total = 0, highest = 0
    cdef int event
    for event in range(types):
        highest = max(highest, rates[event])
    for event in range(types):
        total -= exp(rates[event] - highest) * expm1(-rates[event])
        cdf[event] = total
    child.event = pick(cdf, types, draw_uniform(&child.event_stream) * total)
