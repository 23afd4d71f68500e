# Lines of ART: suppression, failure with and without resistance, toxicity and planned changes.

cdef enum:
    SETTLING_MONTHS = 6  # on a line, before it can fail and before it is monitored


cdef inline void start_line(Care care, Tally tally, Child* child, int line) noexcept nogil:
    if child.line == NONE:
        child.on_art.start_age, child.cd4_at_start = child.month, child.cd4
        child.cascade |= 1 << ON_ART
        note_occasion(child, AT_ART_START)
    count_line_start(tally, child, line)
    open_line(care, child, line)
    take_up_line(care, child, True)


cdef void change_regimen(Care care, Tally tally, Child* child, int line) noexcept nogil:
    """Change line without failure. A suppressed child stays so, and keeps its months on ART."""
    if not art_works(child) or child.resistance & care.line_rules[line].regimen_bit:
        start_line(care, tally, child, line)
        return
    count_line_start(tally, child, line)
    open_line(care, child, line)
    end_regimen(child)
    retime(child, FAILURE, failure_rate(care, child))
    draw_toxicity(care, child)


cdef inline void open_line(Care care, Child* child, int line) noexcept nogil:
    child.line, child.line_taken, child.has_known_resistance = line, line, False
    if line < care.lines:  # A regimen outside the lines takes the place of the one that is left.
        child.next_line = care.line_rules[line].next_line
    # Streams for each line, so that two strategies share the draws for their second lines.
    child.line_stream = branch(stream_for(child.stream, FOR_LINES), line)
    child.resistance_stream = branch(stream_for(child.stream, FOR_RESISTANCE), line)
    child.toxicity_stream = branch(stream_for(child.stream, FOR_TOXICITY), line)


cdef inline void take_up_line(Care care, Child* child, bint may_suppress) noexcept nogil:
    """Start or resume the child's line, and draw whether it suppresses the virus."""
    restart_line(care, child, child.month)
    if may_suppress and draw_uniform(&child.line_stream) < suppression_chance(care, child):
        respond(care, child)
    else:
        fail(care, child)
    draw_toxicity(care, child)


cdef inline void restart_line(Care care, Child* child, int age) noexcept nogil:
    """Count the months on the line, and schedule its viral loads, from this age."""
    child.on_line, child.peak_cd4 = Time(age, 0), child.cd4
    end_regimen(child)
    book_viral_load(care, child, child.month)


cdef inline void book_viral_load(Care care, Child* child, int earliest) noexcept nogil:
    cdef int start = child.on_line.start_age, interval = care.viral_load_interval_months
    earliest = max(start + SETTLING_MONTHS, earliest)
    child.viral_load_age = first_due(start, interval, earliest) if interval else NEVER


cdef inline double suppression_chance(Care care, Child* child) noexcept nogil:
    cdef double share = care.suppression[child.line, care.band_of_month[child.month]]
    cdef double ratio = child.adherence.suppression_odds_ratio
    if child.has_failed:
        ratio *= care.odds_ratio_after_failure
    if child.resistance:
        ratio *= care.line_rules[child.line].odds_ratio_after_resistance
    if ratio == 0 or is_resistant(care, child):
        return 0
    return share if ratio == 1 else share * ratio / (1 - share + share * ratio)


cdef inline bint is_resistant(Care care, Child* child) noexcept nogil:
    """Whether the child's virus resists the regimen of its present line."""
    return child.resistance and child.resistance & care.line_rules[child.line].regimen_bit != 0


cdef inline void respond(Care care, Child* child) noexcept nogil:
    """Let a line work: at once, or after months in which the viral load is still high."""
    cdef double rate = care.response_rate[care.band_of_month[child.month]]
    cdef Stream stream = branch(stream_for(child.stream, FOR_DELAY), child.month)
    cdef int months = quiet_months(draw_exponential(&stream), rate) if rate > 0 else 0
    if months:
        set_status(child, FAILING)
        set_timer(child, RESPONSE, child.month + months)
    else:
        suppress(care, child)


cdef void finish_responding(Inputs inputs, FullTally tally, Child* child) noexcept nogil:
    suppress(inputs.care, child)


cdef inline bint art_works(Child* child) noexcept nogil:
    """Whether the child is suppressed, or on its way there."""
    return child.status == SUPPRESSED or is_set(child, RESPONSE)


cdef inline void suppress(Care care, Child* child) noexcept nogil:
    cdef int at_risk_from = max(child.month, child.on_line.start_age + SETTLING_MONTHS - 1)
    set_status(child, SUPPRESSED)
    start_clock(child, FAILURE, &child.line_stream, failure_rate(care, child), at_risk_from)


