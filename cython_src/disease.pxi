# HIV disease: CD4, events and death.
#
# A life is cut into spells. Within one, every risk is constant and CD4 follows a straight line,
# so the work is in proportion to what happens and not to the months that pass.


cdef inline void draw_cd4(Disease disease, Tally tally, Child* child) noexcept nogil:
    cdef double cd4 = disease.cd4_mean + disease.cd4_sd * draw_normal(&child.entry_stream)
    child.cd4 = <int64_t>min(max(cd4, 0.0), disease.cd4_limit)
    if ALL_RULES and tally.keeps_records:
        tally.records[child.record, tally.fields.cd4_pct] = child.cd4
    if child.month >= AGE_5_MONTHS:
        child.cd4 = as_count(disease, child.cd4)


cdef inline void infect(Disease disease, Child* child) noexcept nogil:
    child.stratum = stratum_of(disease, disease.band_of_month[child.month], child.cd4)
    child.event_stream = stream_for(child.stream, FOR_EVENTS)
    child.event_threshold = draw_exponential(&child.event_stream)
    child.chronic_stream = stream_for(child.stream, FOR_CHRONIC)
    child.chronic_threshold = draw_exponential(&child.chronic_stream)


cdef inline int draw_non_aids_month(Disease disease, Child* child) noexcept nogil:
    """Non-AIDS risk does not depend on HIV, so the month when it strikes is known at entry."""
    cdef Stream stream = stream_for(child.stream, FOR_NON_AIDS)
    cdef int feeding = BREASTFED, start = child.month, end = child.weaning_age
    cdef const double* hazard = &disease.non_aids_hazard[feeding, child.sex, 0]
    cdef double threshold = hazard[start] + draw_exponential(&stream)
    while True:
        end = min(max(end, start), child.end_month)
        if threshold < hazard[end]:
            return month_of(hazard, start, end, threshold)
        if end == child.end_month:
            return NEVER
        feeding += 1
        threshold += disease.non_aids_hazard[feeding, child.sex, end] - hazard[end]
        hazard = &disease.non_aids_hazard[feeding, child.sex, 0]
        start, end = end, child.orphan_age if feeding == NOT_BREASTFED else NEVER


cdef inline double as_count(Disease disease, double cd4_pct) noexcept nogil:
    return <int64_t>(disease.count_intercept + disease.count_per_point * cd4_pct + 0.5)


cdef inline int stratum_of(Disease disease, int band, double cd4) noexcept nogil:
    return pick(&disease.cd4_edges[band, 1], disease.cd4_edges.shape[1] - 1, cd4)


cdef Flattened live_spells(
    Disease disease, Care care, Tally tally, Child* child, bint has_care
) noexcept nogil:
    """Move the child on until death or the end, or until care or new rates are due.

    `has_care` is a constant at each call, so that the compiler can drop what it guards.
    """
    cdef int end, until = min(child.care_age, child.end_month) if has_care else child.end_month
    cdef const Risks* risks = risks_of(disease, child)
    if ALL_RULES:
        until = min(until, child.change_age)
    while True:
        if ALL_RULES and care.cd4_cut_to_ceiling and child.status == SUPPRESSED:
            risks = cut_cd4(disease, care, tally, child, risks)
        end = min(until, child.non_aids_month + 1)
        if live_spell(disease, care, tally, child, risks, end, has_care):
            return
        if child.month == risks.end_month:
            if child.month == AGE_5_MONTHS and disease.end_month > AGE_5_MONTHS:
                child.cd4 = as_count(disease, child.cd4)
                child.peak_cd4 = as_count(disease, child.peak_cd4)
            risks = risks_of(disease, child)
        risks = follow_cd4(disease, tally, child, risks)
        if child.month >= until or (has_care and calls_for_care(child)):
            return


cdef inline const Risks* risks_of(Disease disease, Child* child) noexcept nogil:
    cdef int row = disease.band_of_month[child.month] * disease.treatments + child.treatment
    return &disease.risks[row * disease.strata + child.stratum]


cdef inline bint calls_for_care(Child* child) noexcept nogil:
    return child.event != NONE and child.events_matter


