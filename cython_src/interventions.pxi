# Interventions: who is offered each, its course, and which of them are in effect.


cdef inline void begin_without_courses(Interventions offered, Child* child) noexcept nogil:
    child.ratios = Ratios(chronic=1, failure=1, loss=1, returns=1, transmission=1)
    child.change_age, child.changes_events = NEVER, False
    child.occasions = 1 << AT_ENTRY
    if offered.count:
        child.courses_age, child.under_way = child.month, 0
        memset(child.courses, 0, offered.count * sizeof(Course))


cdef void tend_courses(Interventions offered, Tally tally, Child* child) noexcept nogil:
    """End, pause and begin them for the coming month. Without a tally, nothing is counted."""
    cdef int which, begun = offered.begun_by[child.occasions], due = child.under_way | begun
    cdef const Intervention* rules
    cdef Course* course
    child.ratios = Ratios(chronic=1, failure=1, loss=1, returns=1, transmission=1)
    child.change_age, child.under_way, child.in_effect = NEVER, 0, 0
    for which in range(offered.count):
        if not has_bit(due, which):
            continue
        rules, course = &offered.rules[which], &child.courses[which]
        pass_course_months(offered, tally, child, which)
        if is_idle(course) and not has_bit(begun, which):
            continue
        if tend_course(rules, course, child) and tally is not None:
            count_for(tally, child, tally.rows.courses + which, child.month, 1)
            count(tally, tally.rows.reached + which, child.month, course.starts == 1)
        if course.is_waiting and child.month < earliest_age(rules, child):
            child.change_age = min(child.change_age, earliest_age(rules, child))
        if rules.dose_effect_months and course.months_left > 0 and not course.is_paused:
            child.change_age = min(child.change_age, renew_effect(rules, course, child.month))
        if course.effect_months_left > 0 and not course.is_paused:
            child.change_age = min(child.change_age, child.month + course.effect_months_left)
            child.in_effect |= 1 << which
            child.ratios.failure *= rules.failure_rate_ratio
            child.ratios.loss *= rules.loss_rate_ratio
            child.ratios.returns *= rules.return_rate_ratio
            child.ratios.transmission *= rules.transmission_rate_ratio
        child.under_way |= (not is_idle(course)) << which
    child.courses_age, child.occasions = child.month, 0


cdef inline bint is_idle(Course* course) noexcept nogil:
    return not (course.is_waiting | course.months_left | course.effect_months_left)


cdef inline int occasion_of(const Intervention* rules) noexcept nogil:
    return AT_ENTRY if rules.begins == AT_BREASTFEEDING else rules.begins


cdef inline bint tend_course(
    const Intervention* rules, Course* course, Child* child
) noexcept nogil:
    """Returns whether a course begins."""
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
        begins = child.month < end_age and is_covered(rules, course, child)
    if begins:
        course.starts += 1
        course.months_taken, course.months_left = 0, rules.duration_months
        course.effect_months_left = rules.effect_months
    course.months_left = max(min(course.months_left, end_age - child.month), 0)
    if not (rules.effect_months or rules.dose_effect_months):
        course.effect_months_left = course.months_left
    return begins


cdef inline int earliest_age(const Intervention* rules, Child* child) noexcept nogil:
    return max(rules.youngest_months, child.known_age if rules.only_known_exposed else 0)


cdef inline int renew_effect(const Intervention* rules, Course* course, int age) noexcept nogil:
    """If a dose is due at this age. Returns the age at which the next would be."""
    cdef int months_since_dose = course.months_taken % rules.dose_interval_months
    if months_since_dose == 0:
        course.effect_months_left = rules.dose_effect_months
    return age + rules.dose_interval_months - months_since_dose


cdef inline bint is_covered(const Intervention* rules, Course* course, Child* child) noexcept nogil:
    cdef double bound = rules.below_cd4_pct if child.month < AGE_5_MONTHS else rules.below_cd4_count
    cdef Stream stream = branch(stream_for(child.stream, FOR_INTERVENTIONS), rules.stream)
    stream = branch(stream, course.offers)
    course.offers += 1
    return child.cd4 < bound and draw_uniform(&stream) < rules.coverage


cdef inline void pass_course_months(
    Interventions offered, Tally tally, Child* child, int which
) noexcept nogil:
    """Count its months and doses since the courses were last tended."""
    cdef Course* course = &child.courses[which]
    if course.is_paused or is_idle(course):
        return
    cdef int dose, interval = offered.rules[which].dose_interval_months, start = child.courses_age
    cdef int taken = min(child.month - start, course.months_left)
    if taken and tally is not None:
        count_stay_for(tally, child, tally.rows.on_course + which, start, start + taken)
        dose = first_due(0, interval, course.months_taken) if interval else NEVER
        while dose < course.months_taken + taken:
            count(tally, tally.rows.doses + which, start + dose - course.months_taken, 1)
            dose += interval
    course.months_taken += taken
    course.months_left -= taken
    course.effect_months_left = max(course.effect_months_left - (child.month - start), 0)
