# A child's state, and the clocks that cross quiet months in one draw.
#
# A monthly risk p is a rate -ln(1 - p). A threshold is drawn from the exponential distribution,
# and the event comes when the summed rates pass it: in each month with exactly the risk p. What is
# left of it carries over when the rate changes, which gives strategies common random numbers.

cdef enum Purpose:  # Never renumber: a seed must keep its children.
    FOR_ENTRY, FOR_NON_AIDS, FOR_EVENTS, FOR_CHRONIC, FOR_CAUSE
    FOR_LINKAGE, FOR_RETENTION, FOR_ILLNESS, FOR_LINES
    FOR_MOTHER, FOR_INFECTION, FOR_TESTS
    FOR_GROUP, FOR_RESISTANCE_AT_ENTRY, FOR_ADHERENCE, FOR_RESISTANCE, FOR_TOXICITY
    FOR_VIRAL_LOAD, FOR_RESULT, FOR_COUNSELLING, FOR_SWITCH, FOR_INTERVENTIONS
    FOR_EXPOSURE, FOR_MOTHERS_STATUS, FOR_MOTHERS_TESTS, FOR_MOTHERS_ART
    FOR_TRANSITION, FOR_CYCLES, FOR_ILLNESS_AT_ENTRY, FOR_FAILURE_AT_ENTRY, FOR_DIAGNOSIS
    FOR_MOTHERS_VIRAL_LOAD, FOR_MOTHERS_RETENTION, FOR_DROP_OUT, FOR_DELAY
    FOR_START, FOR_ACCESS, FOR_WAIVER, FOR_LATER_NON_AIDS

cdef enum RatioSource:  # of ratios that multiply a child's rates; see rates.pxi
    FROM_INTERVENTIONS, FROM_ADHERENCE, FROM_PAST_ART, FROM_ILLNESS, FROM_PAST_FAILURE
    FROM_CONTROL, RATIO_SOURCES

cdef struct Clock:  # of a timer whose rate may change
    double threshold, rate  # as they were at the age `since`
    int since

cdef struct Time:  # in some state, such as on ART. Inputs that depend on it cut it into phases.
    int start_age, phase

cdef struct Interruption:  # the months after ART stops, while its effects wear off
    Time time  # which starts NEVER at any other time
    int end_age
    int treatment  # as it stopped
    bint cd4_falls

cdef struct Course:  # of one intervention
    int is_waiting, is_paused
    int offers, starts
    int months_taken, months_left, effect_months_left

cdef struct Child:
    int row  # among the groups
    int birth_date  # in a population; see calendar.pxi
    int entry_month, end_month  # the ages at which its follow-up begins and ends
    Stream stream, entry_stream, event_stream, chronic_stream
    int month  # age, and so the number of the month that comes next
    int sex
    double cd4
    int stratum  # of CD4
    int past_events  # a bit for each type
    double event_threshold, chronic_threshold  # the hazard left until the next of each
    int non_aids_month  # of death from other causes, or NEVER
    int event  # in the month just ended, or NONE
    int cause  # of death, or NONE
    Time ill  # since its last acute illness began, which may be NEVER

    # Care comes at a month's end, so its times are the ages that the child then turns.
    int timers_set  # a bit for each timer; see timers.pxi
    int due_age[<int>MOST_TIMERS]
    int rates_end_age  # when a rate may next change with time
    int band  # as of the last such change
    bint has_ratios  # or else every source's ratios are 1
    int changed_rates  # a bit for each Rate whose product of ratios is not 1
    double ratio[<int>MOST_RATES]  # that product

    Status status, status_when_lost
    int treatment
    bint events_matter  # to care, or for acute illness
    Time in_care, on_art, on_line
    Interruption off_art
    const AdherenceClass* adherence
    double start_rate, access  # 0 and 1, but in a population; see access.pxi
    int visit_age, uncounted_visit_age  # of the next regular visit, and the first not yet counted
    Stream retention_stream, illness_stream

    int line  # NONE before the first
    int next_line  # to switch to, or `care.lines` for none
    int line_taken  # whose regimen it takes: `line`, or a later one that stands in after toxicity
    bint may_transition  # if the planned change covers it, and until it has made that
    int stay_line, stay_resists, stay_age  # of the stay on ART that is not yet counted, if any
    double cd4_at_start  # of its first line
    double peak_cd4  # since the line began
    bint has_failed, has_been_suppressed  # for a month or more, on any line
    int resistance  # a bit for each regimen
    int viral_load_age  # of the first test, apart from visits, that is not yet counted
    bint needs_viral_load, is_failure_confirmed  # at this month's end
    bint is_counselled, has_known_resistance
    Stream line_stream, resistance_stream, toxicity_stream

    int occasions  # a bit for each Beginning that has come since the courses were updated
    int courses_age  # when that was
    int place_in_cycles  # a random whole number if it enters with spread schedules, or else 0
    int in_effect  # a bit for each intervention that acts

    double exposure, susceptibility  # uniform numbers; low ones bring HIV
    int mother_cd4, prophylaxis, mother_infection_month
    bint mother_is_unsuppressed  # whenever she is on ART
    int unsuppressed_age  # the child's, when she is first on ART and not suppressed
    int state_at_delivery, infected_by  # her MotherState then, and when she infected the child
    int known_age  # from which the child is known to be exposed
    int weaning_age, orphan_age  # the first months without breastfeeding, and without a mother
    int first_feeding  # its row of non-AIDS death while breastfed: the unexposed have their own
    int route, infection_month
    int test_step, step_since_entry  # the next of each list
    int test_month  # of the earlier of those two
    signed char* awaited  # [test]: its result, while that is on its way
    int cascade, first_steps  # a bit for each step reached

    double event_rates[<int>MOST_EVENT_TYPES]  # of this spell, if ratios change them
    double event_rate  # their sum
    Course courses[<int>MOST_INTERVENTIONS]
    Clock clocks[<int>MOST_TIMERS]
    double ratio_by_source[<int>MOST_RATES][<int>RATIO_SOURCES]


