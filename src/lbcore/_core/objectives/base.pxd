from libc.math cimport INFINITY

from lbcore._core.linalg.cholesky cimport Cholesky
from lbcore._core.linalg.preconditioner cimport Preconditioner
from lbcore._core.objectives.parts cimport (
    Ancillary, Bounds, Dispersion, Domain, HessianFree, Scores, Statistics, Subsampling)
from lbcore._core.objectives.penalty cimport Penalty
from lbcore._core.objectives.units cimport Units
from lbcore._core.runtime.memory cimport Arena
from lbcore._core.runtime.threads cimport ThreadPool


cdef struct Point:
    double* params
    double* gradient
    double value


# How far a direction moves the rows' linear predictors: the most for any row, and the most
# for a row whose likelihood must fall if it is followed far enough.
cdef struct Moves:
    double largest
    double wrong


# What the response's units make of a solver's constants. Each is 1 where there are no units.
cdef struct Scales:
    double loss  # what a row of unit weight typically adds to the value
    double move  # a change in a linear predictor that matters


cdef class Objective:
    cdef Arena arena
    cdef readonly ThreadPool pool
    cdef readonly Py_ssize_t size
    cdef Units units
    cdef Penalty penalty
    # The column that each parameter belongs to. Those of one column are aliased together.
    cdef Py_ssize_t* column
    # How many parameters the null model has.
    cdef Py_ssize_t null_size
    # The sum and the mean of the case weights, which set the scale of rounding and of `tol`.
    cdef readonly double total_weight
    cdef readonly double unit_weight
    # The size of the terms that may have cancelled in the value, for each unit of weight.
    cdef double row_rounding
    cdef Scales scales
    # With more gain left than this for each unit of weight, a point may only seem to be a maximum.
    cdef double greatest_tol
    # What the Hessian adds to an evaluation, in evaluations. Infinite if it must not be formed.
    cdef readonly double hessian_cost
    # A row's log curvature changes by at most this much per unit of move, and its curvature is
    # at most this many times its slope.
    cdef double self_concordance
    # Whether the penalty can leave several maxima. `evaluate` then only approximates the Hessian.
    cdef readonly bint has_local_maxima

    # Whether the Hessian is the same everywhere.
    cdef readonly bint is_quadratic
    # Whether the Hessian can fail to give a step, so that the expected information must.
    cdef bint needs_fisher_scoring
    # Each of these is None if the model lacks it.
    cdef Subsampling subsampling
    cdef HessianFree hessian_free
    cdef Bounds bounds
    cdef Scores scores
    cdef Statistics statistics
    cdef Dispersion dispersion
    cdef readonly Ancillary ancillary
    cdef Domain domain

    cdef int log_likelihood(self, Point* point, double* hessian) except -1 nogil
    cdef int evaluate(self, Point* point, double* hessian) except -1 nogil
    cdef int evaluate_concave(self, Point* point, double* matrix) except -1 nogil
    cdef double constant(self) noexcept nogil
    cdef int default_start(self, Point* point) except -1 nogil
    cdef int moves(self, const double* direction, Moves* moves) except -1 nogil
    cdef int factor(self, Cholesky cholesky, unsigned char* dropped,
                    bint may_drop) except -1 nogil
    cdef int data_bound(self, double* matrix) except -1 nogil
    cdef Preconditioner new_bound(self, bint exact)
    cdef int factor_bound(self, Preconditioner bound, unsigned char* dropped) except -1 nogil


cdef inline bint is_tall(Objective objective) noexcept nogil:
    return objective.subsampling is not None and objective.subsampling.is_worthwhile()


cdef inline double row_loss(Objective objective) noexcept nogil:
    """What a row of mean weight typically adds to the value."""
    return objective.unit_weight * objective.scales.loss


cdef inline double full_loglik(Objective objective, double value, double constant) except? -1 nogil:
    """The log-likelihood, given the unpenalised value and the objective's constant."""
    return value + constant if objective.dispersion is None else objective.dispersion.loglik(value)


cdef inline bint has_edges(Objective objective) noexcept nogil:
    return objective.greatest_tol < INFINITY
