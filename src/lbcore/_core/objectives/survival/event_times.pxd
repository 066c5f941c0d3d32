from lbcore._core.kernels.survival cimport EventTimes
from lbcore._core.runtime.memory cimport Buffer


cdef int allocate_times(EventTimes* times, Py_ssize_t count, Buffer* room) except -1 nogil
cdef void bound_terms(EventTimes* times) noexcept nogil
cdef int subtract_means(const EventTimes* times, Py_ssize_t size, const double* totals,
                        const double* tied, double* matrix) except -1 nogil
cdef void score_terms(const EventTimes* times, Py_ssize_t k, Py_ssize_t size, double* total,
                      const double* failing, double* mean, double* relief) noexcept nogil
cdef void log_cumulative_hazard(const EventTimes* times, const int* strata, const double* levels,
                                double* out) noexcept nogil
