"""What the variance of a log cumulative hazard needs, beside the coefficients' covariance.

At a row x it is v + (x - m)' cov (x - m), where v is the variance that is left if the coefficients
are known, and m is the risk sets' mean of x, averaged over the hazard so far (Tsiatis 1981). Both
are wanted only at some event times, the knots. A stretch is the times up to one knot from the last.
"""

import numpy as np

from lbcore._core.design.base cimport BLOCK, Block
from lbcore._core.design.sweep cimport block_scratch, load_block
from lbcore._core.kernels.products cimport add_multiple
from lbcore._core.kernels.survival cimport EventTimes
from lbcore._core.objectives.cox cimport Cox
from lbcore._core.objectives.survival.risk_sets cimport RiskSets
from lbcore._core.objectives.survival.scores cimport Moments, sum_moments
from lbcore._core.runtime.memory cimport Arena, clear, reserve, whole_groups


cdef struct Stretches:
    Py_ssize_t count
    Py_ssize_t width
    # By time: its stretch (`count` if it has no events), and the factor of its sum of x.
    Py_ssize_t* place
    double* factor
    # By stretch: the share of the hazard that came earlier; and its own parts of v and m.
    double* earlier
    double* variance
    double* means


def hazard_errors(Cox objective, const double[::1] shares, is_knot):
    """v, and m less the events' mean in the caller's units, at each knot. Follows `baseline`.

    The arguments are by its times. A share is that of the cumulative hazard which the time itself
    adds. Each stratum's last time must be a knot.
    """
    cdef RiskSets sets = objective.sets
    cdef const unsigned char[::1] knots = is_knot.view(np.uint8)
    cdef Py_ssize_t j, count = np.count_nonzero(is_knot), width = whole_groups(objective.size + 1)
    variances, means = np.zeros(count), np.zeros((count + 1, width))
    cdef double[::1] v = variances
    cdef double[:, ::1] m = means
    cdef Arena work = Arena()
    cdef Stretches at = Stretches(
        count, width, <Py_ssize_t*>work.doubles(sets.n_times), work.doubles(sets.n_times),
        work.doubles(count), &v[0], &m[0, 0])
    _weigh_times(sets, &shares[0], &knots[0], &at)
    if not objective.has_table:
        _add_fetched(objective, &at)
    elif sets.is_nested and not sets.is_scaled:
        _add_rows(objective, &at, work)
    else:
        _add_table(objective, &at)
    for j in range(1, count):
        if at.earlier[j]:
            v[j] += at.earlier[j] * at.earlier[j] * v[j - 1]
            add_multiple(width, at.earlier[j], &m[j - 1, 0], &m[j, 0])
    means[:, :objective.size] -= objective.column_means()
    for j in range(count):
        objective.units.gradient_to_caller(&m[j, 0])
    return variances, means[:count, :objective.size]


cdef void _weigh_times(RiskSets sets, const double* shares, const unsigned char* is_knot,
                       Stretches* at) noexcept nogil:
    """The objective has a stratum's times from the latest, and the baseline from the earliest."""
    cdef Py_ssize_t i, j, k, stop = 0, first = 0, n_times = 0, n_knots = 0
    cdef double part
    while first < sets.n_times:
        while stop < sets.n_times and sets.stratum[stop] == sets.stratum[first]:
            if sets.n_failing[stop]:
                n_knots += is_knot[n_times]
                n_times += 1
            stop += 1
        i, j = n_times, n_knots
        for k in range(first, stop):
            at.place[k], at.factor[k] = at.count, 0
            if not sets.n_failing[k]:
                continue
            i -= 1
            if is_knot[i]:
                j -= 1
                at.earlier[j] = 1
            part = at.earlier[j] * shares[i]
            at.earlier[j] -= part
            at.place[k] = j
            at.factor[k] = part * sets.times.lead[k] * (sets.times.lead[k] / sets.times.hazard[k])
            at.variance[j] += part * at.factor[k] / sets.times.hazard[k]
        first = stop


cdef void _add_times(const EventTimes* times, Py_ssize_t size, Py_ssize_t stride,
                     const double* totals, const double* tied, Stretches* at) noexcept nogil:
    """From the sums of x, laid out as for `subtract_means`."""
    cdef Py_ssize_t k
    cdef double* mean
    for k in range(times.count):
        mean = at.means + at.place[k] * at.width
        add_multiple(size, at.factor[k], totals + k * stride, mean)
        if times.n_terms[k] > 1:
            add_multiple(size, -at.factor[k] * times.mix[k], tied, mean)
            tied += stride


cdef int _add_table(Cox cox, Stretches* at) except -1:
    cdef Moments moments
    with nogil:
        sum_moments(cox.sets, cox.design, cox.pool, &cox.room, &moments)
        _add_times(&cox.sets.times, cox.size, whole_groups(cox.size), moments.totals, moments.tied,
                   at)
    return 0


cdef int _add_fetched(Cox cox, Stretches* at) except -1:
    cdef const double[:, ::1] totals, tied
    totals, tied = (np.pad(sums, ((0, 1), (0, 1))) for sums in cox.moments())
    _add_times(&cox.sets.times, cox.size, cox.size + 1, &totals[0, 0], &tied[0, 0], at)
    return 0


cdef int _add_rows(Cox cox, Stretches* at, Arena work) except -1:
    """With no table of sums: a row is at risk in part of its stretch, and in all earlier ones."""
    cdef RiskSets sets = cox.sets
    cdef double* joined = work.doubles((at.count + 1) * at.width)
    cdef double* whole = work.doubles(at.count + 1)
    cdef double* by_slot = work.doubles(2 * sets.n_times)
    cdef double* scratch = reserve(&cox.room, block_scratch(cox.design, BLOCK))
    cdef double weights[BLOCK]
    cdef Py_ssize_t places[BLOCK]
    cdef Py_ssize_t i, j, k, start = 0
    cdef Block block
    with nogil:
        clear((at.count + 1) * at.width, joined)
        clear(at.count + 1, whole)
        for k in range(sets.n_times - 1, -1, -1):
            whole[at.place[k]] += at.factor[k]
            by_slot[2 * k] = by_slot[2 * k + 1] = whole[at.place[k]]
            if sets.times.n_terms[k] > 1:
                by_slot[2 * k + 1] -= at.factor[k] * sets.times.mix[k]
        while start < sets.n_rows:
            block = load_block(cox.design, start, BLOCK, scratch)
            clear(BLOCK, weights)
            for i in range(block.count):
                places[i] = at.place[sets.slot[start + i] >> 1]
                weights[i] = sets.risk[start + i] * by_slot[sets.slot[start + i]]
            cox.design.scatter(&block, weights, places, at.means, at.width)
            cox.design.scatter(&block, sets.risk + start, places, joined, at.width)
            cox.pool.poll()
            start += BLOCK
        for k in range(1, sets.n_times):
            i, j = at.place[k - 1], at.place[k]
            if sets.linked[k] and i != j:
                add_multiple(at.width, whole[j], joined + i * at.width, at.means + j * at.width)
                add_multiple(at.width, 1, joined + i * at.width, joined + j * at.width)
    return 0
