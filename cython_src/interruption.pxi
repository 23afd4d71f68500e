# After ART stops: CD4 falls fast, and the protection against events and death fades.


cdef inline void begin_interruption(Care care, Child* child) noexcept nogil:
    """Note what the child is about to stop. A short time on ART has as short an after-effect."""
    child.off_art = Interruption(
        time=Time(child.month, 0),
        end_age=child.month + child.month - child.on_line.start_age,
        band=care.band_of_month[child.month],
        treatment=child.treatment,
        cd4_falls=child.status == SUPPRESSED,
    )
    outdate_rates(child)


cdef int follow_interruption(Care care, Child* child) noexcept nogil:
    """Set the protection that is left in the coming month. Returns the age at its next change."""
    cdef Interruption* off_art = &child.off_art
    cdef int event, end_age = NEVER, before = off_art.treatment, now = child.treatment
    cdef const double* chronic = &care.chronic_protection[off_art.band, 0]
    cdef double ratio, share = 0
    if is_on_art(child) or child.month >= off_art.end_age:
        off_art.time.start_age, off_art.cd4_falls = NEVER, False
    else:
        end_age = next_phase(&care.off_art_phase_start[0], &off_art.time, child.month)
        end_age, share = min(end_age, off_art.end_age), care.protection_left[off_art.time.phase]
    set_ratio(child, FROM_PAST_ART, CHRONIC_RATE, faded(chronic[before], chronic[now], share))
    for event in range(care.event_protection.shape[2]):
        ratio = care.event_protection[off_art.band, before, event]
        ratio = faded(ratio, care.event_protection[off_art.band, now, event], share)
        set_ratio(child, FROM_PAST_ART, EVENT_RATE + event, ratio)
    return end_age


cdef inline double faded(double ratio_before, double ratio_now, double share) noexcept nogil:
    """A share, on the scale of logarithms, of the protection that the child has lost."""
    return pow(ratio_before / ratio_now, share) if share > 0 and ratio_now > 0 else 1
