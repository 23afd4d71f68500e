# Interventions: who is offered each, its course, and which of them are in effect.


cdef inline void clear_courses(Interventions interventions, Child* child) noexcept nogil:
    """Put the child at its entry, where it has had no course and the first ones are offered."""
    if interventions.count:
        child.month, child.courses_age, child.occasions = child.entry_month, child.entry_month, 0
        child.place_in_cycles = 0
        memset(child.courses, 0, interventions.count * sizeof(Course))
        note_occasion(child, AT_ENTRY)


cdef inline void note_occasion(Child* child, Beginning occasion) noexcept nogil:
    """Offer, before the coming month, the interventions that begin on this occasion."""
    child.occasions |= 1 << occasion
    outdate_rates(child)


cdef int update_courses(Interventions interventions, FullTally tally, Child* child) noexcept nogil:
    """End, pause and begin courses for the coming month. Returns the age at their next change.

    Without a tally, nothing is counted.
    """
    cdef int index, end_age = NEVER
    cdef const Intervention* rules
    cdef Course* course
    child.in_effect = 0
    for index in range(interventions.count):
        rules, course = &interventions.rules[index], &child.courses[index]
        pass_course_months(interventions, tally, child, index)
        if is_idle(course) and not has_bit(child.occasions, rules.occasion):
            continue
        if update_course(rules, course, child) and tally is not None:
            count(tally, tally.rows.courses + index, child.month, 1)
            count(tally, tally.rows.reached + index, child.month, course.starts == 1)
        if course.is_waiting and child.month < earliest_age(rules, child):
            end_age = min(end_age, earliest_age(rules, child))
        if rules.dose_effect_months and course.months_left > 0 and not course.is_paused:
            end_age = min(end_age, renew_effect(rules, course, child.month))
        if course.effect_months_left > 0 and not course.is_paused:
            end_age = min(end_age, child.month + course.effect_months_left)
            child.in_effect |= 1 << index
    child.courses_age, child.occasions = child.month, 0
    return end_age


cdef inline void set_intervention_ratios(Interventions interventions, Child* child) noexcept nogil:
    """Set the ratio of each rate to the product over the interventions that are in effect."""
    cdef int position, rate, index
    cdef double product
    for position in range(interventions.affected_rates.shape[0]):
        rate, product = interventions.affected_rates[position], 1
        for index in range(interventions.count):
            if has_bit(child.in_effect, index):
                product *= interventions.ratios[index, child.band, rate]
        set_ratio(child, FROM_INTERVENTIONS, rate, product)


cdef inline bint is_idle(Course* course) noexcept nogil:
    return not (course.is_waiting | course.months_left | course.effect_months_left)


cdef bint update_course(const Intervention* rules, Course* course, Child* child) noexcept nogil:
    """Update one course for the coming month, and return whether it begins."""
    cdef bint begins = False, is_lost = child.status == LOST
    cdef bint needs_care = rules.begins in (AT_CARE, AT_ART_START, AT_FAILURE)
    cdef int end_age = rules.oldest_months + 1
    if rules.begins == AT_BREASTFEEDING:
        end_age = min(end_age, child.weaning_age if child.status == NOT_IN_CARE else 0)
        course.is_waiting |= has_bit(child.occasions, AT_ENTRY)
    elif rules.begins == AT_LOSS and not is_lost:
        course.is_waiting = course.months_left = course.effect_months_left = 0
    elif course.months_left == 0 and course.effect_months_left == 0:
        course.is_waiting |= has_bit(child.occasions, rules.begins)

    course.is_paused = needs_care and is_lost and course.months_left > 0
    if needs_care and is_lost:
        return False
    if course.is_waiting and child.month >= earliest_age(rules, child):
        course.is_waiting = False
        begins = is_covered(rules, course, child) and child.month < end_age
    if begins:
        course.starts += 1
        course.months_taken, course.months_left = 0, months_of_course(rules, course, child)
        course.effect_months_left = rules.effect_months
    course.months_left = max(min(course.months_left, end_age - child.month), 0)
    if not (rules.effect_months or rules.dose_effect_months):
        course.effect_months_left = course.months_left
    return begins


cdef int months_of_course(const Intervention* rules, Course* course, Child* child) noexcept nogil:
    """Draw the length of a course that begins now, which a child who drops out cuts short."""
    if rules.stop_rate == 0:
        return rules.duration_months
    cdef Stream stream = branch(stream_for(child.stream, FOR_DROP_OUT), rules.stream)
    stream = branch(stream, course.starts)
    return min(rules.duration_months, 1 + quiet_months(draw_exponential(&stream), rules.stop_rate))


cdef inline int earliest_age(const Intervention* rules, Child* child) noexcept nogil:
    cdef int age = max(rules.youngest_months, child.known_age if rules.only_known_exposed else 0)
    cdef bint repeats = 0 < rules.dose_interval_months < rules.duration_months
    if rules.only_unsuppressed:
        age = max(age, child.unsuppressed_age)
    if repeats and rules.begins in (AT_ENTRY, AT_CARE):
        return max(age, child.entry_month + child.place_in_cycles % rules.dose_interval_months)
    return age


cdef inline int renew_effect(const Intervention* rules, Course* course, int age) noexcept nogil:
    """Renew the protection if a dose is due at this age, and return the age at the next dose."""
    cdef int months_since_dose = course.months_taken % rules.dose_interval_months
    if months_since_dose == 0:
        course.effect_months_left = rules.dose_effect_months
    return age + rules.dose_interval_months - months_since_dose


cdef inline bint is_covered(const Intervention* rules, Course* course, Child* child) noexcept nogil:
    cdef double bound = rules.below_cd4_pct if child.month < AGE_5_MONTHS else rules.below_cd4_count
    course.offers += 1
    return child.cd4 < bound and draw_for_offer(rules, child, course.offers - 1) < rules.coverage


cdef inline double draw_for_offer(
    const Intervention* rules, Child* child, int offer
) noexcept nogil:
    cdef Stream stream = branch(stream_for(child.stream, FOR_INTERVENTIONS), rules.stream)
    stream = branch(stream, offer)
    return draw_uniform(&stream)


cdef inline void pass_course_months(
    Interventions interventions, FullTally tally, Child* child, int index
) noexcept nogil:
    """Advance a course, and count its months and doses, since the courses were last updated."""
    cdef Course* course = &child.courses[index]
    if course.is_paused or is_idle(course):
        return
    cdef int dose, interval = interventions.rules[index].dose_interval_months
    cdef int start = child.courses_age, months = min(child.month - start, course.months_left)
    if months and tally is not None:
        count_stay(tally, tally.rows.on_course + index, start, start + months)
        dose = first_due(0, interval, course.months_taken) if interval else NEVER
        while dose < course.months_taken + months:
            count(tally, tally.rows.doses + index, start + dose - course.months_taken, 1)
            dose += interval
    course.months_taken += months
    course.months_left -= months
    course.effect_months_left = max(course.effect_months_left - (child.month - start), 0)
