# The inputs as the kernel sees them. cepac/engine/model.py builds them and explains the units.

cimport cython

cdef enum:
    AGE_5_MONTHS = 60
    NEVER = 30000  # a month that no run reaches
    NONE = -1


@cython.final
cdef class Disease:
    cdef int entry_month, end_month, event_types
    cdef bint chronic_in_event_month
    cdef double female_share, cd4_mean, cd4_sd, cd4_limit
    cdef const int[::1] band_of_month
    cdef const int[::1] band_end_month
    cdef const double[:, ::1] cd4_edges  # [band, stratum], closed by infinity
    cdef const double[::1] cd4_decline  # [band]
    cdef const double[:, :, ::1] event_rate  # [band, stratum, treatment]
    cdef const double[:, :, :, ::1] event_cdf  # [band, stratum, treatment, type]
    cdef const double[:, ::1] acute_risk  # [band, type]
    cdef const double[:, ::1] acute_rate  # [band, type]
    cdef const double[:, :, :, ::1] chronic_rate  # [band, stratum, treatment, history]
    cdef const double[:, ::1] non_aids_rate  # [sex, month]
    cdef const double[:, ::1] non_aids_hazard  # [sex, month], summed over earlier months

    def __init__(self, arrays):
        self.entry_month = arrays.entry_month
        self.end_month = arrays.end_month
        self.event_types = arrays.acute_risk.shape[1]
        self.chronic_in_event_month = arrays.chronic_in_event_month
        self.female_share = arrays.female_share
        self.cd4_mean = arrays.cd4_mean
        self.cd4_sd = arrays.cd4_sd
        self.cd4_limit = arrays.cd4_limit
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
