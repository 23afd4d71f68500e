# The inputs as the kernel sees them. cepac/engine/ fills each field by its name, and a field that
# is named after a scenario's key gets that key's value with no further code.
#
# A band is a run of ages over which no HIV input changes. Rates are per month. CD4 is in
# billionths of a percentage point under age 5, and of a cell from then on.

cimport cython
from libc.float cimport DBL_MAX
from libc.math cimport INFINITY, copysign, expm1, log1p, pow
from libc.string cimport memset

import numpy as np

cdef enum:
    AGE_5_MONTHS = 60
    NEVER = 30000  # a month that no run reaches
    NONE = -1
    UNTREATED = 0
    CARE_ONLY = 1  # Each phase of ART follows as two treatments: suppressed, and failing.
    USUAL_MONTHS_ON_ART = 24  # at entry, if a group does not say
    FEEDINGS = ORPHANED + 1
    MOST_EVENT_TYPES = 15
    MOST_RATES = EVENT_RATE + MOST_EVENT_TYPES
    MOST_INTERVENTIONS = 10
    MOST_TIMERS = 16

cdef double CERTAIN = 1e200  # the rate of a risk of 1


cdef class Part:
    """One part of the inputs. Each public field is copied from the value of its name."""

    def __init__(self, values):
        for name in self.fields():
            setattr(self, name, getattr(values, name))

    @classmethod
    def fields(cls):
        return [name for name in vars(cls) if not name.startswith("_")]


cdef struct Entrant:  # a row of the groups
    int group  # its position among their names
    int youngest_months, oldest_months
    int status, line, months_on_art  # the first and the last may be NONE, for the default
    int is_count  # or else CD4 is in percentage points
    double cd4_mean, cd4_sd, cd4_lowest, cd4_highest
    double resistant_share, past_event_share, acutely_ill_share, past_failure_share, hiv_share


@cython.final
cdef class Entry(Part):
    cdef public:
        bint has_groups
        bint uses_exposure  # or else `draw_exposure` has nothing to decide
        int follow_up_months
        const Entrant[::1] rows
        const double[::1] share_before  # [row]
        int weight  # cepac/engine/sampling.py explains these three
        double exposure_below, susceptibility_below


cdef struct EventType:  # Both are whole numbers, as in `as_whole`.
    uint64_t share_up_to  # of all events: those of this type and the ones before it
    uint64_t acute_risk

cdef struct Risks:  # all that a spell needs of one band, treatment and stratum, in one place
    int band, end_month
    const Risks* in_next_band  # the last band's point to themselves
    double event_rate
    double chronic_rate[2]  # [history]
    double added_rate  # of chronic death, on which no ratio acts
    double cd4_slope  # unless the child is suppressed
    double cd4_from, cd4_below
    EventType types[<int>MOST_EVENT_TYPES]


@cython.final
cdef class Disease(Part):
    cdef Risks* risks  # [band, treatment, stratum], made from the arrays below
    cdef bytearray memory  # of `risks`
    cdef int treatments, strata
    cdef public:
        int entry_month, end_month  # ages
        int event_types  # how many there are
        bint chronic_in_event_month
        double female_share
        double cd4_mean, cd4_sd, cd4_limit  # at entry
        double count_intercept, count_per_point  # turn CD4% into a count at age 5
        const int[::1] band_of_month  # [month]
        const int[::1] band_end_month  # [band]
        const double[:, ::1] cd4_edges  # [band, stratum], closed by infinity
        const double[::1] late_cd4_mean  # [band], after infection by breastfeeding
        const double[::1] cd4_decline, added_rate  # [band]
        const double[:, :, ::1] event_rate  # [band, stratum, treatment]
        const double[:, :, :, ::1] rate_by_type, event_cdf  # [band, stratum, treatment, type]
        const double[:, ::1] acute_risk, acute_rate  # [band, type]
        const double[:, :, :, ::1] chronic_rate  # [band, stratum, treatment, history]
        const double[:, :, ::1] non_aids_rate  # [feeding, sex, month]; see `first_feeding`
        const double[:, :, ::1] non_aids_hazard  # the same, summed over earlier months

    def __init__(self, values):
        Part.__init__(self, values)
        self.strata, self.treatments = values.event_rate.shape[1:]
        self.memory = bytearray(values.event_rate.size * sizeof(Risks))
        self.risks = <Risks*><char*>self.memory
        cdef int index
        for index in range(values.event_rate.size):
            self.gather(index)

    cdef void gather(self, int index):
        cdef int event, history, stratum = index % self.strata, row = index // self.strata
        cdef int band = row // self.treatments, treatment = row % self.treatments
        cdef Risks* risks = &self.risks[index]
        risks.band, risks.end_month = band, self.band_end_month[band]
        cdef bint is_last = risks.end_month == self.end_month
        risks.in_next_band = risks if is_last else risks + self.treatments * self.strata
        risks.event_rate = self.event_rate[band, stratum, treatment]
        for history in range(2):
            risks.chronic_rate[history] = self.chronic_rate[band, stratum, treatment, history]
        risks.cd4_slope, risks.added_rate = -self.cd4_decline[band], self.added_rate[band]
        risks.cd4_from = self.cd4_edges[band, stratum] if stratum else -INFINITY
        risks.cd4_below = self.cd4_edges[band, stratum + 1]
        for event in range(self.event_types):
            share = self.event_cdf[band, stratum, treatment, event]
            risks.types[event].share_up_to = as_whole(share)
            risks.types[event].acute_risk = as_whole(self.acute_risk[band, event])
        for event in range(max(self.event_types - 1, 0), MOST_EVENT_TYPES):
            risks.types[event].share_up_to = as_whole(1)


