# HIV disease: CD4, events and death.
#
# A life is cut into spells. Within one, every risk is constant and CD4 follows a straight line,
# so the work is in proportion to what happens and not to the months that pass.


cdef inline int draw_non_aids_month(Disease disease, Child* child, Purpose purpose) noexcept nogil:
    """Draw the month of non-AIDS death, or NEVER. It is known at entry, as HIV plays no part."""
    cdef Stream stream = stream_for(child.stream, purpose)
    cdef int feeding = child.first_feeding, start = child.month, end = child.weaning_age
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
        start, end = end, child.orphan_age if feeding % FEEDINGS == NOT_BREASTFED else NEVER


cdef inline double as_count(Disease disease, double cd4_pct) noexcept nogil:
    return <int64_t>(disease.count_intercept + disease.count_per_point * cd4_pct + 0.5)


cdef inline void live_spells(
    Disease disease, Care care, Tally tally, Child* child, int due_age, bint has_care
) noexcept nogil:
    """Move the child on until death, `due_age`, new rates, an event that matters, or the end."""
    cdef int end, until = min(due_age, child.rates_end_age, child.end_month)
    cdef int row = disease.band_of_month[child.month] * disease.treatments + child.treatment
    cdef const Risks* risks = &disease.risks[row * disease.strata + child.stratum]
    cdef double slope, ceiling
    while True:
        end, slope, ceiling = min(until, child.non_aids_month + 1), risks.cd4_slope, child.cd4
        if has_care and art_works(child):
            end = min(end, next_phase(&care.gain_phase_start[0], &child.on_line, child.month))
            slope = care.cd4_gain[risks.band, child.on_line.phase]
            ceiling = care.cd4_ceiling[risks.band]
            if unlikely(child.cd4 > ceiling and care.cd4_cut_to_ceiling):
                child.cd4, child.peak_cd4 = ceiling, min(child.peak_cd4, ceiling)
                risks = follow_cd4(tally, child, risks)
            ceiling = max(ceiling, child.cd4)
        elif has_care and child.off_art.cd4_falls:
            slope = min(slope, -care.cd4_decline_off_art[risks.band, child.off_art.time.phase])
        if live_spell(disease, tally, child, risks, slope, ceiling, end, has_care):
            return
        if child.month == risks.end_month:
            if child.month == AGE_5_MONTHS and disease.end_month > AGE_5_MONTHS:
                child.cd4 = as_count(disease, child.cd4)
                child.peak_cd4 = as_count(disease, child.peak_cd4)
            risks = risks.in_next_band
        risks = follow_cd4(tally, child, risks)
        if child.month >= until or (has_care and has_event_that_matters(child)):
            return


cdef inline void fall_ill(Child* child) noexcept nogil:
    child.ill = Time(child.month, 0)
    outdate_rates(child)


cdef inline bint has_event_that_matters(Child* child) noexcept nogil:
    return child.event != NONE and child.events_matter


cdef inline bint live_spell(
    Disease disease, Tally tally, Child* child, const Risks* risks, double slope, double ceiling,
    int end, bint has_care,
) noexcept nogil:
    """Move the child on to `end`, or until a risk changes. Returns whether it dies."""
    cdef int start = child.month, history = child.past_events != 0
    cdef int status = child.status if has_care else NOT_IN_CARE
    cdef int state = (status * tally.sizes.stratum + child.stratum) * HISTORIES + history
    cdef double chronic_rate = risks.chronic_rate[history]
    if unlikely(has_bit(child.changed_rates, CHRONIC_RATE)):
        chronic_rate = rate_for(child, CHRONIC_RATE, chronic_rate)
    chronic_rate += risks.added_rate

    end = min(end, risks.end_month)
    if has_cells(tally):
        end = min(end, tally.price_band_end[start])
    end = start + months_in_stratum(risks, child.cd4, slope, ceiling, end - start)
    cdef int chronic_month = NEVER
    if child.chronic_threshold < chronic_rate * (end - start):
        chronic_month = start + months_to_pass(child.chronic_threshold, chronic_rate, end - start)
        end = chronic_month + 1

    cdef bint dies = pass_events(disease, tally, child, risks, end, has_care)
    end = child.month
    count_spell(tally, child, state, slope, ceiling, start)

    if chronic_month >= end:
        child.chronic_threshold = max(child.chronic_threshold - chronic_rate * (end - start), 0.0)
    elif chronic_applies(disease, child):
        dies = True
    else:
        child.chronic_threshold = draw_exponential(&child.chronic_stream)

    if dies or child.non_aids_month < end:
        chronic_rate = chronic_rate if chronic_applies(disease, child) else 0
        child.cause = draw_cause(disease, child, risks.band, chronic_rate)
        count_death(tally, child, state)
        return True
    child.cd4 = cd4_after(child.cd4, slope, ceiling, end - start)
    if has_care:
        child.peak_cd4 = max(child.peak_cd4, child.cd4)
    return False


