"""A caller's own function, reached through Python callbacks."""

import numpy as np

from libc.math cimport INFINITY, NAN, fabs
from libc.string cimport memset

from lbcore._core.linalg.cholesky cimport Cholesky
from lbcore._core.runtime.memory cimport Arena, copy, to_array
from lbcore._core.linalg.preconditioner cimport Preconditioner
from lbcore._core.objectives.base cimport Moves, Objective, Point
from lbcore._core.runtime.threads cimport ThreadPool


cdef class _Scalar(Preconditioner):
    cdef double curvature

    def __init__(self, Py_ssize_t size, double curvature):
        self.size = size
        self.curvature = curvature

    cdef void solve(self, double* vector) noexcept nogil:
        cdef Py_ssize_t j
        for j in range(self.size):
            vector[j] /= self.curvature


cdef class Custom(Objective):
    """Need not be concave. Without a bound, the identity serves as the preconditioner."""

    cdef object function
    cdef object bounds
    cdef Preconditioner preconditioner

    def __init__(self, function, bounds, ThreadPool pool):
        self.allocate(function.size, pool)
        self.function = function
        self.bounds = bounds
        self.has_approximate_hessian = not function.has_hessian
        self.hessian_cost = INFINITY if self.has_approximate_hessian else 0
        if np.ndim(bounds.bound):
            self.preconditioner = Cholesky(self.size)
            _store(bounds.bound, (<Cholesky>self.preconditioner).matrix())
            self.factor(<Cholesky>self.preconditioner, self.arena.flags(self.size), False)
        else:
            self.preconditioner = _Scalar(self.size, bounds.bound or 1)

    cdef int log_likelihood(self, Point* point, double* hessian) except -1 nogil:
        return self.call_back(point, hessian)

    cdef int call_back(self, Point* point, double* hessian) except -1 with gil:
        seen = self.function.evaluate(to_array(point.params, self.size), hessian != NULL)
        point.value = seen.value if self.bounds.admit(seen) else NAN
        _store(seen.gradient, point.gradient)
        if seen.curvature is not None:
            _store(seen.curvature, hessian)
        return 0

    cdef int moves(self, const double* direction, Moves* moves) except -1 nogil:
        cdef Py_ssize_t j
        moves[0] = Moves(0, 0)
        for j in range(self.size):
            moves.largest = max(moves.largest, fabs(direction[j]))
        return 0

    cdef Preconditioner new_bound(self, bint exact):
        return self.preconditioner

    cdef int factor_bound(self, Preconditioner bound, unsigned char* dropped) except -1 nogil:
        return 0

    cdef Preconditioner new_approximate_hessian(self):
        return self.preconditioner

    cdef int factor_approximate_hessian(self, Preconditioner approximate_hessian,
                                        Preconditioner bound, const double* params) except -1 nogil:
        return 0

    cdef int hessian_product(self, const double* params, const double* vector,
                             double* product) except -1 nogil:
        """Zero, which ends conjugate gradients: the second-order check runs its own."""
        memset(product, 0, self.size * sizeof(double))
        return 0

    cdef double line_curvature(self, const double* params,
                               const double* direction) except? -1 nogil:
        with gil:
            return self.function.line_curvature(to_array(params, self.size),
                                                to_array(direction, self.size))

    cdef double scalar_bound(self, const unsigned char* dropped) except -1 nogil:
        with gil:
            return self.bounds.largest_eigenvalue()

    cdef double cubic_bound(self, const unsigned char* dropped) except -1 nogil:
        with gil:
            return self.bounds.cubic_bound


cdef int _store(array, double* target) except -1:
    flat = array.ravel()
    copy(len(flat), Arena().borrow(flat), target)
    return 0
