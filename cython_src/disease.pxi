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


cdef inline void live_spell(
    Disease disease, Care care, Tally tally, Child* child, bint has_care
) noexcept nogil:
    """Move the child on until a risk changes, or until death.

    `has_care` is a constant at each call, so that the compiler can drop what it guards.
    """
    cdef int start = child.month
    cdef int band = disease.band_of_month[start]
    cdef int history = child.past_events != 0
    cdef int status = child.status if has_care else NOT_IN_CARE
    cdef int treatment = child.treatment if has_care else UNTREATED
    cdef int state = (status * tally.sizes.stratum + child.stratum) * HISTORIES + history
    cdef double chronic_rate = disease.chronic_rate[band, child.stratum, treatment, history]
    cdef double slope = -disease.cd4_decline[band], ceiling = child.cd4
    if ALL_RULES and care.rates_vary:
        chronic_rate = times(chronic_rate, child.ratios.chronic)
    if status == SUPPRESSED:
        slope = care.cd4_gain[band, child.phase]
        ceiling = max(care.cd4_ceiling[band], child.cd4)

    cdef int end = min(disease.band_end_month[band], child.non_aids_month + 1)
    if has_care:
        end = min(end, child.care_age)
    if ALL_RULES:
        end = min(end, child.change_age, child.end_month)
    if ALL_RULES and tally.has_cells:
        end = min(end, tally.price_band_end[start])
    end = start + months_in_stratum(disease, child, band, slope, ceiling, end - start)
    cdef int chronic_month = NEVER
    if child.chronic_threshold < chronic_rate * (end - start):
        chronic_month = start + months_to_pass(child.chronic_threshold, chronic_rate, end - start)
        end = chronic_month + 1

    cdef bint dies = pass_events(disease, tally, child, band, treatment, end, has_care)
    end = child.month
    count_spell(tally, child, tally.rows.alive + state, start, end)
    if is_on_art(child) and is_resistant(care, child):
        count_spell(tally, child, tally.rows.resistant, start, end)
    if ALL_RULES and tally.has_cells:
        sum_cd4(tally, child.cd4, slope, ceiling, start, end)
    if ALL_RULES and tally.keeps_cd4:
        keep_cd4(tally, child.cd4, slope, ceiling, start, end)

    cdef bint chronic_applies = child.event == NONE or disease.chronic_in_event_month
    if chronic_month < end:
        dies |= chronic_applies
        child.chronic_threshold = draw_exponential(&child.chronic_stream)
    else:
        child.chronic_threshold = max(child.chronic_threshold - chronic_rate * (end - start), 0.0)

    if dies or child.non_aids_month < end:
        die(disease, tally, child, band, state, chronic_rate if chronic_applies else 0)
    else:
        change_cd4(disease, tally, child, cd4_after(child.cd4, slope, ceiling, end - start))


cdef inline double cd4_after(double cd4, double slope, double ceiling, int months) noexcept nogil:
    return min(max(cd4 + slope * months, 0.0), ceiling)


cdef inline int months_in_stratum(
    Disease disease, Child* child, int band, double slope, double ceiling, int most
) noexcept nogil:
    """CD4 values are whole numbers, so a value on an edge is found exactly."""
    cdef double room
    if slope > 0:
        room = disease.cd4_edges[band, child.stratum + 1] - 1 - child.cd4
        if child.cd4 + room >= ceiling or room >= slope * most:
            return most
        return <int>(room / slope) + 1
    room = child.cd4 - disease.cd4_edges[band, child.stratum]
    if child.stratum == 0 or room + slope * most >= 0:
        return most
    return <int>(room / -slope) + 1


cdef inline bint pass_events(
    Disease disease, Tally tally, Child* child, int band, int treatment, int end, bint has_care
) noexcept nogil:
    """Move on to `end`, or to an event that changes the risks. Returns whether it is fatal."""
    cdef double rate = disease.event_rate[band, child.stratum, treatment]
    cdef const double* cdf
    cdef int row, is_first, kind = NONE, month = child.month
    cdef bint fatal = False, stops = child.past_events == 0 or (has_care and child.events_matter)
    cdef double rates[<int>MOST_EVENT_TYPES]
    if ALL_RULES and child.changes_events:
        rate = own_event_rates(disease, child, band, rates)

    while child.event_threshold < rate * (end - month):
        month += months_to_pass(child.event_threshold, rate, end - month)
        if ALL_RULES and child.changes_events:
            kind = pick_by_odds(rates, disease.event_types, draw_uniform(&child.event_stream))
        else:
            cdf = &disease.event_cdf[band, child.stratum, treatment, 0]
            kind = pick(cdf, disease.event_types, draw_uniform(&child.event_stream))
        fatal = draw_uniform(&child.event_stream) < disease.acute_risk[band, kind]
        child.event_threshold = draw_exponential(&child.event_stream)

        row = child.stratum * disease.event_types + kind
        is_first = not has_bit(child.past_events, kind)
        child.past_events |= 1 << kind
        count_for(tally, child, tally.rows.events + row, month, 1)
        if is_first:
            count(tally, tally.rows.first_events + row, month, 1)
            add(tally, tally.rows.had_event + row, month + 1, 1)
            if ALL_RULES and tally.keeps_records:
                tally.records[child.record, tally.fields.age_months_at_first + kind] = month

        month += 1
        if fatal or stops:
            end = month

    child.event_threshold -= rate * (end - month)
    child.event = kind if month == end else NONE
    child.month = end
    return fatal


cdef inline void change_cd4(Disease disease, Tally tally, Child* child, double cd4) noexcept nogil:
    child.peak_cd4 = max(child.peak_cd4, cd4)
    if child.month == AGE_5_MONTHS and disease.end_month > AGE_5_MONTHS:
        cd4, child.peak_cd4 = as_count(disease, cd4), as_count(disease, child.peak_cd4)
    set_cd4(disease, tally, child, cd4)


cdef inline void cut_cd4(Disease disease, Care care, Tally tally, Child* child) noexcept nogil:
    cdef double ceiling = care.cd4_ceiling[disease.band_of_month[child.month]]
    if child.cd4 > ceiling:
        child.peak_cd4 = min(child.peak_cd4, ceiling)
        set_cd4(disease, tally, child, ceiling)


cdef inline void set_cd4(Disease disease, Tally tally, Child* child, double cd4) noexcept nogil:
    cdef int band = disease.band_of_month[child.month]
    cdef const double* edges = &disease.cd4_edges[band, 0]
    child.cd4 = cd4
    if not edges[child.stratum] <= cd4 < edges[child.stratum + 1]:
        count_past_events(disease, tally, child, tally.rows.had_event, child.month, -1)
        child.stratum = stratum_of(disease, band, cd4)
        count_past_events(disease, tally, child, tally.rows.had_event, child.month, 1)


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
