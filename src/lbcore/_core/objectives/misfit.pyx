"""The parts of a GLM's objective that need only a few sums, wherever the rows are held."""

from libc.math cimport INFINITY, NAN, sqrt

from lbcore._core.objectives.base cimport Objective
from lbcore._core.objectives.parts cimport Dispersion, Residuals, Solution, Statistics
from lbcore._core.objectives.theta cimport Theta


cdef int add_parts(RowSums sums, Family family, Density density) except -1:
    """Give the owner of the sums the parts that its family calls for."""
    cdef Objective owner = <Objective>sums.owner
    if family.reports_misfit:
        owner.statistics = _Misfit(owner, sums, family)
    if family.estimates_dispersion:
        owner.dispersion = _Dispersion(owner, sums, density)
    if family.estimates_theta:
        owner.ancillary = Theta(owner, sums)
    return 0


cdef class _Misfit(Statistics):
    """The deviance, Pearson's statistic, the null deviance, the rows on an edge of the domain, and
    theta with its standard error."""

    cdef RowSums sums
    cdef double fixed_theta

    def __init__(self, owner, RowSums sums, Family family):
        self.count, self.sums, self.fixed_theta = 6, sums, family.parameter

    cdef int write(self, Solution at, double* out) except -1 nogil:
        cdef Residuals found = Residuals(0, max(-2 * at.value, 0.0), 0)
        if not (<Objective>self.owner).is_quadratic:
            self.sums.residuals(at.params, &found)
        out[0], out[1] = max(2 * (found.saturated - at.value), 0.0), found.pearson
        out[2], out[3] = 2 * (found.saturated - at.null_value), found.n_on_edge
        out[4], out[5] = self.fixed_theta, NAN
        if (<Objective>self.owner).ancillary is not None:
            out[4] = (<Objective>self.owner).ancillary.value
            if out[4] < INFINITY:
                out[5] = 1 / sqrt((<Theta>(<Objective>self.owner).ancillary).information)
        return 0


cdef class _Dispersion(Dispersion):
    """As in R, the likelihood takes the mean deviance for the dispersion."""

    cdef RowSums sums
    cdef Density density

    def __init__(self, owner, RowSums sums, Density density):
        self.sums, self.density = sums, density

    cdef double loglik(self, double value) except? -1 nogil:
        cdef double count = (<Objective>self.owner).total_weight
        if self.density is None or not value > -INFINITY:
            return NAN
        if not value < self.saturated:
            return INFINITY
        if self.density.weighs_precision:
            count /= (<Objective>self.owner).unit_weight
        return self.sums.saturated_loglik(2 * (self.saturated - value) / count) - count / 2
