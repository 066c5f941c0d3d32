from lbcore._core.linalg.cholesky cimport Cholesky
from lbcore._core.linalg.preconditioner cimport Preconditioner
from lbcore._core.objectives.base cimport Objective, Point
from lbcore._core.runtime.memory cimport Arena

cdef enum Status:
    CONVERGED
    MAX_ITER
    SEPARATED
    DIVERGED
    INVALID
    RUNNING


cdef class Solver:
    cdef Arena arena
    cdef readonly Objective objective
    cdef Py_ssize_t size
    cdef double tol
    cdef Py_ssize_t max_iter
    cdef object callback
    # Whether `hessian` must be factored at the final point.
    cdef bint wants_hessian
    # Whether a given start is known to be a good one.
    cdef bint warm
    # Whether an inexact result will do, with no proof that a maximum exists.
    cdef bint loose_tol
    # Whether it may change the objective's basis, as one that works for another solver must not.
    cdef public bint owns_basis
    # The same for its ancillary parameter.
    cdef public bint owns_ancillary

    cdef Point current
    cdef Point trial
    cdef double* direction
    cdef double* work
    cdef Cholesky hessian
    cdef Preconditioner bound
    cdef bint needs_exact_bound
    cdef bint has_bound
    # Whether the last Hessian that was factored had a direction of negative curvature.
    cdef bint is_indefinite

    cdef Status status
    cdef readonly Py_ssize_t n_iter
    # The null model's value if the objective knows it, otherwise NaN.
    cdef readonly double null_value
    cdef unsigned char* dropped
    cdef unsigned char* infinite

    cdef int run(self, const double* start) except -1 nogil
    cdef int iterate(self, bint has_start) except -1 nogil
    cdef int alternate(self) except -1 nogil
    cdef int go_on(self) except -1 nogil
    cdef bint improves_ancillary(self, double threshold) except -1 nogil
    cdef bint evaluate(self, Point* point, bint with_hessian) except -1 nogil
    cdef int evaluate_hessian(self) except -1 nogil
    cdef int factor_hessian(self) except -1 nogil
    cdef bint try_step(self, double length, bint with_hessian) except -1 nogil
    cdef bint gains_enough(self, double length) noexcept nogil
    cdef double safe_length(self) except -1 nogil
    cdef double sensible_length(self) except -1 nogil
    cdef int accept(self) except -1 nogil
    cdef int record(self) except -1 nogil
    cdef bint factor_bound(self) except -1 nogil
    cdef double propose(self, Preconditioner preconditioner) noexcept nogil
    cdef bint is_telling(self, double slope) noexcept nogil
    cdef double size_of_value(self) noexcept nogil
    cdef double noise(self) noexcept nogil
    cdef double unit(self) noexcept nogil
    cdef double threshold(self) noexcept nogil
    cdef double penalty(self, const double* params) noexcept nogil