cdef inline bint chronic_applies(Disease disease, Child* child) noexcept nogil:
    """Whether chronic death was possible in the month just ended."""
    return disease.chronic_in_event_month or child.event == NONE


cdef inline double cd4_after(double cd4, double slope, double ceiling, int months) noexcept nogil:
    return min(max(cd4 + slope * months, 0.0), ceiling)


cdef inline int months_in_stratum(
    const Risks* risks, double cd4, double slope, double ceiling, int most
) noexcept nogil:
    """The months until CD4 leaves its stratum, up to `most`. CD4 is whole, so edges are exact."""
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
    """Move on to `end`, or to an event that is fatal or ends the spell. Returns whether fatal."""
    cdef double rate = risks.event_rate
    cdef int event, month = child.month
    cdef bint is_fatal, stops
    if unlikely(has_event_ratios(child)):
        apply_event_ratios(disease, child, risks.band)
        rate = child.event_rate

    while child.event_threshold < rate * (end - month):
        month += months_to_pass(child.event_threshold, rate, end - month)
        if unlikely(has_event_ratios(child)):
            draw_event_by_odds(child, disease.event_types)
            event = child.event
        else:
            event = type_of_event(risks, draw_whole(&child.event_stream))
        is_fatal = draw_whole(&child.event_stream) < risks.types[event].acute_risk
        child.event_threshold = draw_exponential(&child.event_stream)
        stops = (child.past_events == 0) | (has_care and child.events_matter)
        count_event(tally, child, event, month)
        child.past_events |= 1 << event
        month += 1
        if is_fatal | stops | (month == end):
            child.event, child.month = event, month
            return is_fatal

    child.event_threshold -= rate * (end - month)
    child.event, child.month = NONE, end
    return False


cdef inline int type_of_event(const Risks* risks, uint64_t drawn) noexcept nogil:
    """The type that a draw falls on. The first three take no branch, since branches are slow."""
    cdef const EventType* types = risks.types
    cdef int event = (drawn >= types[0].share_up_to) + (drawn >= types[1].share_up_to)
    while drawn >= types[event].share_up_to:
        event += 1
    return event


cdef inline const Risks* follow_cd4(Tally tally, Child* child, const Risks* risks) noexcept nogil:
    """Move the child to the stratum of its CD4, and return the risks there."""
    cdef int step = 0
    if risks.cd4_from <= child.cd4 < risks.cd4_below:
        return risks
    while child.cd4 < risks[step].cd4_from:
        step -= 1
    while child.cd4 >= risks[step].cd4_below:
        step += 1
    count_new_stratum(tally, child, child.stratum + step)
    child.stratum += step
    return risks + step


cdef int draw_cause(Disease disease, Child* child, int band, double chronic_rate) noexcept nogil:
    """Draw the cause of a death in proportion to the month's rates, whichever risk struck."""
    cdef int month = child.month - 1
    cdef int feeding = (month >= child.weaning_age) + (month >= child.orphan_age)
    cdef Stream stream = stream_for(child.stream, FOR_CAUSE)
    cdef double cdf[<int>NON_AIDS + 1]
    feeding += child.first_feeding
    cdf[<int>ACUTE] = 0 if child.event == NONE else disease.acute_rate[band, child.event]
    cdf[<int>CHRONIC] = cdf[<int>ACUTE] + chronic_rate
    cdf[<int>NON_AIDS] = cdf[<int>CHRONIC] + disease.non_aids_rate[feeding, child.sex, month]
    return pick(cdf, NON_AIDS + 1, draw_uniform(&stream) * cdf[<int>NON_AIDS])
