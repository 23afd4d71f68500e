# Zimbabwe's people, a quarter of a year at a time: death, HIV, chronic disease and birth.
#
# A person's draws depend only on their own stream and the step, and a baby's stream on the
# mother's. So two scenarios of one seed hold largely the same people.

from libc.stdint cimport int8_t, uint8_t, uint16_t

include "random.pxi"

cdef enum:
    STEPS_PER_YEAR = 4
    OLDEST = 120
    DISEASES = 13
    CD4_CLASSES = 7
    UNINFECTED = -1
    FEMALE = 1

cdef enum:  # what a step counts
    BIRTHS, INFECTIONS, OTHER_DEATHS, HIV_DEATHS, STROKE_DEATHS

cdef enum:  # what a draw is for
    FOR_DEATH, FOR_HIV, FOR_DISEASE, FOR_BIRTH

cdef double STEP_YEARS = 1.0 / STEPS_PER_YEAR

cdef packed struct Person:
    uint64_t stream
    float born  # in years from the start
    uint16_t diseases  # a bit for each
    uint8_t sex
    int8_t cd4  # the class, from the highest
    uint8_t on_art


cdef class Hazards:
    cdef double boy_share, stroke_death_risk
    cdef int stroke
    cdef const double[:, ::1] birth  # [year, age]
    cdef const double[:, :, ::1] death, infection  # [year, sex, age]
    cdef const double[:, :, ::1] first_cd4_cdf, hiv_death  # [sex, age, class]
    cdef const double[:, ::1] progression  # [sex, class]
    cdef const double[:, :, ::1] onset  # [sex, age, disease]
    cdef const double[:, ::1] onset_ratio  # [conditions, disease]; 0 for one that is there

    def __init__(self, tables):
        self.boy_share, self.birth, self.death = tables.boy_share, tables.birth, tables.death
        self.stroke, self.stroke_death_risk = tables.stroke, tables.stroke_death_risk
        self.infection, self.first_cd4_cdf = tables.infection, tables.first_cd4_cdf
        self.progression, self.hiv_death = tables.progression, tables.hiv_death
        self.onset, self.onset_ratio = tables.onset, tables.onset_ratio


def begin(Person[::1] people, tables, uint64_t seed):
    """Give each person a stream, and the diseases of the life that they have had so far."""
    cdef Hazards hazards = Hazards(tables)
    cdef const double[:, :, ::1] through_age = tables.onset.cumsum(axis=1)
    cdef Py_ssize_t index
    cdef int disease, age
    cdef double hazard
    cdef Person* person
    cdef Stream draws
    with nogil:
        for index in range(people.shape[0]):
            person = &people[index]
            person.stream, person.cd4 = branch(branch(seed, 0), index), UNINFECTED
            draws, age = branch(person.stream, 0), age_at(person, 0)
            for disease in range(DISEASES):
                hazard = through_age[person.sex, age, disease]
                hazard -= hazards.onset[person.sex, age, disease] * (age + 1 + person.born)
                person.diseases |= (draw_exponential(&draws) < hazard) << disease


def advance(Person[::1] people, Py_ssize_t alive, tables, int step, int64_t[::1] events):
    """Take the first `alive` people through one step, and return how many there are then."""
    if people.shape[0] < 2 * alive:
        raise ValueError("there must be room for a baby for each person")
    cdef Hazards hazards = Hazards(tables)
    cdef Py_ssize_t index, survivors = 0, born = 0
    cdef Person person
    with nogil:
        for index in range(alive):
            person = people[index]
            if survives(hazards, &person, step, &events[0]):
                born += gives_birth(hazards, &person, step, &people[alive + born])
                people[survivors] = person
                survivors += 1
        for index in range(born):
            people[survivors + index] = people[alive + index]
        events[BIRTHS] += born
    return survivors + born


cdef inline int age_at(const Person* person, int step) noexcept nogil:
    return min(<int>(step * STEP_YEARS - person.born), <int>OLDEST)


