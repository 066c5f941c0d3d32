"""Cox's partial likelihood from sums, at each event time, over partitions held elsewhere."""

import numpy as np

cimport cython
from libc.math cimport NAN, isfinite
from libc.string cimport memcmp

from lbcore._core.design.base cimport Design, source_row
from lbcore._core.design.basis cimport Basis
from lbcore._core.kernels.survival cimport EventTimes, event_terms
from lbcore._core.objectives.base cimport Moves, Point
from lbcore._core.objectives.cox cimport Cox
from lbcore._core.objectives.parts cimport Bounds, Scores
from lbcore._core.objectives.pooled.share cimport fill_from, impose_units
from lbcore._core.objectives.survival.event_times cimport bound_terms, score_terms, subtract_means
from lbcore._core.runtime.memory cimport Arena, clear, copy, fill, to_array, whole_groups
from lbcore._core.runtime.threads cimport ThreadPool


cdef class PooledCox(Cox):
    """Its pseudo-observations lay out the times: one for each distinct time of `counts`
    events, and for each stratum one that ends before them all. `partitions` has the sums."""

    cdef object partitions
    cdef object counts
    cdef object sums  # the last that were fetched

    has_table = False

    def __init__(self, Design design, ThreadPool pool, *, partitions, counts, **arguments):
        Cox.__init__(self, design, pool, **arguments)
        self.partitions = partitions
        self.counts = counts
        self.is_wide = self.hessian_free.is_preferred = False
        self.subsampling = None
        self.bounds, self.scores = _Bounds(self), _Scores(self)

    cdef int restart(self) except -1 with gil:
        impose_units(self.design, self.partitions.units)
        self.set_units()
        self.bind_rows()
        self.total_weight, self.unit_weight = self.partitions.totals[:2]
        self.n_obs = self.partitions.n_obs
        _count_events(self)
        # The gradient takes a second round as it is.
        self.hessian_cost = 0
        return 0

    cdef int set_basis(self, Basis basis) except -1:
        self.partitions.set_basis(basis)
        return Cox.set_basis(self, basis)

    cdef object column_means(self):
        return self.sums.event_sum / self.sums.weight.sum()

    cdef object vector(self, const double* values):
        return to_array(values, self.size)

    cdef object by_time(self, const double* values):
        return to_array(values, self.sets.n_times)

    cdef double settle(self, const double* params) except? -1 nogil:
        if self.is_settled and not memcmp(params, self.settled_params, self.size * sizeof(double)):
            return self.settled_value
        self.is_settled = False
        with gil:
            self.settled_value = _fetch_risks(self, self.vector(params))
        self.settled_value += event_terms(&self.sets.times)
        copy(self.size, params, self.settled_params)
        self.is_settled = True
        return self.settled_value

    cdef int default_start(self, Point* point) except -1 nogil:
        clear(self.size, point.params)
        point.value = self.settle(point.params)
        return 0

    cdef int log_likelihood(self, Point* point, double* hessian) except -1 nogil:
        point.value = self.settle(point.params)
        if not isfinite(point.value):
            fill(self.size, NAN, point.gradient)
            return 0
        with gil:
            _fetch_derivatives(self, self.vector(point.params), point.gradient, hessian,
                               self.hessian_mass)
        return 0

    cdef int data_bound(self, double* matrix) except -1 nogil:
        self.is_settled = False
        with gil:
            _fetch_risks(self, None)
            bound_terms(&self.sets.times)
            _fetch_derivatives(self, None, self.work, matrix, self.bound_mass)
        return 0

    cdef int moves(self, const double* direction, Moves* moves) except -1 with gil:
        ranges, shortfalls = self.partitions.ranges(self.vector(direction))
        moves[0] = Moves(ranges.max(), shortfalls.max())
        return 0

    def moments(self):
        """The sums of risk times x over each risk set, and over each set of tied events."""
        return self.partitions.derivatives(self.vector(self.settled_params), _hazards(self),
                                           True)[2:]

    def baseline(self, params):
        # With no weight of their own, its rows leave the curves at the columns' centres.
        centers, strata, times, log_hazard = Cox.baseline(self, params)
        fill_from(self.work, self.column_means())
        self.units.gradient_to_caller(self.work)
        beyond = self.vector(self.work)
        return centers + beyond, strata, times, log_hazard + beyond @ params


