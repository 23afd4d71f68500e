# A population: children who are born on dates, and are moved through the calendar together.
#
# Only those with HIV are kept. Each stands for `weight` children, in whole units so that sums are
# exact. Between the steps of the calendar, Python may try out controls on a copy of each.

from libc.stdlib cimport free, realloc
from libc.string cimport memcpy

cdef enum:
    MOST_DATED_TESTS = 32
    AGE_15_YEARS = 15  # which stands for all older ages too

cdef struct Member:
    long long weight
    void* inputs  # under which it last lived
    signed char awaited[<int>MOST_DATED_TESTS]
    Child child  # last, since the ratios of rates that are not in use are not kept

cdef struct Births:  # of one month and stratum
    int date, children, is_low_risk
    long long weight
    double exposure_below

cdef struct Census:  # of children with HIV of one age: at a step's end, and then during it
    long long with_hiv, diagnosed, on_art, suppressed
    long long infections, hiv_deaths, other_deaths, turned_15
    long long hiv_deaths_on_art, starts, starts_with_severe_cd4

DTYPES["Births"] = np.asarray(<Births[:1]>unread).dtype
DTYPES["Census"] = np.asarray(<Census[:1]>unread).dtype
DTYPES["Control"] = np.dtype([("pace", float), ("failure_ratio", float)])  # a view says complex


@cython.final
cdef class Population:
    """The living children with HIV, with those already born who are to be infected."""
    cdef Calendar calendar
    cdef FullTally tally
    cdef Stream stream
    cdef char* members
    cdef readonly Py_ssize_t size
    cdef Py_ssize_t room, member_bytes
    cdef int origin_date  # of the tally's cells
    cdef Population ancestor  # whose calendar some members may last have lived under

    def __init__(self, Calendar calendar not None, Stream stream, counts, origin_date=None):
        """With an `origin_date`, all that happens is added to the cells of `counts`."""
        cdef Member member
        cdef Inputs inputs = calendar.periods[0]
        cdef int rates = EVENT_RATE + inputs.disease.event_types
        if inputs.testing.tests.shape[0] > MOST_DATED_TESTS:
            raise ValueError("a child has no room for so many tests")
        self.calendar, self.stream, self.origin_date = calendar, stream, origin_date or 0
        self.member_bytes = <char*>member.child.ratio_by_source[rates] - <char*>&member
        tally_class = PlainTally if origin_date is None else FullTally
        self.tally = tally_class(inputs.source.layout, counts, None, None)

    def __dealloc__(self):
        free(self.members)

    def branched(self, Calendar calendar not None, int date, counts, int origin_date):
        """Those with HIV on this date, under another calendar from then on, and counted."""
        cdef Population other = Population(calendar, self.stream, counts, origin_date)
        cdef Member member
        cdef Child* child = &member.child
        cdef Py_ssize_t index
        other.ancestor = self
        with nogil:
            for index in range(self.size):
                read_member(self, index, &member)
                if child.birth_date + child.infection_month < date:
                    follow_birth_date(calendar, child.birth_date)
                    redraw_non_aids_month(<Inputs>inputs_on(calendar, date), child)
                    add_member(other, &member)
        return other

    def bear(self, const Births[::1] births, int infected_from_date):
        """Draw these births, and keep the children who are infected from this date on."""
        cdef Py_ssize_t index
        cdef bint is_counted = self.tally.has_cells
        with nogil:
            for index in range(births.shape[0]):
                if is_counted:
                    bear_month(self, self.tally, births[index], infected_from_date)
                else:
                    bear_month(self, <PlainTally>self.tally, births[index], infected_from_date)

    def advance(
        self, const int[::1] dates, const Control[::1] controls, Census[:, ::1] census,
        trial_ages=None,
    ):
        """Move on through the steps between these dates, and add each to `census`, by age.

        The controls are by age on the last date. With a range of `trial_ages`, copies of the
        children of those ages are moved, and nothing is kept.
        """
        cdef bint is_trial = trial_ages is not None, is_counted = self.tally.has_cells
        ages = trial_ages if is_trial else range(AGE_15_YEARS + 1)
        cdef int age, youngest = ages.start, oldest = ages.stop - 1, end = dates[len(dates) - 1]
        cdef Py_ssize_t index, size = self.size
        cdef Member member
        if is_trial and is_counted:
            raise ValueError("a trial would be counted")
        if not len(controls) == census.shape[1] == AGE_15_YEARS + 1:
            raise ValueError("the controls and the census need each age")
        if len(census) != len(dates) - 1:
            raise ValueError("the census needs each step")
        with nogil:
            clear_ratios(&member.child)
            self.size = size if is_trial else 0
            for index in range(size):
                age = age_years(end - member_at(self, index).child.birth_date)
                if not youngest <= age <= oldest:
                    continue
                read_member(self, index, &member)
                if is_counted:
                    live_steps(self, self.tally, &member, dates, controls[age], census)
                else:
                    live_steps(self, <PlainTally>self.tally, &member, dates, controls[age], census)
                if not is_trial and member.child.cause == NONE:
                    add_member(self, &member)