cdef inline bint live_spell(
    Disease disease, Care care, Tally tally, Child* child, const Risks* risks, int end,
    bint has_care,
) noexcept nogil:
    """Move the child on to `end`, or until a risk changes. Returns whether it dies."""
    cdef int start = child.month
    cdef int history = child.past_events != 0
    cdef int status = child.status if has_care else NOT_IN_CARE
    cdef int state = (status * tally.sizes.stratum + child.stratum) * HISTORIES + history
    cdef double chronic_rate = risks.chronic_rate[history]
    cdef double slope = risks.cd4_slope, ceiling = child.cd4
    if ALL_RULES and care.rates_vary:
        chronic_rate = times(chronic_rate, child.ratios.chronic)
    if status == SUPPRESSED:
        slope = care.cd4_gain[risks.band, child.phase]
        ceiling = max(care.cd4_ceiling[risks.band], child.cd4)

    end = min(end, risks.end_month)
    if ALL_RULES and tally.has_cells:
        end = min(end, tally.price_band_end[start])
    end = start + months_in_stratum(risks, child.cd4, slope, ceiling, end - start)
    cdef int chronic_month = NEVER
    if child.chronic_threshold < chronic_rate * (end - start):
        chronic_month = start + months_to_pass(child.chronic_threshold, chronic_rate, end - start)
        end = chronic_month + 1

    cdef bint dies = pass_events(disease, tally, child, risks, end, has_care)
    end = child.month
    count_spell(tally, child, tally.rows.alive + state, start, end)
    if ALL_RULES and is_on_art(child) and is_resistant(care, child):
        count_spell(tally, child, tally.rows.resistant, start, end)
    if ALL_RULES and tally.has_cells:
        sum_cd4(tally, child.cd4, slope, ceiling, start, end)
    if ALL_RULES and tally.keeps_cd4:
        keep_cd4(tally, child.cd4, slope, ceiling, start, end)

    if chronic_month >= end:
        child.chronic_threshold = max(child.chronic_threshold - chronic_rate * (end - start), 0.0)
    elif chronic_applies(disease, child):
        dies = True
    else:
        child.chronic_threshold = draw_exponential(&child.chronic_stream)

    if dies or child.non_aids_month < end:
        chronic_rate = chronic_rate if chronic_applies(disease, child) else 0
        die(disease, tally, child, risks.band, state, chronic_rate)
        return True
    child.cd4 = cd4_after(child.cd4, slope, ceiling, end - start)
    if has_care:
        child.peak_cd4 = max(child.peak_cd4, child.cd4)
    return False


cdef inline bint chronic_applies(Disease disease, Child* child) noexcept nogil:
    """In the month just ended."""
    return disease.chronic_in_event_month or child.event == NONE


cdef inline double cd4_after(double cd4, double slope, double ceiling, int months) noexcept nogil:
    return min(max(cd4 + slope * months, 0.0), ceiling)


cdef inline int months_in_stratum(
    const Risks* risks, double cd4, double slope, double ceiling, int most
) noexcept nogil:
    """CD4 values are whole numbers, so a value on an edge is found exactly."""
    cdef double room
    if slope > 0:
        room = risks.cd4_below - 1 - cd4
        if room >= slope * most or cd4 + room >= ceiling:
            return most
        return <int>(room / slope) + 1
    room = cd4 - risks.cd4_from
    if room + slope * most >= 0:
        return most
    return <int>(room / -slope) + 1


cdef inline bint pass_events(
    Disease disease, Tally tally, Child* child, const Risks* risks, int end, bint has_care
) noexcept nogil:
    """Move on to `end`, or to an event that changes the risks. Returns whether it is fatal."""
    cdef double rate = risks.event_rate
    cdef int kind, month = child.month
    cdef bint is_fatal, stops
    cdef double rates[<int>MOST_EVENT_TYPES]
    if ALL_RULES and child.changes_events:
        rate = own_event_rates(disease, child, risks.band, rates)

    while child.event_threshold < rate * (end - month):
        month += months_to_pass(child.event_threshold, rate, end - month)
        if ALL_RULES and child.changes_events:
            kind = pick_by_odds(rates, disease.event_types, draw_uniform(&child.event_stream))
        else:
            kind = type_of_event(risks, draw_whole(&child.event_stream))
        is_fatal = draw_whole(&child.event_stream) < risks.types[kind].acute_risk
        child.event_threshold = draw_exponential(&child.event_stream)
        stops = (child.past_events == 0) | (has_care and child.events_matter)
        count_event(disease, tally, child, kind, month)
        month += 1
        if is_fatal | stops | (month == end):
            child.event, child.month = kind, month
            return is_fatal

    child.event_threshold -= rate * (end - month)
    child.event, child.month = NONE, end
    return False


