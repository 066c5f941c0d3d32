"""What a solver knows of a model.

Parameters are in the objective's own, well-conditioned units. Matrices are column-major with
only their lower triangle meaningful, and "Hessian" means minus the second derivative.
"""

import numpy as np

from libc.math cimport INFINITY, NAN

from lbcore._core.objectives.parts cimport lacks
from lbcore._core.runtime.memory cimport clear, to_array


cdef class Objective:
    """A function to maximise: a log-likelihood less a smooth penalty."""

    def __init__(self, Py_ssize_t size, ThreadPool pool):
        cdef Py_ssize_t j
        self.arena, self.pool, self.size = Arena(), pool, size
        self.units, self.penalty = Units(size), Penalty(size)
        self.total_weight = self.unit_weight = self.row_rounding = self.self_concordance = 1
        self.scales, self.greatest_tol = Scales(1, 1), INFINITY
        self.column = <Py_ssize_t*>self.arena.doubles(size)
        for j in range(size):
            self.column[j] = j

    @property
    def whole(self):
        """The objective of which this one is a restriction, or else itself."""
        return self

    @property
    def is_hessian_free(self):
        """Whether the default method starts without the Hessian."""
        return self.hessian_free is not None and self.hessian_free.is_preferred

    @property
    def has_expected_information(self):
        """Whether that differs from the Hessian."""
        return self.scores is not None and self.scores.has_expected

    cdef int log_likelihood(self, Point* point, double* hessian) except -1 nogil:
        """Fill in the value and the gradient, and the Hessian unless it is NULL."""
        return lacks("value")

    cdef int evaluate(self, Point* point, double* hessian) except -1 nogil:
        """`log_likelihood`, with the penalty taken off."""
        self.log_likelihood(point, hessian)
        if self.penalty.has_ridge:
            point.value -= self.penalty.apply(point.params, point.gradient)
            if hessian != NULL:
                self.penalty.add_curvature(hessian)
        return 0

    cdef int evaluate_concave(self, Point* point, double* matrix) except -1 nogil:
        """`log_likelihood`, with a matrix that has no negative eigenvalue."""
        if matrix == NULL or not self.needs_fisher_scoring:
            return self.log_likelihood(point, matrix)
        self.log_likelihood(point, NULL)
        return self.scores.expected_information(point.params, matrix)

    cdef double constant(self) noexcept nogil:
        """The part of the log-likelihood that the value leaves out."""
        return 0

    cdef int default_start(self, Point* point) except -1 nogil:
        """Set the parameters, and the value: the null model's if known, otherwise NaN."""
        clear(self.size, point.params)
        point.value = NAN
        return 0

    cdef int moves(self, const double* direction, Moves* moves) except -1 nogil:
        moves[0] = Moves(0, 0)
        return 0

    cdef int factor(self, Cholesky cholesky, unsigned char* dropped,
                    bint may_drop) except -1 nogil:
        """Factor a matrix of curvatures, knowing how much of each pivot could be rounding."""
        cdef Py_ssize_t j
        for j in range(cholesky.size):
            cholesky.protected[j] = self.penalty.ridge[j] > 0
        # The barrier at an edge takes ten digits of the Hessian, so the columns must take few.
        cholesky.is_strict = may_drop and has_edges(self)
        return cholesky.factor(self.pool, dropped, may_drop)

    cdef int data_bound(self, double* matrix) except -1 nogil:
        """A matrix above every Hessian, or failing that one with the same null space."""
        return lacks("bound")

    cdef Preconditioner new_bound(self, bint exact):
        """Room for the bound; unless `exact`, any matrix of about its size will do."""
        return Cholesky(self.size)

    cdef int factor_bound(self, Preconditioner bound, unsigned char* dropped) except -1 nogil:
        """Factor the penalised bound, adding aliased parameters to `dropped`."""
        self.data_bound((<Cholesky>bound).matrix())
        self.penalty.add_curvature((<Cholesky>bound).matrix())
        return self.factor(<Cholesky>bound, dropped, True)

    def derivatives(self, params):
        """The value, gradient and Hessian at the caller's `params`, in the caller's units."""
        cdef Arena work = Arena()
        cdef Py_ssize_t j, size = self.size
        cdef Point point = Point(work.doubles(size), work.doubles(size), 0)
        cdef double* hessian = work.doubles(size * size)
        for j in range(size):
            point.params[j] = params[j]
        with nogil:
            self.units.from_caller(point.params)
            self.evaluate(&point, hessian)
            self.units.gradient_to_caller(point.gradient)
            self.units.matrix_to_caller(hessian, False)
        return (point.value, to_array(point.gradient, size),
                to_array(hessian, size * size).reshape(size, size))

    def bound(self, params=None):
        """The global bound, or the local one at `params`, in the caller's units."""
        cdef Arena work = Arena()
        cdef double* matrix = work.doubles(self.size * self.size)
        cdef double* at
        if params is None:
            self.data_bound(matrix)
        else:
            at = <double*>work.borrow(np.array(params, dtype=np.float64))
            self.units.from_caller(at)
            self.bounds.local(at, matrix)
        self.penalty.add_curvature(matrix)
        self.units.matrix_to_caller(matrix, False)
        return to_array(matrix, self.size * self.size).reshape(self.size, self.size)
