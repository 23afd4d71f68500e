# After ART stops: CD4 falls fast, and the protection against events and death fades.


cdef inline void begin_interruption(Care care, Child* child) noexcept nogil:
    """Note what the child is about to stop. A short time on ART has as short an after-effect."""
    cdef int months = min(child.month - child.on_line.start_age, care.after_effect_months)
    child.off_art = Interruption(
        time=Time(child.month, 0),
        end_age=child.month + months,
        treatment=child.treatment,
        cd4_falls=art_works(child),
    )
    outdate_rates(child)


cdef inline int follow_interruption(Care care, Child* child) noexcept nogil:
    """Set the protection that is left in the coming month. Returns the age at its next change."""
    cdef Interruption* off_art = &child.off_art
    cdef int band, event, end_age = NEVER
    cdef const double* ratios = &care.kept_protection[0, UNTREATED, UNTREATED, 0, 0]  # all 1
    if is_on_art(child) or child.month >= off_art.end_age:
        off_art.time.start_age, off_art.cd4_falls = NEVER, False
    else:
        end_age = next_phase(&care.off_art_phase_start[0], &off_art.time, child.month)
        end_age = min(end_age, off_art.end_age)
        band = care.band_of_month[off_art.time.start_age]
        ratios = &care.kept_protection[
            band, off_art.treatment, child.treatment, off_art.time.phase, 0
        ]
    set_ratio(child, FROM_PAST_ART, CHRONIC_RATE, ratios[0])
    for event in range(care.kept_protection.shape[4] - 1):
        set_ratio(child, FROM_PAST_ART, EVENT_RATE + event, ratios[1 + event])
    return end_age