cdef inline int type_of_event(const Risks* risks, uint64_t drawn) noexcept nogil:
    """The first three take no branch, since a branch on chance is slow."""
    cdef const EventType* types = risks.types
    cdef int kind = (drawn >= types[0].share_up_to) + (drawn >= types[1].share_up_to)
    while drawn >= types[kind].share_up_to:
        kind += 1
    return kind


cdef inline void count_event(
    Disease disease, Tally tally, Child* child, int kind, int month
) noexcept nogil:
    cdef int row = child.stratum * disease.event_types + kind
    count_for(tally, child, tally.rows.events + row, month, 1)
    if not has_bit(child.past_events, kind):
        child.past_events |= 1 << kind
        count(tally, tally.rows.first_events + row, month, 1)
        add(tally, tally.rows.had_event + row, month + 1, 1)
        if ALL_RULES and tally.keeps_records:
            tally.records[child.record, tally.fields.age_months_at_first + kind] = month


cdef inline const Risks* cut_cd4(
    Disease disease, Care care, Tally tally, Child* child, const Risks* risks
) noexcept nogil:
    cdef double ceiling = care.cd4_ceiling[risks.band]
    if child.cd4 <= ceiling:
        return risks
    child.cd4, child.peak_cd4 = ceiling, min(child.peak_cd4, ceiling)
    return follow_cd4(disease, tally, child, risks)


cdef inline const Risks* follow_cd4(
    Disease disease, Tally tally, Child* child, const Risks* risks
) noexcept nogil:
    """Move the child to the stratum of its CD4, and return the risks there."""
    cdef int step = 0
    if risks.cd4_from <= child.cd4 < risks.cd4_below:
        return risks
    while child.cd4 < risks[step].cd4_from:
        step -= 1
    while child.cd4 >= risks[step].cd4_below:
        step += 1
    count_past_events(disease, tally, child, tally.rows.had_event, child.month, -1)
    child.stratum += step
    count_past_events(disease, tally, child, tally.rows.had_event, child.month, 1)
    return risks + step


cdef inline void die(
    Disease disease, Tally tally, Child* child, int band, int state, double chronic_rate
) noexcept nogil:
    """Whichever risk struck, the cause is drawn in proportion to the month's rates."""
    cdef int month = child.month - 1, feeding = feeding_in(child, month)
    cdef Stream stream = stream_for(child.stream, FOR_CAUSE)
    cdef double cdf[<int>NON_AIDS + 1]
    cdf[<int>ACUTE] = 0 if child.event == NONE else disease.acute_rate[band, child.event]
    cdf[<int>CHRONIC] = cdf[<int>ACUTE] + chronic_rate
    cdf[<int>NON_AIDS] = cdf[<int>CHRONIC] + disease.non_aids_rate[feeding, child.sex, month]
    child.cause = pick(cdf, NON_AIDS + 1, draw_uniform(&stream) * cdf[<int>NON_AIDS])

    count(tally, tally.rows.dying + state, month, 1)
    if is_on_art(child):
        count(tally, tally.rows.dying_on_line + child.line, month, 1)
    count(tally, tally.rows.deaths + child.stratum * tally.sizes.cause + child.cause, month, 1)
    count_past_events(disease, tally, child, tally.rows.dying_with_event, month, 1)
    count_past_events(disease, tally, child, tally.rows.had_event, child.month, -1)


cdef inline void count_past_events(
    Disease disease, Tally tally, Child* child, int table, int month, int children
) noexcept nogil:
    """By age alone, since no price depends on them."""
    cdef int kind, first_row = table + child.stratum * disease.event_types
    for kind in range(disease.event_types if child.past_events else 0):
        add(tally, first_row + kind, month, children * has_bit(child.past_events, kind))


cdef void keep_cd4(
    Tally tally, double cd4, double slope, double ceiling, int start, int end
) noexcept nogil:
    cdef int month
    for month in range(start, end):
        tally.cd4_by_month[month] = cd4_after(cd4, slope, ceiling, month - start)


cdef inline void sum_cd4(
    Tally tally, double cd4, double slope, double ceiling, int start, int end
) noexcept nogil:
    cdef double limit = ceiling if slope > 0 else 0
    cdef int level_from = end
    if cd4 == limit:
        slope = 0
    elif not 0 <= cd4 + slope * (end - start - 1) <= ceiling:
        level_from = start + 1 + <int>((limit - cd4) / slope)
    add_cd4(tally, cd4, slope, start, level_from)
    if level_from < end:
        add_cd4(tally, limit, 0, level_from, end)
