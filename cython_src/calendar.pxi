# The calendar: inputs that vary by date, and what a change of them does to a child.
#
# A date is a number of months since the calendar began, so a child's date is its date of birth
# plus its age. A period is a run of dates with the same inputs. cepac/engine/calendar.py gives all
# periods the same regimens, tests and interventions, so a position among them keeps its meaning.


@cython.final
cdef class Calendar:
    """Each period's inputs. Like those, it serves one thread."""
    cdef list periods
    cdef size_t[::1] addresses  # [period], since no list can be read without the GIL
    cdef const int[::1] period_of_date
    # What is drawn at birth reads hazards by age. All periods share those of the present birth.
    cdef const double[:, :, ::1] lifelong_rates, infancy_rates  # [period, row, month]
    cdef double[:, ::1] lifelong_hazards, infancy_hazards  # [row, month], summed
    cdef int birth_date  # that they are of

    def __init__(self, periods, period_of_date, lifelong, infancy):
        """The last two are each a pair: rates by period, and the hazards that the periods share."""
        self.periods, self.period_of_date, self.birth_date = list(periods), period_of_date, NONE
        self.addresses = np.array([<size_t><void*><Inputs?>one for one in periods], np.uintp)
        self.lifelong_rates, self.lifelong_hazards = lifelong
        self.infancy_rates, self.infancy_hazards = infancy


cdef inline void* inputs_on(Calendar calendar, int date) noexcept nogil:
    return <void*>calendar.addresses[calendar.period_of_date[date]]


cdef void follow_birth_date(Calendar calendar, int date) noexcept nogil:
    """Make the shared hazards those that a child born on this date meets as it ages."""
    cdef const int* periods = &calendar.period_of_date[date]
    if date != calendar.birth_date:
        calendar.birth_date = date
        sum_hazards(calendar.lifelong_rates, periods, calendar.lifelong_hazards)
        sum_hazards(calendar.infancy_rates, periods, calendar.infancy_hazards)


cdef inline void sum_hazards(
    const double[:, :, ::1] rates, const int* period_at_age, double[:, ::1] hazards
) noexcept nogil:
    cdef int row, month
    for month in range(rates.shape[2]):
        for row in range(rates.shape[1]):
            hazards[row, month + 1] = hazards[row, month] + rates[period_at_age[month], row, month]


cdef void enter_period(Inputs before, Inputs inputs, Child* child) noexcept nogil:
    """Move a child with HIV to other inputs. It keeps its state, and its clocks run on."""
    cdef int index
    child.in_care.phase = child.on_line.phase = child.ill.phase = child.off_art.time.phase = 0
    child.events_matter = events_matter_out_of_care(inputs.care)
    if child.status != NOT_IN_CARE:
        take_up_care(inputs.care, child)
    if child.has_failed:
        note_failure(inputs.care, child)
    if child.line != NONE:
        child.next_line = inputs.care.line_rules[child.line].next_line
    if is_on_art(child):
        follow_new_rules_of_art(before.care, inputs.care, child)
    for index in range(before.interventions.affected_rates.shape[0]):
        set_ratio(child, FROM_INTERVENTIONS, before.interventions.affected_rates[index], 1)
    for index in range(inputs.interventions.count):
        follow_coverage(
            &inputs.interventions.rules[index], before.interventions.rules[index].coverage,
            &child.courses[index], child,
        )


cdef inline void follow_new_rules_of_art(Care before, Care care, Child* child) noexcept nogil:
    """Book the next viral load, and draw anew whatever was drawn ahead at another rate."""
    cdef const Line* old = &before.line_rules[child.line]
    cdef const Line* new = &care.line_rules[child.line]
    cdef int taken = child.line_taken
    book_viral_load(care, child, child.month + 1)
    if child.status == FAILING and not art_works(child):
        if old.resistance_rate != new.resistance_rate:
            fail(care, child)
        elif old.resuppression_rate != new.resuppression_rate:
            fail(care, child)
    if before.line_rules[taken].toxicity_rate != care.line_rules[taken].toxicity_rate:
        child.timers_set &= ~(1 << TOXICITY)
        draw_toxicity(care, child)


cdef inline void follow_coverage(
    const Intervention* rules, double coverage_before, Course* course, Child* child
) noexcept nogil:
    """End the course of a child who is no longer covered, or offer it again to one who now is.

    A course that begins with the start of ART or with a failure waits for the next of those.
    """
    if course.offers == 0 or rules.coverage == coverage_before:
        return
    cdef double drawn = draw_for_offer(rules, child, course.offers - 1)
    if drawn >= rules.coverage:
        course.months_left = course.effect_months_left = 0
    elif drawn >= coverage_before and rules.begins not in (AT_ART_START, AT_FAILURE):
        course.is_waiting = True
        course.offers -= 1
