"""A regression of independent rows whose sums come from partitions held elsewhere."""

import numpy as np

from libc.math cimport INFINITY, NAN, isnan

from lbcore._core.design.base cimport Design
from lbcore._core.design.basis cimport Basis
from lbcore._core.kernels.products cimport add_multiple
from lbcore._core.linalg.preconditioner cimport Diagonal, Preconditioner
from lbcore._core.objectives.base cimport Moves, Objective, Point
from lbcore._core.objectives.glm cimport GLM
from lbcore._core.objectives.leverage cimport LeveragedScores, Term
from lbcore._core.objectives.misfit cimport add_parts
from lbcore._core.objectives.parts cimport Domain, HessianFree, Part, Residuals, RowSums, ThetaPoint
from lbcore._core.objectives.pooled.share cimport fill_from, impose_units
from lbcore._core.objectives.regression cimport Regression, RegressionBounds
from lbcore._core.runtime.memory cimport copy, to_array
from lbcore._core.runtime.threads cimport ThreadPool

# With this many parameters, forming a Hessian takes about as long as the rest of a round.
cdef double PARAMETERS_PER_ROUND = 400
cdef double TYPICAL_CURVATURE = 0.25


cdef class Pooled(Regression):
    """`partitions.total(name, ...)` adds up what that method of `Share` gives on each partition.

    The design and `arguments` describe pseudo-observations that have the data's null model. The
    `model` on those supplies the start and the penalty.
    """

    cdef readonly Regression model
    cdef object partitions
    cdef double log_constant
    cdef bint has_null_value

    has_table = False

    @property
    def lead(self):
        return self.model.lead

    def __init__(self, Design design, ThreadPool pool, *, model, partitions, l2=None, **arguments):
        self.arguments = arguments
        self.model = model(design, pool, l2=l2, **arguments)
        self.attach(design, pool, self.model.n_predictors, None, None, l2)
        self.partitions, self.n_obs = partitions, partitions.n_obs
        if design.n_columns == design.intercept:
            self.partitions = partitions.without_columns()
        self.has_null_value = arguments.get("offset") is None
        self.units, self.penalty = self.model.units, self.model.penalty
        self.hessian_free = _HessianFree(self)
        self.hessian_free.is_preferred = self.is_wide
        self.bounds, self.scores = _Bounds(self), _Scores(self)
        self.scores.has_expected = self.model.scores.has_expected
        self.is_quadratic = self.model.is_quadratic
        self.needs_fisher_scoring = self.model.needs_fisher_scoring
        if isinstance(self.model, GLM):
            add_parts(_RowSums(self), (<GLM>self.model).family, (<GLM>self.model).density)
            self.has_null_value &= self.dispersion is None and (<GLM>self.model).family.is_linear
        if self.model.domain is not None:
            self.domain = _Domain(self)

    @property
    def identified(self):
        if self.model.identified is self.model:
            return self
        other = Pooled(self.design, self.pool, model=type(self.model.identified),
                       partitions=self.partitions.without_l1(), **self.arguments)
        other.prepare()
        return other

    cdef int restart(self) except -1 nogil:
        cdef double saturated
        with gil:
            impose_units(self.design, self.partitions.units)
            (self.total_weight, self.unit_weight, self.log_constant, saturated, self.scales.loss,
             self.scales.move) = self.partitions.totals
        self.set_units()
        self.hessian_cost = INFINITY if self.is_wide else self.size / PARAMETERS_PER_ROUND
        self.model.bind_rows()
        self.row_rounding = max(self.model.row_rounding - self.model.scales.loss,
                                0) + self.scales.loss
        self.self_concordance = (self.model.self_concordance * self.model.scales.move
                                 / self.scales.move)
        self.greatest_tol = self.model.greatest_tol
        if self.dispersion is not None:
            self.dispersion.saturated = saturated
        return 0

    cdef void set_units(self) noexcept nogil:
        self.model.set_units()

    cdef int set_basis(self, Basis basis) except -1:
        self.partitions.set_basis(basis)
        self.model.set_basis(basis)
        return Regression.set_basis(self, basis)

    cdef object vector(self, const double* values):
        return to_array(values, self.size)

    cdef double constant(self) noexcept nogil:
        return self.log_constant

    cdef int default_start(self, Point* point) except -1 nogil:
        self.model.default_start(point)
        with gil:
            if self.partitions.start is not None:
                fill_from(point.params, self.partitions.start)
                point.value = NAN
        # Pseudo-observations may have the null model's maximum but not its value.
        if not self.has_null_value and not isnan(point.value):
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
            fill_from(matrix, self.partitions.total("matrix", "bound"))
        return 0

    cdef int moves(self, const double* direction, Moves* moves) except -1 nogil:
        with gil:
            moves.largest, moves.wrong = self.partitions.largest("moves", self.vector(direction))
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
            columns = np.asarray(<Py_ssize_t[:self.size]>self.column)
            fill_from((<Diagonal>bound).entries,
                      TYPICAL_CURVATURE * self.partitions.total("squares")[columns])
        add_multiple(self.size, 1, self.penalty.ridge, (<Diagonal>bound).entries)
        return 0