cdef inline Stream draws_for(const Person* person, int step, int purpose) noexcept nogil:
    return stream_for(branch(person.stream, step + 1), purpose)


cdef bint survives(Hazards hazards, Person* person, int step, int64_t* events) noexcept nogil:
    """Take a person through a step's hazards, all as at its start. Returns whether they live."""
    cdef int year = step // STEPS_PER_YEAR, age = age_at(person, step), sex = person.sex
    cdef bint has_hiv = person.cd4 != UNINFECTED, is_untreated = has_hiv and not person.on_art
    cdef double hiv_death = hazards.hiv_death[sex, age, person.cd4] if is_untreated else 0
    cdef double death = hazards.death[year, sex, age] + hiv_death
    cdef Stream draws = draws_for(person, step, FOR_DEATH)
    if draw_exponential(&draws) < death * STEP_YEARS:
        events[HIV_DEATHS if draw_uniform(&draws) * death < hiv_death else OTHER_DEATHS] += 1
        return False

    draws = draws_for(person, step, FOR_HIV)
    if is_untreated:
        person.cd4 += draw_exponential(&draws) < hazards.progression[sex, person.cd4] * STEP_YEARS
    elif not has_hiv and draw_exponential(&draws) < hazards.infection[year, sex, age] * STEP_YEARS:
        person.cd4 = pick(&hazards.first_cd4_cdf[sex, age, 0], CD4_CLASSES, draw_uniform(&draws))
        events[INFECTIONS] += 1

    draws = draws_for(person, step, FOR_DISEASE)
    cdef int onsets = draw_onsets(
        &draws,
        &hazards.onset[sex, age, 0],
        &hazards.onset_ratio[person.diseases | has_hiv << DISEASES, 0],
    )
    person.diseases |= onsets
    if onsets >> hazards.stroke & 1 and draw_uniform(&draws) < hazards.stroke_death_risk:
        events[STROKE_DEATHS] += 1
        return False
    return True


cdef int draw_onsets(Stream* draws, const double* rates, const double* ratios) noexcept nogil:
    """Draw new diseases, a bit for each. What is left of an exponential variate serves again."""
    cdef double left = draw_exponential(draws) / STEP_YEARS
    cdef int disease, onsets = 0
    for disease in range(DISEASES):
        left -= rates[disease] * ratios[disease]
        if left < 0:
            onsets |= 1 << disease
            left = draw_exponential(draws) / STEP_YEARS
    return onsets


cdef bint gives_birth(Hazards hazards, const Person* mother, int step, Person* baby) noexcept nogil:
    if mother.sex != FEMALE:
        return False
    cdef Stream draws = draws_for(mother, step, FOR_BIRTH)
    cdef double rate = hazards.birth[step // STEPS_PER_YEAR, age_at(mother, step)]
    if draw_uniform(&draws) >= rate * STEP_YEARS:
        return False
    baby.stream, baby.born = draw_bits(&draws), <float>((step + 0.5) * STEP_YEARS)
    baby.sex = draw_uniform(&draws) >= hazards.boy_share
    baby.diseases, baby.cd4, baby.on_art = 0, UNINFECTED, False
    return True


def take_census(const Person[::1] people, int step, int64_t[:, :, ::1] by_diseases,
                int64_t[:, :, ::1] by_disease, double[::1] summed_ages):
    """Count people by HIV (none, untreated, on ART), age, and how many diseases or which."""
    cdef Py_ssize_t index
    cdef int hiv, age, disease, count
    cdef const Person* person
    with nogil:
        for index in range(people.shape[0]):
            person = &people[index]
            hiv, age, count = (person.cd4 != UNINFECTED) + person.on_art, age_at(person, step), 0
            for disease in range(DISEASES if person.diseases else 0):
                if person.diseases >> disease & 1:
                    by_disease[hiv, age, disease] += 1
                    count += 1
            by_diseases[hiv, age, count] += 1
            summed_ages[hiv] += step * STEP_YEARS - person.born