cdef struct Line:
    int regimen_bit  # the same for two lines of one regimen
    int is_left  # in the planned change
    int next_line  # to switch to, or `care.lines` for none
    double resistance_rate, resuppression_rate, toxicity_rate, odds_ratio_after_resistance

cdef struct AdherenceClass:
    double suppression_odds_ratio, failure_rate_ratio, loss_rate_ratio


@cython.final
cdef class Care(Part):
    cdef public:
        double entry_share, return_on_event, diagnosis_on_event, return_rate
        int visit_interval_months
        bint spread_schedules
        bint can_be_reached  # or else the scenario has no care
        bint counts_firsts  # see count_first
        const int[::1] band_of_month  # [month]
        const int[::1] rates_end_age  # [band]: when a rate of care or a ratio next changes
        const int[::1] care_phase_start  # [phase], in months in care, closed by NEVER
        const double[:, ::1] loss_rate  # [band, phase]
        bint has_background_testing
        const double[::1] diagnosis_rate  # [band]
        const double[::1] start_weight, severe_cd4  # [month]. These three are a population's.
        double sick_start_ratio
        const AdherenceClass[::1] classes
        const double[::1] class_cdf

        int severe_events  # a bit for each type that begins an acute illness
        const int[::1] illness_phase_start  # [phase], in months since then, closed by NEVER
        const double[::1] illness_ratio  # [phase]

        int lines  # how many there are. A regimen that only the planned change leads to is one more
        const Line[::1] line_rules
        int first_line, young_line, young_below_months  # to start on, from that age and below it
        const double[:, ::1] suppression, failure_rate  # [line, band]
        const double[::1] response_rate  # [band], or 0 if suppression comes at once
        const int[::1] art_phase_start  # [phase], in months on ART, closed by NEVER
        const int[::1] gain_phase_start  # [phase], in months on the line, closed by NEVER
        const double[:, ::1] cd4_gain  # [band, phase]
        const double[::1] cd4_ceiling  # [band]
        bint cd4_cut_to_ceiling
        bint toxicity_keeps_line
        double odds_ratio_after_failure, failure_ratio_after_failure
        int transition_age, transition_line  # the age is NEVER without a planned change
        int transition_oldest_age
        double transition_coverage
        bint only_suppressed

        bint has_interruption
        const int[::1] off_art_phase_start  # [phase], in months off ART, closed by NEVER
        int after_effect_months  # at most
        const double[:, ::1] cd4_decline_off_art  # [band, phase]
        # [band, treatment that was stopped, treatment now, phase, chronic death and each event]
        const double[:, :, :, :, ::1] kept_protection

        bint starts_always, stop_after_last_failure
        int start_events, failure_events  # a bit for each type
        bint starts_at_visits  # or else a child in care can start only when it is ill
        bint monitors_cd4  # at any age
        double cd4_fall_share  # 0 for none
        const double[::1] start_bound, failure_bound  # [band], of CD4; 0 for none
        bint viral_load, has_viral_load_at_visits
        bint acts_on_any_high_result  # even where no switch can follow
        int viral_load_interval_months, result_delay_months, counselling_months  # 0 for none
        double viral_load_uptake, result_return_share, counselling_resuppression, switch_share
        int response
        bint has_intervention_at_failure


cdef struct Intervention:
    int begins, occasion  # Beginnings. One that begins with breastfeeding is offered at entry.
    int youngest_months, oldest_months, duration_months
    int effect_months, dose_interval_months, dose_effect_months  # 0 for none
    int only_known_exposed, only_unsuppressed
    int64_t stream  # picks its random numbers
    double below_cd4_pct, below_cd4_count, coverage, stop_rate


