"""Arithmetic on the sums at each event time. Nothing here sees a row.

Times run from the latest to the earliest within each stratum. kernels/survival.h describes the
sums, and its `event_terms` turns them into the likelihood and the hazards.
"""

from libc.math cimport INFINITY, exp, fabs, log1p, sqrt

from lbcore._core.kernels.families cimport log_each
from lbcore._core.kernels.survival cimport mean_terms
from lbcore._core.linalg cimport blas
from lbcore._core.runtime.memory cimport clear, release, reserve, take, whole_groups

cdef enum:
    TERMS_AT_ONCE = 256


cdef int allocate_times(EventTimes* times, Py_ssize_t count, Buffer* room) except -1 nogil:
    """Lay the arrays out in `room`, with `n_terms` and `weight` zero."""
    cdef Py_ssize_t length = whole_groups(count)
    cdef double* memory = reserve(room, 9 * length)
    clear(2 * length, memory)
    times.count = count
    times.n_terms = take(&memory, length)
    times.weight = take(&memory, length)
    times.total = take(&memory, length)
    times.failing = take(&memory, length)
    times.hazard = take(&memory, length)
    times.relief = take(&memory, length)
    times.lead = take(&memory, length)
    times.mix = take(&memory, length)
    times.trail = take(&memory, length)
    return 0


cdef void bound_terms(EventTimes* times) noexcept nogil:
    """In place of `event_terms`, when every risk is 1: the information is then Theorem 5.3's
    bound, half the centred scatter matrix of each event's risk set."""
    cdef Py_ssize_t k
    for k in range(times.count):
        times.hazard[k] = times.weight[k] / 2
        times.lead[k] = sqrt(times.hazard[k] / max(times.total[k], 1))
        times.relief[k] = times.mix[k] = times.trail[k] = 0


cdef int subtract_means(const EventTimes* times, Py_ssize_t size, const double* totals,
                        const double* tied, double* matrix) except -1 nogil:
    """Turn the lower triangle of X' diag(expected events) X into the information.

    `totals` has the risk set's weighted sum of x for every time, and `tied` that of the events
    for each time with several terms. Their vectors are `whole_groups(size)` apart.
    """
    cdef Py_ssize_t k, n_terms = 0, width = whole_groups(size)
    cdef Buffer room = Buffer(NULL, 0, NULL)
    cdef double* terms = reserve(&room, (TERMS_AT_ONCE + 1) * width)
    for k in range(times.count):
        n_terms += mean_terms(times, k, width, totals + k * width, tied, terms + n_terms * width)
        tied += width * (times.n_terms[k] > 1)
        if n_terms >= TERMS_AT_ONCE or k == times.count - 1:
            blas.syrk(c"L", c"N", size, n_terms, -1, terms, width, 1, matrix, size)
            n_terms = 0
    release(&room)
    return 0


cdef void score_terms(const EventTimes* times, Py_ssize_t k, Py_ssize_t size, double* total,
                      const double* failing, double* mean, double* relief) noexcept nogil:
    """From time k's sums of x: the mean that its events are compared with, and the hazard (in
    place of `total`) and the relief with each term weighted by its own mean of x."""
    cdef Py_ssize_t j
    cdef double lead = times.lead[k]
    cdef double share = times.hazard[k] / times.weight[k] if times.weight[k] > 0 else 0
    for j in range(size):
        mean[j] = share * total[j]
        relief[j] = 0
    if times.n_terms[k] <= 1:
        for j in range(size):
            total[j] = lead * (lead * total[j])
        return
    for j in range(size):
        mean[j] -= times.relief[k] / times.weight[k] * failing[j]
        total[j] = lead * (lead * (total[j] - times.mix[k] * failing[j]))
        relief[j] = times.mix[k] * total[j] - times.trail[k] * (times.trail[k] * failing[j])


cdef void log_cumulative_hazard(const EventTimes* times, const int* strata, const double* levels,
                                double* out) noexcept nogil:
    """At a linear predictor of 0, if time k's risks are relative to exp(levels[k]); NULL for 1."""
    cdef Py_ssize_t k, last = times.count - 1
    cdef double running = 0, step
    if levels == NULL:
        for k in range(last, -1, -1):
            if k < last and strata[k] != strata[k + 1]:
                running = 0
            running += times.hazard[k]
            out[k] = running
        log_each(times.count, out, out)
        return
    log_each(times.count, times.hazard, out)
    for k in range(last, -1, -1):
        if k == last or strata[k] != strata[k + 1]:
            running = -INFINITY
        if times.weight[k] > 0:
            step = out[k] - levels[k]
            running = max(running, step) + log1p(exp(-fabs(running - step)))
        out[k] = running
