# Lines of ART: suppression, failure with and without resistance, toxicity and planned changes.

cdef enum:
    SETTLING_MONTHS = 6  # on a line, before it can fail and before it is monitored


cdef inline void start_line(Care care, Tally tally, Child* child, int line) noexcept nogil:
    if child.line == NONE:
        child.art_start_age = child.month
        child.occasions |= 1 << AT_ART_START
        child.cascade |= 1 << ON_ART
    count_line_start(tally, child, line)
    open_line(child, line)
    take_up_line(care, child, True)


cdef void change_regimen(Care care, Tally tally, Child* child, int line) noexcept nogil:
    """Without failure. A suppressed child stays so, and keeps its months on the line."""
    if child.status != SUPPRESSED or child.resistance & care.line_rules[line].regimen_bit:
        start_line(care, tally, child, line)
        return
    count_line_start(tally, child, line)
    open_line(child, line)
    forget_results(child)
    retime(&child.failure, failure_rate(care, child), child.month)
    draw_toxicity(care, child)


cdef inline void open_line(Child* child, int line) noexcept nogil:
    child.line, child.has_known_resistance = line, False
    # Streams for each line, so that two strategies share the draws for their second lines.
    child.line_stream = branch(stream_for(child.stream, FOR_LINES), line)
    if ALL_RULES:
        child.resistance_stream = branch(stream_for(child.stream, FOR_RESISTANCE), line)
        child.toxicity_stream = branch(stream_for(child.stream, FOR_TOXICITY), line)


cdef inline void take_up_line(Care care, Child* child, bint may_suppress) noexcept nogil:
    restart_line(care, child, child.month)
    if may_suppress and draw_uniform(&child.line_stream) < suppression(care, child):
        suppress(care, child)
    else:
        fail(care, child)
    draw_toxicity(care, child)


cdef inline void restart_line(Care care, Child* child, int age) noexcept nogil:
    child.line_age, child.phase, child.peak_cd4 = age, 0, child.cd4
    forget_results(child)
    if ALL_RULES and care.viral_load_interval_months:
        child.viral_load_age = first_due(
            age, care.viral_load_interval_months, max(age + SETTLING_MONTHS, child.month)
        )


cdef inline double suppression(Care care, Child* child) noexcept nogil:
    cdef double share = care.suppression[child.line, care.band_of_month[child.month]]
    if not ALL_RULES:
        return share
    cdef double ratio = child.adherence.suppression_odds_ratio
    if child.resistance:
        ratio *= care.line_rules[child.line].odds_ratio_after_resistance
    if ratio == 0 or is_resistant(care, child):
        return 0
    return share if ratio == 1 else share * ratio / (1 - share + share * ratio)


cdef inline bint is_resistant(Care care, Child* child) noexcept nogil:
    """To the regimen of its present line."""
    if not ALL_RULES or not child.resistance:
        return False
    return child.resistance & care.line_rules[child.line].regimen_bit != 0


cdef inline void suppress(Care care, Child* child) noexcept nogil:
    cdef int at_risk_from = max(child.month, child.line_age + SETTLING_MONTHS - 1)
    set_status(child, SUPPRESSED)
    start_clock(&child.failure, &child.line_stream, failure_rate(care, child), at_risk_from)


cdef inline void fail(Care care, Child* child) noexcept nogil:
    cdef const Line* line = &care.line_rules[child.line]
    set_status(child, FAILING)
    if not ALL_RULES or is_resistant(care, child):
        return
    if line.resistance_rate > 0 or line.resuppression_rate > 0:
        child.resistance_age = next_age(child, &child.resistance_stream, line.resistance_rate)
        child.resuppression_age = next_age(child, &child.resistance_stream, line.resuppression_rate)


cdef inline void draw_toxicity(Care care, Child* child) noexcept nogil:
    cdef double rate = care.line_rules[child.line].toxicity_rate
    if ALL_RULES:
        child.toxicity_age = next_age(child, &child.toxicity_stream, rate) if rate > 0 else NEVER


cdef inline void respond_to_art(Care care, Tally tally, Child* child) noexcept nogil:
    """What the month's ART has brought, whether the clinic knows of it or not."""
    if child.month == child.failure.due:
        count_step(tally, child, FAILURES)
        fail(care, child)
    elif ALL_RULES and child.month == child.resistance_age:
        count_art_step(tally, child, RESISTANCES)
        child.resistance |= care.line_rules[child.line].regimen_bit
        child.resistance_age = child.resuppression_age = NEVER
    elif ALL_RULES and child.month == child.resuppression_age:
        resuppress(care, tally, child)
    if ALL_RULES and child.month == child.toxicity_age:
        count_at_month_end(tally, child, tally.rows.toxicities + child.line)
        if child.line + 1 < care.lines:
            change_regimen(care, tally, child, child.line + 1)
        else:
            draw_toxicity(care, child)


cdef void resuppress(Care care, Tally tally, Child* child) noexcept nogil:
    count_art_step(tally, child, RESUPPRESSIONS)
    suppress(care, child)


cdef inline bint awaits_transition(Care care, Child* child) noexcept nogil:
    return ALL_RULES and care.line_rules[child.line].is_left and (
        child.status == SUPPRESSED or not care.only_suppressed
    )


cdef inline bint skips_line(Care care, Child* child) noexcept nogil:
    """Whether it would leave, with no dose taken, a line that it took up at a visit now."""
    return ALL_RULES and care.line_rules[child.line].is_left and (
        child.month >= care.transition_age and not care.only_suppressed
    )


cdef inline void leave_art(Child* child, Status status) noexcept nogil:
    set_status(child, status)
    child.toxicity_age = child.viral_load_age = NEVER
    forget_results(child)


cdef inline void set_status(Child* child, Status status) noexcept nogil:
    child.status = status
    child.failure.due = child.resistance_age = child.resuppression_age = NEVER
    child.treatment = treatment_of(child)


cdef inline int treatment_of(Child* child) noexcept nogil:
    if child.status == SUPPRESSED or child.status == FAILING:
        return CARE_ONLY + 1 + 2 * child.art_phase + (child.status == FAILING)
    return CARE_ONLY if child.status == IN_CARE else UNTREATED


cdef inline bint is_on_art(Child* child) noexcept nogil:
    return child.treatment > CARE_ONLY


cdef inline void note_line(Tally tally, Child* child, int line) noexcept nogil:
    """The line that it is on from now, or NONE. A stay is counted once, when it ends."""
    if line == child.counted_line:
        return
    if child.counted_line != NONE:
        count_stay_for(
            tally, child, tally.rows.on_line + child.counted_line, child.counted_line_age,
            child.month,
        )
    child.counted_line, child.counted_line_age = line, child.month


cdef inline void count_line_start(Tally tally, Child* child, int line) noexcept nogil:
    count_at_month_end(tally, child, tally.rows.line_starts + line)
    if ALL_RULES and tally.keeps_records:
        tally.records[child.record, tally.fields.age_months_at_start_of + line] = child.month


cdef inline void count_art_step(Tally tally, Child* child, ArtStep step) noexcept nogil:
    count_at_month_end(tally, child, tally.rows.art_steps + step)
