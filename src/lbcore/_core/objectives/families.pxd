from libc.stddef cimport ptrdiff_t

# kernels/families.h describes these.
ctypedef double (*RowKernel)(ptrdiff_t count, const double* eta, const double* y,
                             const double* weights, double* residual,
                             double* curvature) noexcept nogil
ctypedef void (*CurvatureKernel)(ptrdiff_t count, const double* eta, const double* weights,
                                 double* curvature) noexcept nogil
ctypedef double (*PearsonKernel)(ptrdiff_t count, const double* eta, const double* y,
                                 const double* weights) noexcept nogil
# A sum over any number of rows. NULL weights stand for ones.
ctypedef double (*ResponseSum)(ptrdiff_t count, const double* y,
                               const double* weights) noexcept nogil


cdef class RowKernels:
    cdef RowKernel rows
    cdef double cost  # estimated cycles per row
    cdef double self_concordance
    # Bounds on a row's curvature and on its third derivative; NaN where there is none.
    cdef double bound
    cdef double cubic_bound
    # Each of these may be NULL; the first is, if the link is canonical.
    cdef CurvatureKernel expected
    cdef CurvatureKernel local_bound
    cdef PearsonKernel pearson
    cdef RowKernel huge_rows  # takes the place of `rows` if the family finds any response huge


cdef class Family:
    # The response at which a row gains from an ever larger predictor; NaN if there is none.
    cdef double greatest_y
    # Above this a row's value is its shortfall from the saturated one, whose terms would cancel.
    cdef readonly double huge_y
    # What the kernels leave out of the log-likelihood, and their value if every mean were its y.
    # Either may be NULL, for 0.
    cdef ResponseSum constant
    cdef ResponseSum saturated
    cdef dict kernels  # by link