cdef class _HessianFree(HessianFree):
    cdef int multiply(self, const double* params, const double* vector,
                      double* product) except -1 with gil:
        fill_from(product, _total(self, "hessian_product", params, vector))
        return 0

    cdef int approximate(self, Preconditioner approximation, Preconditioner bound,
                         const double* params) except -1 nogil:
        copy(bound.size, (<Diagonal>bound).entries, (<Diagonal>approximation).entries)
        return 0


cdef class _Bounds(RegressionBounds):
    cdef double curvature_along(self, const double* params,
                                const double* direction) except? -1 with gil:
        product = _total(self, "hessian_product", params, direction)
        with np.errstate(all="ignore"):
            return product @ to_array(direction, len(product))

    cdef int local(self, const double* params, double* matrix) except -1 with gil:
        fill_from(matrix, _matrix(self, "local_bound", params))
        return 0

    cdef double cubic(self, const unsigned char* dropped) except -1 with gil:
        """A sum of the partitions' bounds is a bound, if not the least."""
        cdef Pooled pooled = <Pooled>self.owner
        return pooled.partitions.total("cubic_bound", <bytes>dropped[:pooled.size])


cdef class _Scores(LeveragedScores):
    cdef int expected_information(self, const double* params, double* matrix) except -1 with gil:
        fill_from(matrix, _matrix(self, "expected_information", params))
        return 0

    cdef int scatter(self, const double* params, const int* clusters,
                     double* matrix) except -1 with gil:
        """A pseudo-observation's cluster is the number of the clustering that is meant."""
        cdef Pooled pooled = <Pooled>self.owner
        count, scatter = pooled.partitions.score_scatter(
            pooled.vector(params), None if clusters == NULL else clusters[0])
        fill_from(matrix, scatter)
        return count

    cdef Py_ssize_t sum_terms(self, const double* params, Term term, const double* whitener,
                              double* matrix) except -1 with gil:
        cdef Pooled pooled = <Pooled>self.owner
        sums = pooled.partitions.total("leveraged_terms", pooled.vector(params), <int>term,
                                       to_array(whitener, pooled.size * pooled.size))
        fill_from(matrix, sums[1:])
        return int(sums[0])


cdef class _Domain(Domain):
    cdef double overshoot(self, const double* params, const double* direction) except? -1 with gil:
        cdef Pooled pooled = <Pooled>self.owner
        return pooled.partitions.largest("overshoot", pooled.vector(params),
                                         pooled.vector(direction))

    cdef double shortfall(self, const double* params, double margin, double* gradient,
                          double* matrix) except? -1 with gil:
        cdef Pooled pooled = <Pooled>self.owner
        sums = pooled.partitions.total("shortfall", pooled.vector(params), margin)
        fill_from(gradient, sums[1:pooled.size + 1])
        fill_from(matrix, sums[pooled.size + 1:])
        return sums[0]


cdef class _RowSums(RowSums):
    cdef int residuals(self, const double* params, Residuals* out) except -1 with gil:
        fill_from(<double*>out, _total(self, "residual_sums", params, NULL))
        return 0

    cdef double saturated_loglik(self, double dispersion) except? -1 with gil:
        return (<Pooled>self.owner).partitions.total("saturated_loglik", dispersion)

    cdef int set_theta(self, double theta) except -1 with gil:
        (<Pooled>self.owner).partitions.set_ancillary(theta)
        return 0

    cdef int at_theta(self, const double* params, ThetaPoint* out) except -1 with gil:
        fill_from(<double*>out, _total(self, "at_theta", params, NULL))
        return 0


cdef object _total(Part part, str name, const double* params, const double* vector):
    cdef Pooled pooled = <Pooled>part.owner
    others = () if vector == NULL else (pooled.vector(vector),)
    return pooled.partitions.total(name, pooled.vector(params), *others)


cdef object _matrix(Part part, str kind, const double* params):
    cdef Pooled pooled = <Pooled>part.owner
    return pooled.partitions.total("matrix", kind, pooled.vector(params))
