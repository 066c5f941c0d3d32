"""A regression of independent rows whose sums come from partitions held elsewhere."""

import numpy as np

from libc.math cimport INFINITY, isnan

from lbcore._core.design.base cimport Design
from lbcore._core.linalg.diagonal cimport Diagonal
from lbcore._core.kernels.products cimport add_multiple
from lbcore._core.runtime.memory cimport copy, to_array
from lbcore._core.linalg.preconditioner cimport Preconditioner
from lbcore._core.objectives.base cimport Moves, Objective, Point
from lbcore._core.objectives.regression cimport Regression
from lbcore._core.objectives.pooled.columns cimport fill_from, impose_units
from lbcore._core.solvers.base cimport Solver
from lbcore._core.runtime.threads cimport ThreadPool

# With this many parameters, forming a Hessian takes about as long as the rest of a round.
cdef double PARAMETERS_PER_ROUND = 400
cdef double TYPICAL_CURVATURE = 0.25


cdef class Pooled(Regression):
    """`partitions.total(name, ...)` adds up what that method of `Share` gives on each partition.

    The design and `arguments` describe a few made-up rows that have the data's null model. The
    `model` on those supplies the start and the penalty.
    """

    cdef readonly Regression model
    cdef object partitions
    cdef double log_constant
    cdef bint has_offset

    is_pooled = True

    def __init__(self, Design design, ThreadPool pool, *, model, partitions, l2=None, **arguments):
        self.arguments = arguments
        self.model = model(design, pool, l2=l2, **arguments)
        self.attach(design, pool, self.model.n_predictors, None, None, l2)
        self.partitions = partitions
        if design.n_columns == design.intercept:
            self.partitions = partitions.without_columns()
        self.has_offset = arguments.get("offset") is not None
        self.has_approximate_hessian = self.is_wide
        self.self_concordance = self.model.self_concordance

    @property
    def identified(self):
        """The same model without redundant parameters, for a `model` that has such a one."""
        other = Pooled(self.design, self.pool, model=type(self.model.identified),
                       partitions=self.partitions.without_l1(), **self.arguments)
        other.prepare()
        return other

    cdef int restart(self) except -1 nogil:
        with gil:
            impose_units(self.design, self.partitions.units)
            self.total_weight, self.unit_weight, self.log_constant = self.partitions.totals
        self.set_units()
        self.model.set_units()
        self.hessian_cost = INFINITY if self.is_wide else self.size / PARAMETERS_PER_ROUND
        return self.model.bind_rows()

    cdef object vector(self, const double* values):
        return to_array(values, self.size)

    cdef double constant(self) noexcept nogil:
        return self.log_constant

    cdef bint is_tall(self) noexcept nogil:
        return False

    cdef double apply_ridge(self, const double* params, double* gradient) noexcept nogil:
        return self.model.apply_ridge(params, gradient)

    cdef void add_ridge(self, double* matrix) noexcept nogil:
        self.model.add_ridge(matrix)

    cdef int default_start(self, Point* point) except -1 nogil:
        self.model.default_start(point)
        # With an offset the made-up rows may have the null model's maximum, but not its value.
        if self.has_offset and not isnan(point.value):
            self.log_likelihood(point, NULL)
        return 0

    cdef int log_likelihood(self, Point* point, double* hessian) except -1 with gil:
        sums = self.partitions.total("derivatives", self.vector(point.params), hessian != NULL)
        point.value = sums[0]
        fill_from(point.gradient, sums[1:self.size + 1])
        fill_from(hessian, sums[self.size + 1:])
        return 0

    cdef int data_bound(self, double* matrix) except -1 nogil:
        with gil:
            fill_from(matrix, self.partitions.total("bound"))
        return 0

    cdef int local_bound(self, const double* params, double* matrix) except -1 nogil:
        with gil:
            fill_from(matrix, self.partitions.total("local_bound", self.vector(params)))
        return 0

    cdef double cubic_bound(self, const unsigned char* dropped) except -1 nogil:
        # A sum of the partitions' bounds is a bound, if not the least.
        with gil:
            return self.partitions.total("cubic_bound", <bytes>dropped[:self.size])

    cdef int moves(self, const double* direction, Moves* moves) except -1 nogil:
        with gil:
            moves.largest, moves.wrong = self.partitions.largest("moves", self.vector(direction))
        return 0

    cdef int hessian_product(self, const double* params, const double* vector,
                             double* product) except -1 nogil:
        with gil:
            fill_from(product, _product(self, params, vector))
        return 0

    cdef double line_curvature(self, const double* params,
                               const double* direction) except? -1 nogil:
        with gil:
            with np.errstate(all="ignore"):
                return _product(self, params, direction) @ self.vector(direction)

    cdef int expected_information(self, const double* params, double* matrix) except -1 nogil:
        if not self.model.expected_information(params, matrix):
            return 0
        with gil:
            fill_from(matrix, self.partitions.total("expected_information", self.vector(params)))
        return 1

    cdef int score_scatter(self, const double* params, const int* clusters,
                           double* matrix) except -1 nogil:
        with gil:
            fill_from(matrix, self.partitions.score_scatter(self.vector(params), clusters != NULL))
        return 0

    # For so many columns that no square matrix is formed.

    cdef Preconditioner new_bound(self, bint exact):
        if self.is_wide and not exact:
            return Diagonal(self.size)
        return Objective.new_bound(self, exact)

    cdef int factor_bound(self, Preconditioner bound, unsigned char* dropped) except -1 nogil:
        if not bound.is_diagonal:
            return Objective.factor_bound(self, bound, dropped)
        with gil:
            fill_from((<Diagonal>bound).entries,
                      TYPICAL_CURVATURE * np.tile(self.partitions.total("squares"),
                                                  self.n_predictors))
        add_multiple(self.size, 1, self.ridge, (<Diagonal>bound).entries)
        return 0

    cdef Preconditioner new_approximate_hessian(self):
        return Diagonal(self.size)

    cdef int factor_approximate_hessian(self, Preconditioner approximate_hessian,
                                        Preconditioner bound, const double* params) except -1 nogil:
        copy(self.size, (<Diagonal>bound).entries, (<Diagonal>approximate_hessian).entries)
        return 0

    def misfit(self, Solver solver):
        """As `Poisson.misfit`."""
        saturated, pearson = self.partitions.total("misfit",
                                                   self.vector(solver.current.params)).tolist()
        reached = solver.current.value + solver.penalty(solver.current.params)
        return max(2 * (saturated - reached), 0.0), pearson


cdef object _product(Pooled self, const double* params, const double* vector):
    return self.partitions.total("hessian_product", self.vector(params), self.vector(vector))
