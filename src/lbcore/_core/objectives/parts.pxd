from lbcore._core.kernels.families cimport ThetaSums
from lbcore._core.linalg.preconditioner cimport Preconditioner


# `reference` has an entry for each column, and the others for each event time.
cdef struct Baseline:
    double* reference
    int* strata
    double* times
    double* log_hazard


# A solver's result. Neither value has constants or a penalty, and the null model's is at the same
# ancillary parameter.
cdef struct Solution:
    const double* params
    double value
    double null_value


cdef struct Residuals:
    double saturated  # the value if every mean were its y
    double pearson
    double n_on_edge


cdef struct ThetaPoint:
    double value
    ThetaSums sums


cdef class Part:
    # The objective that holds this part. A counted reference would make a cycle, and so keep large
    # buffers alive until the next garbage collection.
    cdef void* owner


cdef class Subsampling(Part):
    # In a subsample, the most rows that one row stands for; infinite if it can prove nothing.
    cdef double inflation
    # Whether the Hessian is quicker to sum in single precision.
    cdef bint suits_float32

    cdef bint is_worthwhile(self) noexcept nogil
    cdef object draw(self)
    cdef void set_float32(self, bint is_float32) noexcept nogil


cdef class HessianFree(Part):
    # Whether to step by the approximation until the Hessian proves worth its cost.
    cdef bint is_preferred

    cdef int multiply(self, const double* params, const double* vector,
                      double* product) except -1 nogil
    cdef Preconditioner new_approximation(self)
    cdef int approximate(self, Preconditioner approximation, Preconditioner bound,
                         const double* params) except -1 nogil


cdef class Bounds(Part):
    cdef double along(self, const double* direction) except? -1 nogil
    cdef double curvature_along(self, const double* params,
                                const double* direction) except? -1 nogil
    cdef int local(self, const double* params, double* matrix) except -1 nogil
    cdef double scalar(self, const unsigned char* dropped) except -1 nogil
    cdef double cubic(self, const unsigned char* dropped) except -1 nogil


cdef class Scores(Part):
    # Whether the expected information differs from the Hessian.
    cdef bint has_expected

    cdef int expected_information(self, const double* params, double* matrix) except -1 nogil
    cdef int scatter(self, const double* params, const int* clusters,
                     double* matrix) except -1 nogil


cdef class Statistics(Part):
    cdef Py_ssize_t count

    cdef int write(self, Solution at, double* out) except -1 nogil
    cdef Py_ssize_t write_baseline(self, const double* params, Baseline out) except -1 nogil


cdef class Dispersion(Part):
    # The value of a perfect fit.
    cdef double saturated

    cdef double loglik(self, double value) except? -1 nogil


cdef class Ancillary(Part):
    cdef readonly double value

    cdef int move_to(self, double value) except -1 nogil
    cdef int reset(self) except -1 nogil
    cdef double forecast(self, const double* params) except? -1 nogil
    cdef bint improve(self, const double* params, double threshold, double noise) except -1 nogil


cdef class Domain(Part):
    cdef double overshoot(self, const double* params, const double* direction) except? -1 nogil
    cdef double shortfall(self, const double* params, double margin, double* gradient,
                          double* matrix) except? -1 nogil


cdef class RowSums(Part):
    cdef int residuals(self, const double* params, Residuals* out) except -1 nogil
    cdef double saturated_loglik(self, double dispersion) except? -1 nogil
    cdef int set_theta(self, double theta) except -1 nogil
    cdef int at_theta(self, const double* params, ThetaPoint* out) except -1 nogil


cdef int lacks(const char* what) except -1 nogil