cdef class _Bounds(Bounds):
    cdef double along(self, const double* direction) except? -1 with gil:
        cdef PooledCox cox = <PooledCox>self.owner
        ranges, _ = cox.partitions.ranges(cox.vector(direction))
        return cox.by_time(cox.sets.times.weight) @ (ranges * ranges) / 4


cdef class _Scores(Scores):
    cdef int scatter(self, const double* params, const int* clusters,
                     double* matrix) except -1 with gil:
        cdef PooledCox cox = <PooledCox>self.owner
        cox.settle(params)
        count, scatter = _fetch_scatter(cox, cox.vector(params),
                                        None if clusters == NULL else clusters[0])
        fill_from(matrix, scatter)
        return count


cdef int _count_events(PooledCox self) except -1:
    """Let each pseudo-observation count for its events, and tell the partitions the times."""
    cdef const Py_ssize_t[::1] counts = self.counts
    cdef Py_ssize_t i, k, n_times = self.sets.n_times
    bounds, codes = np.empty((2, n_times)), np.empty((2, n_times), np.intc)
    cdef double[:, ::1] moments = bounds
    cdef int[:, ::1] numbers = codes
    self.sets.n_events = self.counts.sum()
    for k in range(n_times):
        self.sets.n_failing[k] = 0
        for i in range(self.sets.first_row[k], self.sets.first_row[k + 1]):
            self.sets.n_failing[k] += counts[source_row(self.design, i)]
        self.sets.times.n_terms[k] = self.sets.n_failing[k] if self.sets.efron else 1
        moments[0, k] = self.sets.time[source_row(self.design, self.sets.first_row[k])]
        moments[1, k] = self.sets.moment[k]
        numbers[0, k] = self.sets.stratum[k]
        numbers[1, k] = self.sets.n_failing[k]
    self.partitions.set_times(*bounds, *codes, self.sets.efron)
    return 0


cdef double _fetch_risks(PooledCox self, params) except? -1:
    """Return the events' sum of the linear predictor above their times' levels."""
    sums = self.partitions.risks(params)
    self.sums = sums
    self.sets.is_scaled = True
    fill_from(self.sets.level + self.sets.first_leaf, sums.level)
    fill_from(self.sets.times.weight, sums.weight)
    fill_from(self.sets.times.total, sums.total)
    fill_from(self.sets.times.failing, sums.failing)
    return sums.excess


cdef tuple _hazards(PooledCox self):
    return (self.sums.level, self.by_time(self.sets.times.hazard),
            self.by_time(self.sets.times.relief))


cdef double* _padded(Arena arena, vectors) except NULL:
    """The rows of a matrix, `whole_groups` apart."""
    cdef Py_ssize_t size = vectors.shape[1], width = whole_groups(size)
    cdef double* memory = arena.doubles((len(vectors) + 1) * width)
    fill_from(memory, np.pad(vectors, ((0, 0), (0, width - size))))
    return memory


cdef int _fetch_derivatives(PooledCox self, params, double* gradient, double* matrix,
                            double* uncentered) except -1:
    cdef Arena work = Arena()
    sums = self.partitions.derivatives(params, _hazards(self), matrix != NULL)
    fill_from(gradient, sums[0])
    if matrix == NULL:
        return 0
    _, gram, totals, tied = sums
    fill_from(matrix, gram)
    fill_from(uncentered, gram.diagonal())
    return subtract_means(&self.sets.times, self.size, _padded(work, totals), _padded(work, tied),
                          matrix)


@cython.boundscheck(False)  # a model may have no columns
cdef object _fetch_scatter(PooledCox self, params, clustering):
    cdef const EventTimes* times = &self.sets.times
    cdef Py_ssize_t k, n_tied = 0
    _, _, totals, tied = self.partitions.derivatives(params, _hazards(self), True)
    cdef double[:, ::1] failing = np.vstack([tied, np.zeros(self.size)])
    terms = np.stack([totals, totals, totals])
    cdef double[:, :, ::1] view = terms
    for k in range(times.count):
        score_terms(times, k, self.size, &view[0, k, 0], &failing[n_tied, 0], &view[2, k, 0],
                    &view[1, k, 0])
        n_tied += times.n_terms[k] > 1
    return self.partitions.event_scatter(params, _hazards(self), terms, clustering)
