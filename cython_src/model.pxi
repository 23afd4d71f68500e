# The inputs as the kernel sees them. cepac/engine/ fills each field by its name, and a field that
# is named after a scenario's key gets that key's value with no further code.
#
# A band is a run of ages over which no HIV input changes. Rates are per month. CD4 is in
# billionths of a percentage point under age 5, and of a cell from then on.

from array import array

cimport cython

import numpy as np

cdef enum:
    AGE_5_MONTHS = 60
    NEVER = 30000  # a month that no run reaches
    NONE = -1


cdef class Inputs:
    def __init__(self, given):
        for name in self.fields():
            setattr(self, name, getattr(given, name))

    @classmethod
    def fields(cls):
        return [name for name in vars(cls) if not name.startswith("_")]


@cython.final
cdef class Disease(Inputs):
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
        const double[::1] cd4_decline  # [band]
        const double[:, :, ::1] event_rate  # [band, stratum, treatment]
        const double[:, :, :, ::1] event_cdf  # [band, stratum, treatment, type]
        const double[:, ::1] acute_risk, acute_rate  # [band, type]
        const double[:, :, :, ::1] chronic_rate  # [band, stratum, treatment, history]
        const double[:, :, ::1] non_aids_rate  # [feeding, sex, month]
        const double[:, :, ::1] non_aids_hazard  # the same, summed over earlier months


@cython.final
cdef class Care(Inputs):
    cdef public:
        double entry_share, return_on_event, diagnosis_on_event
        double loss_rate, return_rate
        int visit_interval_months
        int lines  # how many there are
        bint starts_always, viral_load, stop_after_last_failure
        int start_events, failure_events  # a bit for each type
        bint starts_by_cd4, monitors_cd4  # at any age
        double cd4_fall_share  # 0 for none
        const double[::1] start_bound, failure_bound  # [band], of CD4; 0 for none
        const double[::1] suppression, failure_rate  # [line]
        const int[::1] phase_start  # [phase], in months on the line, closed by the end
        const double[:, ::1] cd4_gain  # [band, phase]
        const double[::1] cd4_ceiling  # [band]


@cython.final
cdef class Mothers(Inputs):
    cdef public:
        bint transmit  # or else every child has HIV at entry
        double low_cd4_share, in_utero_share
        double breastfeeding_share, breastfeeding_mean_months, breastfeeding_sd_months
        const double[:, ::1] prophylaxis_cdf, death_rate, delivery_risk  # [CD4, prophylaxis]
        const double[:, :, ::1] breastfeeding_hazard  # [CD4, prophylaxis, month], summed


cdef struct TestStep:
    int month  # of age, at whose end it is taken
    int test  # its position in the schedule
    int stage

cdef struct Test:
    double uptake
    int assay, confirmation  # positions among the assays; NONE for no confirmation
    int64_t stream  # picks its random numbers

cdef struct Assay:
    double sensitivity, specificity, error_risk, repeat_share, return_share, linkage_share


@cython.final
cdef class Testing(Inputs):
    cdef int[::1] awaited  # [test]: the present child's result, while it is on its way
    cdef public:
        int false_positive_care_months
        const TestStep[::1] steps  # in order, closed by one after the last month
        const Test[::1] tests
        const Assay[::1] assays

    def __init__(self, given):
        Inputs.__init__(self, given)
        self.awaited = array("i", [0] * (len(given.tests) + 1))


cdef dict struct_dtypes():
    cdef TestStep step
    cdef Test test
    cdef Assay assay
    return {
        "TestStep": np.asarray(<TestStep[:1]>&step).dtype,
        "Test": np.asarray(<Test[:1]>&test).dtype,
        "Assay": np.asarray(<Assay[:1]>&assay).dtype,
    }


DTYPES = struct_dtypes()