cdef inline void fail(Care care, Child* child) noexcept nogil:
    """Make ART fail. A virus that is not yet resistant may become so, or be suppressed again."""
    cdef const Line* line = &care.line_rules[child.line]
    cdef Stream* stream = &child.resistance_stream
    set_status(child, FAILING)
    if (line.resistance_rate > 0 or line.resuppression_rate > 0) and not is_resistant(care, child):
        set_timer(child, RESISTANCE, next_age(child, stream, line.resistance_rate))
        set_timer(child, RESUPPRESSION, next_age(child, stream, line.resuppression_rate))


cdef inline void note_failure(Care care, Child* child) noexcept nogil:
    """Mark a child as one whose ART has failed, which tells on all its later treatment."""
    child.has_failed = True
    set_ratio(child, FROM_PAST_FAILURE, FAILURE_RATE, care.failure_ratio_after_failure)


cdef void lose_suppression(Inputs inputs, FullTally tally, Child* child) noexcept nogil:
    count_care_step(tally, child, FAILURES)
    fail(inputs.care, child)


cdef void become_resistant(Inputs inputs, FullTally tally, Child* child) noexcept nogil:
    count_art_step(tally, child, RESISTANCES)
    child.resistance |= inputs.care.line_rules[child.line].regimen_bit
    fail(inputs.care, child)


cdef void resuppress(Inputs inputs, FullTally tally, Child* child) noexcept nogil:
    count_art_step(tally, child, RESUPPRESSIONS)
    suppress(inputs.care, child)


cdef inline void draw_toxicity(Care care, Child* child) noexcept nogil:
    cdef double rate = care.line_rules[child.line_taken].toxicity_rate
    if rate > 0:
        set_timer(child, TOXICITY, next_age(child, &child.toxicity_stream, rate))


cdef void suffer_toxicity(Inputs inputs, FullTally tally, Child* child) noexcept nogil:
    cdef int substitute = child.next_line
    if child.line_taken != child.line:
        substitute = inputs.care.line_rules[child.line_taken].next_line
    count_at_month_end(tally, child, tally.rows.toxicities + child.line_taken)
    if substitute == inputs.care.lines:
        draw_toxicity(inputs.care, child)
    elif inputs.care.toxicity_keeps_line:
        take_substitute(inputs.care, tally, child, substitute)
    else:
        change_regimen(inputs.care, tally, child, substitute)


cdef inline void take_substitute(Care care, Tally tally, Child* child, int line) noexcept nogil:
    """Give the child a later line's regimen, but leave it on its own line, failing or not."""
    count_line_start(tally, child, line)
    child.line_taken = line
    retime(child, FAILURE, failure_rate(care, child))
    draw_toxicity(care, child)


cdef inline bint is_eligible_for_transition(Care care, Child* child) noexcept nogil:
    return child.may_transition and care.line_rules[child.line].is_left and (
        child.month <= care.transition_oldest_age
    )


cdef inline bint awaits_transition(Care care, Child* child) noexcept nogil:
    """Whether the planned change of regimen applies to the child, now or once it is old enough."""
    return is_eligible_for_transition(care, child) and (
        child.status == SUPPRESSED or not care.only_suppressed
    )


cdef inline bint skips_line(Care care, Child* child) noexcept nogil:
    """Whether the planned change would take the child off its line before the first dose."""
    return is_eligible_for_transition(care, child) and (
        child.month >= care.transition_age and not care.only_suppressed
    )


cdef inline void leave_art(Care care, Child* child, Status status) noexcept nogil:
    if care.has_interruption and is_on_art(child):
        begin_interruption(care, child)
    set_status(child, status)
    end_regimen(child)
    child.viral_load_age = NEVER


cdef inline void end_regimen(Child* child) noexcept nogil:
    cancel_timers(child, UNTIL_NEW_REGIMEN)
    child.is_counselled = False


cdef inline void set_status(Child* child, Status status) noexcept nogil:
    cancel_timers(child, UNTIL_NEW_STATUS)
    child.status = status
    child.treatment = treatment_of(child)


cdef inline int treatment_of(Child* child) noexcept nogil:
    """The child's position on the axis `treatment` of the tables of events and chronic death."""
    if child.status == SUPPRESSED or child.status == FAILING:
        return CARE_ONLY + 1 + 2 * child.on_art.phase + (child.status == FAILING)
    return CARE_ONLY if child.status == IN_CARE else UNTREATED


cdef inline bint is_on_art(Child* child) noexcept nogil:
    return child.treatment > CARE_ONLY
