from libc.stddef cimport ptrdiff_t

from lbcore._core.kernels.families cimport Rows
from lbcore._core.objectives.links cimport LinkKernels

# kernels/families.h describes these.
ctypedef double (*RowKernel)(Rows rows) noexcept nogil
ctypedef void (*CurvatureKernel)(Rows rows) noexcept nogil
# A sum over any number of rows. NULL weights stand for ones.
ctypedef double (*ResponseSum)(ptrdiff_t count, const double* y,
                               const double* weights) noexcept nogil


# A family's row kernel for one link.
cdef struct Fused:
    RowKernel rows
    double cost  # estimated cycles per row
    double self_concordance
    bint is_canonical
    bint is_concave
    # Bounds on a row's curvature and on its third derivative; NaN where there is none.
    double bound
    double cubic_bound
    # Either may be NULL.
    CurvatureKernel local_bound
    RowKernel exact_rows  # takes the place of `rows` where the terms of that would cancel


cdef class Family:
    # The link of its own kernel, with which all others are composed; and any second kernel.
    cdef LinkKernels link, second_link
    cdef Fused kernel, second_kernel
    cdef double parameter  # of the kernels
    # The power of the mean in the variance; NaN if the variance is no power.
    cdef double power
    cdef bint has_theta, estimates_theta
    cdef bint estimates_dispersion
    # Whether a row's value is linear in y, but for `exact_rows`.
    cdef bint is_linear
    # Whether a fit reports its deviance and the like.
    cdef bint reports_misfit
    # Above this a row's value is its shortfall from the saturated one, whose terms would cancel.
    cdef readonly double huge_y
    # What the kernels leave out of the log-likelihood, and their value if every mean were its y.
    # Either may be NULL, for 0.
    cdef ResponseSum constant
    cdef ResponseSum saturated
    # With a dispersion, what makes a `Density`; None if there is only a quasi-likelihood.
    cdef object new_density

    cdef bint needs_exact_rows(self, Py_ssize_t count, const double* y) noexcept nogil
    cdef double saturated_value(self, Py_ssize_t count, const double* y, const double* weights,
                                bint is_exact) noexcept nogil
