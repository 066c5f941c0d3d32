"""Lets a regression on many dense columns read a coarse copy of them for a while."""

from lbcore._core.objectives.sampling import even_sample

from libc.math cimport INFINITY

from lbcore._core.design.coarse cimport CoarseDesign
from lbcore._core.design.dense cimport DenseDesign
from lbcore._core.objectives.factor_analysis cimport FactorAnalysis, RowCurvatures
from lbcore._core.objectives.regression cimport RowSubsampling

# Of a column's curvature.
cdef double FIRM_RIDGE = 1e-7

cdef enum:
    LEAST_WIDTH = 128
    LEAST_ENTRIES = 1 << 21
    MOST_ENTRIES = 1 << 29
    # A witness has so many rows for each parameter, and at most one in so many of all the rows.
    WITNESS_ROWS = 3
    WITNESS_RATIO = 3


cdef bint suits_coarsening(Objective objective) noexcept nogil:
    """Edges, saddles and ancillary parameters need more care than a coarse fit takes."""
    if (objective.size < LEAST_WIDTH or objective.domain is not None or objective.has_local_maxima
            or objective.ancillary is not None or objective.needs_fisher_scoring):
        return False
    return _is_wide_and_dense(objective)


cdef bint _is_wide_and_dense(Objective objective) noexcept with gil:
    if not isinstance(objective.hessian_free, RowCurvatures):
        return False
    cdef Design design = (<Regression>objective).design
    return (type(design) is DenseDesign and design.n_columns >= LEAST_WIDTH
            and LEAST_ENTRIES <= design.n_rows * design.n_columns <= MOST_ENTRIES)


cdef double subsample_hessian_cost(Objective objective) noexcept nogil:
    """In evaluations of all the rows, for an objective that suits coarsening."""
    return (objective.hessian_cost * (<RowSubsampling>objective.subsampling).n_rows()
            / (<Regression>objective).design.n_rows)


cdef class Coarsening:
    def __init__(self, Regression model):
        self.model, self.exact = model, model.design
        self.coarse = CoarseDesign(model.design, model.pool)

    cdef int turn(self, bint is_coarse) except -1 nogil:
        """To the copy, on which no matrix can be summed, or back."""
        with gil:
            self.model.design = self.coarse if is_coarse else self.exact
        return self.model.renew_columns()

    cdef bint approximate(self, const double* params) except -1 nogil:
        """Suit `approximation` to the Hessian at this point, and say whether it can be used."""
        if self.approximation is None:
            with gil:
                self.approximation = FactorAnalysis(self.model)
        return (<FactorAnalysis>self.approximation).update(params)

    cdef bint is_held_by_ridge(self) noexcept nogil:
        """Whether every column has a ridge that is not slight beside its curvature."""
        cdef Py_ssize_t j
        if self.approximation is None:
            return False
        for j in range(self.exact.intercept, self.exact.n_columns):
            if not self.model.penalty.ridge[j] > FIRM_RIDGE * self.approximation.diagonal(j):
                return False
        return True

    cdef Objective draw_witness(self):
        """A subsample whose Hessian is too rough to step by, but can prove that a maximum exists
        and that no column is aliased. None if it would save little."""
        cdef Py_ssize_t n_rows = WITNESS_ROWS * self.model.size
        if WITNESS_RATIO * n_rows > self.exact.n_rows or self.model.hessian_cost == INFINITY:
            return None
        positions, inflation = even_sample(self.exact.n_rows, n_rows, run=1)
        return self.model.weighted_subsample(positions, inflation)
