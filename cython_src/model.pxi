# The inputs as the kernel sees them. cepac/engine/ builds them and explains the units.

from array import array

cimport cython

cdef enum:
    AGE_5_MONTHS = 60
    NEVER = 30000  # a month that no run reaches
    NONE = -1


@cython.final
cdef class Disease:
    cdef int entry_month, end_month, event_types
    cdef bint chronic_in_event_month
    cdef double female_share, cd4_mean, cd4_sd, cd4_limit, count_intercept, count_per_point
    cdef const int[::1] band_of_month
    cdef const int[::1] band_end_month
    cdef const double[:, ::1] cd4_edges  # [band, stratum], closed by infinity
    cdef const double[::1] cd4_decline  # [band]
    cdef const double[:, :, ::1] event_rate  # [band, stratum, treatment]
    cdef const double[:, :, :, ::1] event_cdf  # [band, stratum, treatment, type]
    cdef const double[:, ::1] acute_risk  # [band, type]
    cdef const double[:, ::1] acute_rate  # [band, type]
    cdef const double[:, :, :, ::1] chronic_rate  # [band, stratum, treatment, history]
    cdef const double[:, :, ::1] non_aids_rate  # [nurture, sex, month]
    cdef const double[:, :, ::1] non_aids_hazard  # the same, summed over earlier months

    def __init__(self, arrays):
        self.entry_month = arrays.entry_month
        self.end_month = arrays.end_month
        self.event_types = arrays.acute_risk.shape[1]
        self.chronic_in_event_month = arrays.chronic_in_event_month
        self.female_share = arrays.female_share
        self.cd4_mean = arrays.cd4_mean
        self.cd4_sd = arrays.cd4_sd
        self.cd4_limit = arrays.cd4_limit
        self.count_intercept = arrays.count_intercept
        self.count_per_point = arrays.count_per_point
        self.band_of_month = arrays.band_of_month
        self.band_end_month = arrays.band_end_month
        self.cd4_edges = arrays.cd4_edges
        self.cd4_decline = arrays.cd4_decline
        self.event_rate = arrays.event_rate
        self.event_cdf = arrays.event_cdf
        self.acute_risk = arrays.acute_risk
        self.acute_rate = arrays.acute_rate
        self.chronic_rate = arrays.chronic_rate
        self.non_aids_rate = arrays.non_aids_rate
        self.non_aids_hazard = arrays.non_aids_hazard


@cython.final
cdef class Care:
    cdef double entry_share, loss_rate, return_rate, return_on_event, diagnosis_on_event
    cdef int visit_interval, lines
    cdef bint starts_always, by_viral_load, stops_after_last
    cdef int start_events, failure_events  # a bit for each type
    cdef bint starts_by_cd4, monitors_cd4  # at any age
    cdef double cd4_fall_share
    cdef const double[::1] start_bound  # [band]
    cdef const double[::1] failure_bound  # [band]
    cdef const double[::1] suppression  # [line]
    cdef const double[::1] failure_rate  # [line]
    cdef const int[::1] phase_start  # [phase], in months on the line, closed by the end
    cdef const double[:, ::1] cd4_gain  # [band, phase]
    cdef const double[::1] cd4_ceiling  # [band]

    def __init__(self, arrays):
        art = arrays.art
        self.entry_share = arrays.entry_share
        self.loss_rate = arrays.loss_rate
        self.return_rate = arrays.return_rate
        self.return_on_event = arrays.return_on_event
        self.diagnosis_on_event = arrays.diagnosis_on_event
        self.visit_interval = arrays.visit_interval_months
        self.lines = len(art.suppression)
        self.starts_always = art.starts_always
        self.by_viral_load = art.by_viral_load
        self.stops_after_last = art.stops_after_last
        self.start_events = art.start.events
        self.failure_events = art.monitoring.events
        self.starts_by_cd4 = art.start.cd4_bound.any()
        self.monitors_cd4 = art.cd4_fall_share > 0 or art.monitoring.cd4_bound.any()
        self.cd4_fall_share = art.cd4_fall_share
        self.start_bound = art.start.cd4_bound
        self.failure_bound = art.monitoring.cd4_bound
        self.suppression = art.suppression
        self.failure_rate = art.failure_rate
        self.phase_start = art.phase_start_months
        self.cd4_gain = art.cd4_gain
        self.cd4_ceiling = art.cd4_ceiling


@cython.final
cdef class Mothers:
    cdef bint are_drawn, transmit
    cdef double low_cd4_share, in_utero_share
    cdef double breastfeeding_share, breastfeeding_mean, breastfeeding_sd
    cdef const double[:, ::1] prophylaxis_cdf  # [CD4, prophylaxis]
    cdef const double[:, ::1] death_rate  # [CD4, prophylaxis]
    cdef const double[:, ::1] delivery_risk  # [CD4, prophylaxis]
    cdef const double[:, :, ::1] breastfeeding_hazard  # [CD4, prophylaxis, month], summed

    def __init__(self, arrays):
        self.are_drawn = arrays is not None
        self.transmit = self.are_drawn and arrays.delivery_risk.size > 0
        if self.are_drawn:
            self.low_cd4_share = arrays.low_cd4_share
            self.in_utero_share = arrays.in_utero_share
            self.breastfeeding_share = arrays.breastfeeding_share
            self.breastfeeding_mean = arrays.breastfeeding_mean_months
            self.breastfeeding_sd = arrays.breastfeeding_sd_months
            self.prophylaxis_cdf = arrays.prophylaxis_cdf
            self.death_rate = arrays.death_rate
            self.delivery_risk = arrays.delivery_risk
            self.breastfeeding_hazard = arrays.breastfeeding_hazard


cdef struct TestStep:
    int month, test, stage

cdef struct Test:
    double uptake
    int assay, confirmation
    int64_t luck  # picks its random numbers

cdef struct Assay:
    double sensitivity, specificity, error_risk, repeat_share, return_share, linkage_share


@cython.final
cdef class Testing:
    cdef int false_positive_months
    cdef const TestStep[::1] steps  # in order, closed by one after the last month
    cdef const Test[::1] tests
    cdef const Assay[::1] assays
    cdef int[::1] awaited  # [test]: the present child's result, while it is on its way

    def __init__(self, arrays):
        self.false_positive_months = arrays.false_positive_months
        self.steps = arrays.steps
        self.tests = arrays.tests
        self.assays = arrays.assays
        self.awaited = array("i", [0] * (len(arrays.tests) + 1))