cdef inline int age_years(int age_months) noexcept nogil:
    """The age in the month that a child has just lived, so the year's births end it under 1."""
    return min((age_months - 1) // 12, <int>AGE_15_YEARS)


cdef inline Member* member_at(Population population, Py_ssize_t index) noexcept nogil:
    return <Member*>(population.members + index * population.member_bytes)


cdef inline void read_member(
    Population population, Py_ssize_t index, Member* member
) noexcept nogil:
    memcpy(member, member_at(population, index), population.member_bytes)
    member.child.awaited = member.awaited


cdef int add_member(Population population, const Member* member) except -1 nogil:
    cdef Py_ssize_t size = population.member_bytes, room = population.room * 3 // 2 + 1024
    cdef char* members
    if population.size == population.room:
        members = <char*>realloc(population.members, room * size)
        if members == NULL:
            raise MemoryError
        population.members, population.room = members, room
    memcpy(member_at(population, population.size), member, size)
    population.size += 1
    return 0


cdef inline void redraw_non_aids_month(Inputs inputs, Child* child) noexcept nogil:
    child.end_month = inputs.disease.end_month
    child.non_aids_month = draw_non_aids_month(inputs.disease, child, FOR_LATER_NON_AIDS)


cdef int bear_month(
    Population population, Tally tally, Births births, int infected_from_date
) except -1 nogil:
    cdef void* inputs = inputs_on(population.calendar, births.date)
    cdef Stream stream = branch(population.stream, 2 * births.date + births.is_low_risk)
    cdef Member member
    cdef Child* child = &member.child
    cdef int index
    follow_birth_date(population.calendar, births.date)
    (<Inputs>inputs).entry.exposure_below = births.exposure_below
    clear_child(child, member.awaited)
    child.birth_date, child.access = births.date, 0  # until it meets a control
    member.inputs, member.weight, tally.weight = inputs, births.weight, births.weight
    tally.origin_age = population.origin_date - births.date
    for index in range(births.children):
        child.stream = branch(stream, index)
        if live_until_infection(<Inputs>inputs, tally, child, births.is_low_risk):
            if births.date + child.month >= infected_from_date:
                add_member(population, &member)
    return 0


cdef Flattened begin_member(Inputs inputs, Tally tally, Child* child) noexcept nogil:
    cdef int status = NONE
    if child.infection_month > 0:
        status = IN_CARE if live_uninfected(inputs, tally, child) else NOT_IN_CARE
    if child.route != NEVER_INFECTED:
        infect(inputs, tally, child)
        begin_with_hiv(inputs, tally, child, status)


cdef inline bint live_until_infection(
    Inputs inputs, Tally tally, Child* child, bint is_low_risk
) noexcept nogil:
    """Draw a birth, and count all that does not depend on controls. Returns whether infected."""
    cdef int age
    enter(inputs, child, is_low_risk)
    cdef bint is_infected = child.route != NEVER_INFECTED
    if is_infected or has_cells(tally):
        begin_member(inputs, tally, child)
    if has_cells(tally) and not is_infected:
        count_life(inputs, tally, child)
    elif has_cells(tally):  # Its mother is counted as if HIV did not shorten its life.
        age, child.month = child.month, min(child.non_aids_month + 1, child.end_month)
        count_mother(inputs.mothers, tally, child)
        child.month = age
    return is_infected


cdef inline void live_steps(
    Population population, Tally tally, Member* member, const int[::1] dates, Control control,
    Census[:, ::1] census,
) noexcept nogil:
    cdef Child* child = &member.child
    cdef void* inputs
    cdef int step, start_age, last_age
    tally.weight, tally.origin_age = member.weight, population.origin_date - child.birth_date
    for step in range(dates.shape[0] - 1):
        inputs, start_age = inputs_on(population.calendar, dates[step]), child.month
        last_age = (<Inputs>inputs).disease.end_month
        child.end_month = min(dates[step + 1] - child.birth_date, last_age)
        if child.cause != NONE or start_age >= child.end_month:
            continue
        if inputs != member.inputs:
            enter_period(<Inputs>member.inputs, <Inputs>inputs, child)
            member.inputs = inputs
        obey_control(child, control)
        live_step(<Inputs>inputs, tally, child)
        if child.month < last_age or child.cause != NONE:
            take_census((<Inputs>inputs).care, &census[step, 0], child, start_age, member.weight)


cdef inline void live_step(Inputs inputs, Tally tally, Child* child) noexcept nogil:
    """Live to `end_month`, and leave nothing uncounted for inputs that may follow."""
    cdef int index
    tally.interval[<int>VISITS] = inputs.care.visit_interval_months
    tally.interval[<int>VIRAL_LOAD_TESTS] = (
        inputs.care.viral_load_interval_months or inputs.care.visit_interval_months
    )
    live_with_care(inputs, tally, child)
    for index in range(inputs.interventions.count):
        pass_course_months(inputs.interventions, tally, child, index)
    child.courses_age, child.uncounted_visit_age = child.month, child.visit_age


cdef inline void take_census(
    Care care, Census* by_age, Child* child, int start_age, long long weight
) noexcept nogil:
    """Add what has happened to a child since `start_age`, and its state now."""
    cdef Census* now = &by_age[age_years(child.month)]
    cdef int art_age = child.on_art.start_age
    if start_age == child.infection_month:
        by_age[age_years(start_age + 1)].infections += weight
    if start_age <= 12 * AGE_15_YEARS < child.month:
        by_age[AGE_15_YEARS - 1].turned_15 += weight
    if start_age < art_age <= child.month:
        by_age[age_years(art_age)].starts += weight
        if child.cd4_at_start < care.severe_cd4[art_age]:
            by_age[age_years(art_age)].starts_with_severe_cd4 += weight
    if child.cause == NONE:
        now.with_hiv += weight
        now.diagnosed += weight * (child.status != NOT_IN_CARE)
        now.on_art += weight * is_on_art(child)
        now.suppressed += weight * (child.status == SUPPRESSED)
    elif child.cause == NON_AIDS:
        now.other_deaths += weight
    else:
        now.hiv_deaths += weight
        now.hiv_deaths_on_art += weight * is_on_art(child)
