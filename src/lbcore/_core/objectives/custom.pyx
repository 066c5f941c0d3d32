"""A caller's own function, reached through Python callbacks."""

import numpy as np

from libc.math cimport INFINITY, NAN, fabs

from lbcore._core.linalg.cholesky cimport Cholesky
from lbcore._core.linalg.preconditioner cimport Preconditioner
from lbcore._core.objectives.base cimport Moves, Objective, Point
from lbcore._core.objectives.parts cimport Bounds, HessianFree
from lbcore._core.runtime.memory cimport Arena, clear, copy, to_array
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
    cdef object bound_check
    cdef Preconditioner preconditioner

    def __init__(self, function, bound_check, ThreadPool pool):
        Objective.__init__(self, function.size, pool)
        self.function = function
        self.bound_check = bound_check
        self.hessian_free, self.bounds = _HessianFree(self), _Bounds(self)
        self.hessian_free.is_preferred = not function.has_hessian
        self.hessian_cost = 0 if function.has_hessian else INFINITY
        if np.ndim(bound_check.bound):
            self.preconditioner = Cholesky(self.size)
            _store(bound_check.bound, (<Cholesky>self.preconditioner).matrix())
            self.factor(<Cholesky>self.preconditioner, self.arena.flags(self.size), False)
        else:
            self.preconditioner = _Scalar(self.size, bound_check.bound or 1)

    cdef int log_likelihood(self, Point* point, double* hessian) except -1 nogil:
        return self.call_back(point, hessian)

    cdef int call_back(self, Point* point, double* hessian) except -1 with gil:
        seen = self.function.evaluate(to_array(point.params, self.size), hessian != NULL)
        point.value = seen.value if self.bound_check.admit(seen) else NAN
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


cdef class _HessianFree(HessianFree):
    cdef int multiply(self, const double* params, const double* vector,
                      double* product) except -1 nogil:
        """Zero, which ends conjugate gradients: the second-order check runs its own."""
        clear((<Custom>self.owner).size, product)
        return 0

    cdef Preconditioner new_approximation(self):
        return (<Custom>self.owner).preconditioner


cdef class _Bounds(Bounds):
    cdef double curvature_along(self, const double* params,
                                const double* direction) except? -1 with gil:
        cdef Custom custom = <Custom>self.owner
        return custom.function.line_curvature(to_array(params, custom.size),
                                              to_array(direction, custom.size))

    cdef double scalar(self, const unsigned char* dropped) except -1 with gil:
        return (<Custom>self.owner).bound_check.largest_eigenvalue()

    cdef double cubic(self, const unsigned char* dropped) except -1 with gil:
        return (<Custom>self.owner).bound_check.cubic_bound


cdef int _store(array, double* target) except -1:
    flat = array.ravel()
    copy(len(flat), Arena().borrow(flat), target)
    return 0
