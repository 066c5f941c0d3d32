"""An objective with one of the caller's parameters held at a value, for profiling it."""

import numpy as np

from lbcore._core.kernels.products cimport dot
from lbcore._core.linalg.cholesky cimport mirror_lower
from lbcore._core.objectives.base cimport Moves, Objective, Point
from lbcore._core.runtime.memory cimport clear, to_array


cdef class Pinned(Objective):
    """The whole objective's parameters, less the dropped ones and one that follows the rest.

    The caller's intercept involves every centred parameter, so the constraint is a general
    linear one. It is solved for its largest term. The whole objective must have a maximum.
    """

    cdef readonly Objective whole
    cdef Point point
    cdef double* matrix
    cdef const Py_ssize_t[::1] free
    cdef Py_ssize_t follower
    cdef double follower_rate  # per unit of `value`
    cdef const double* rates  # the follower's, per unit of each free parameter
    cdef public double value

    def __init__(self, Objective whole, Py_ssize_t index, is_dropped):
        cdef Py_ssize_t j, size = whole.size
        kept = np.flatnonzero(~is_dropped)
        Objective.__init__(self, len(kept) - 1, whole.pool)
        self.whole = whole
        self.point = Point(self.arena.doubles(size), self.arena.doubles(size), 0)
        self.matrix = self.arena.doubles(size * size)
        self.total_weight, self.unit_weight = whole.total_weight, whole.unit_weight
        self.hessian_cost, self.row_rounding = whole.hessian_cost, whole.row_rounding
        self.self_concordance, self.has_local_maxima = 0, whole.has_local_maxima
        self.scales = whole.scales
        terms = np.zeros(size)
        for j in kept:
            clear(size, self.point.params)
            self.point.params[j] = 1
            whole.units.to_caller(self.point.params)
            terms[j] = self.point.params[index]
        self.follower = np.abs(terms).argmax()
        self.follower_rate = 1 / terms[self.follower]
        free = kept[kept != self.follower]
        self.free = free
        self.rates = self.arena.borrow(-terms[free] * self.follower_rate)

    def free_part(self, params):
        """This objective's parameters, from all of the caller's."""
        cdef Py_ssize_t j
        for j in range(self.whole.size):
            self.point.params[j] = params[j]
        self.whole.units.from_caller(self.point.params)
        return to_array(self.point.params, self.whole.size)[np.asarray(self.free)]

    def slope(self, free_params):
        """The objective's slope in `value`. At the pinned maximum, it is the profile's too."""
        _expand(self, self.arena.borrow(free_params), self.value)
        with nogil:
            self.whole.evaluate(&self.point, NULL)
        return self.point.gradient[self.follower] * self.follower_rate

    cdef int log_likelihood(self, Point* point, double* hessian) except -1 nogil:
        _expand(self, point.params, self.value)
        self.whole.evaluate(&self.point, NULL if hessian == NULL else self.matrix)
        point.value = self.point.value
        self.total_weight = self.whole.total_weight
        _restrict(self, self.point.gradient, point.gradient)
        if hessian != NULL:
            _restrict_matrix(self, hessian)
        return 0

    cdef int data_bound(self, double* matrix) except -1 nogil:
        self.whole.data_bound(self.matrix)
        self.whole.penalty.add_curvature(self.matrix)
        _restrict_matrix(self, matrix)
        return 0

    cdef int moves(self, const double* direction, Moves* moves) except -1 nogil:
        _expand(self, direction, 0)
        return self.whole.moves(self.point.params, moves)


cdef void _expand(Pinned self, const double* params, double value) noexcept nogil:
    cdef Py_ssize_t j
    clear(self.whole.size, self.point.params)
    for j in range(self.size):
        self.point.params[self.free[j]] = params[j]
    self.point.params[self.follower] = (value * self.follower_rate
                                        + dot(self.size, self.rates, params))


cdef void _restrict(Pinned self, const double* gradient, double* out) noexcept nogil:
    cdef Py_ssize_t j
    for j in range(self.size):
        out[j] = gradient[self.free[j]] + self.rates[j] * gradient[self.follower]


cdef void _restrict_matrix(Pinned self, double* out) noexcept nogil:
    cdef Py_ssize_t i, j, size = self.whole.size
    cdef const double* follower = self.matrix + self.follower * size
    cdef double* column = self.point.params
    mirror_lower(size, self.matrix)
    for j in range(self.size):
        for i in range(size):
            column[i] = self.matrix[self.free[j] * size + i] + self.rates[j] * follower[i]
        _restrict(self, column, out + j * self.size)