cdef inline int months_to_pass(double threshold, double rate, int months) noexcept nogil:
    """The quiet months before a threshold is passed, given that it is within `months`."""
    return min(<int>(threshold / rate), months - 1)


cdef inline int quiet_months(double threshold, double rate) noexcept nogil:
    return <int>(threshold / rate) if threshold < rate * NEVER else NEVER


cdef inline int next_age(Child* child, Stream* stream, double rate) noexcept nogil:
    """The age turned at the end of the next month in which a constant risk strikes."""
    return child.month + 1 + quiet_months(draw_exponential(stream), rate)


cdef inline bint happens(Child* child, Purpose purpose, int age, double share) noexcept nogil:
    """Whether something with this chance happens at this age, whatever was drawn before."""
    if share == 1:
        return True
    cdef Stream stream = branch(stream_for(child.stream, purpose), age)
    return draw_uniform(&stream) < share


cdef inline int next_phase(const int* starts, Time* time, int age) noexcept nogil:
    """Bring a time's phase up to this age, and return the age at which that phase ends."""
    while age >= time.start_age + starts[time.phase + 1]:
        time.phase += 1
    return time.start_age + starts[time.phase + 1]


cdef inline int times_before(int first, int interval, int end) noexcept nogil:
    """How many of a regular series, which starts before `end`, come before it."""
    return (end - first - 1) // interval + 1


cdef inline int first_due(int first, int interval, int earliest) noexcept nogil:
    """The first of a regular series that does not come before `earliest`."""
    if first >= earliest:
        return first
    return first + times_before(first, interval, earliest) * interval


cdef inline double hazard_beyond(double uniform, double risk) noexcept nogil:
    """The exponential threshold that is left in a uniform number that escaped this risk."""
    return log1p(-risk) - log1p(-uniform)


cdef inline int month_of(const double* hazard, int start, int end, double threshold) noexcept nogil:
    """The month in which a summed hazard passes a threshold, given that it does before `end`."""
    cdef int step, months = end - start
    cdef const double* ahead
    while months > 3:  # by quarters, whose three comparisons need not wait for each other
        step, ahead = months // 4, hazard + start
        start += step * (threshold >= ahead[step])
        start += step * ((threshold >= ahead[2 * step]) + (threshold >= ahead[3 * step]))
        months -= 3 * step
    while months > 1:
        start += threshold >= hazard[start + 1]
        months -= 1
    return start


cdef inline int has_bit(int bits, int position) noexcept nogil:
    return (bits >> position) & 1