@cython.final
cdef class Interventions(Part):
    cdef public:
        int count
        const Intervention[::1] rules
        const double[:, :, ::1] ratios  # [intervention, band, Rate]
        const int[::1] affected_rates  # those with a ratio other than 1

    def __init__(self, values):
        Part.__init__(self, values)
        if self.count > MOST_INTERVENTIONS or self.ratios.shape[2] > MOST_RATES:
            raise ValueError("a child has no room for so many interventions or types of event")


cdef struct Stage:  # of a mother, until the next one starts
    int start  # the child's age
    int state  # NONE without HIV
    int prophylaxis, on_art

cdef struct Breastfeeding:
    double share, mean_months, sd_months


@cython.final
cdef class Mothers(Part):
    cdef Stage[::1] stages  # of the present child's mother, closed by one that starts NEVER
    cdef public:
        bint transmit  # or else every child has HIV at entry
        double low_cd4_share, in_utero_share
        const Breastfeeding[::1] feedings  # [whether she has prophylaxis at delivery]
        const double[:, ::1] prophylaxis_cdf, death_rate  # [CD4, prophylaxis]
        const double[:, :, ::1] delivery_risk  # [unsuppressed, CD4, prophylaxis]
        const double[:, :, :, ::1] breastfeeding_hazard  # the same and [month], summed

        bint has_course  # or else each has known HIV at delivery, and stays as she is
        double hiv_share, known_share, infected_in_pregnancy_share, acute_by_delivery
        double unsuppressed_share, art_stop_before_delivery_share
        double art_uptake, death_rate_without_hiv
        int acute_months
        int no_prophylaxis, latest_art  # positions among the kinds of prophylaxis, or NONE
        const int[::1] is_art  # [prophylaxis]
        const double[::1] infection_hazard, acute_hazard  # [month], summed
        const double[:, ::1] art_change_hazard  # [whether she is on ART, month], summed
        const int[::1] test_months  # in order: the child's age, at whose end each is taken
        const double[:, :] test_uptake  # [test, date]

    def __init__(self, values):
        Part.__init__(self, values)
        self.stages = np.empty(len(values.infection_hazard) + 2, DTYPES["Stage"])


cdef struct TestStep:
    int month  # of age or since entry, at whose end it is taken
    int test  # its position in the schedule
    int stage

cdef struct Test:
    int assay, confirmation  # positions among the assays; NONE for no confirmation
    int only_known_exposed
    int64_t stream  # picks its random numbers

cdef struct Assay:
    double sensitivity, specificity, error_risk, repeat_share, return_share, linkage_share


@cython.final
cdef class Testing(Part):
    cdef signed char[::1] awaited  # of a cohort's present child
    cdef public:
        int false_positive_care_months
        const TestStep[::1] steps, steps_since_entry  # in order, closed by one at NEVER
        const Test[::1] tests
        const double[:, :] uptake  # [test, date]
        const Assay[::1] assays

    def __init__(self, values):
        Part.__init__(self, values)
        self.awaited = np.zeros(len(values.tests) + 1, np.int8)


@cython.final
cdef class Inputs:
    """All the parts. They have room for one child's mother and tests, so they serve one thread."""
    cdef readonly object source  # the KernelInputs that they were filled from
    cdef Entry entry
    cdef Disease disease
    cdef Care care
    cdef Interventions interventions
    cdef Mothers mothers
    cdef Testing testing

    def __init__(self, source):
        self.source, self.entry, self.disease = source, Entry(source.entry), Disease(source.disease)
        self.care, self.interventions = Care(source.care), Interventions(source.interventions)
        self.mothers = Mothers(source.mothers) if source.mothers else None
        self.testing = Testing(source.testing)


# The dtype of each struct that Python fills. A view tells it, without reading its memory.
cdef void* unread = &CERTAIN
DTYPES = {
    "Entrant": np.asarray(<Entrant[:1]>unread).dtype,
    "Line": np.asarray(<Line[:1]>unread).dtype,
    "AdherenceClass": np.asarray(<AdherenceClass[:1]>unread).dtype,
    "Intervention": np.asarray(<Intervention[:1]>unread).dtype,
    "Stage": np.asarray(<Stage[:1]>unread).dtype,
    "Breastfeeding": np.asarray(<Breastfeeding[:1]>unread).dtype,
    "TestStep": np.asarray(<TestStep[:1]>unread).dtype,
    "Test": np.asarray(<Test[:1]>unread).dtype,
    "Assay": np.asarray(<Assay[:1]>unread).dtype,
}
