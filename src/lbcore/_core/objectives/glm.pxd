from lbcore._core.design.base cimport Design
from lbcore._core.objectives.regression cimport Regression
from lbcore._core.objectives.row_values cimport RowValues
from lbcore._core.runtime.threads cimport ThreadPool

# What a pass puts on the diagonal of X'DX.
cdef enum Curvature:
    NO_MATRIX
    OBSERVED
    OBSERVED_DIAGONAL  # into the gradient's place, with no matrix
    EXPECTED
    LOCAL_BOUND
    SQUARED_RESIDUAL


cdef class GLM(Regression):
    cdef RowValues y
    # The response at which a row gains from an ever larger predictor; NaN if there is none.
    cdef double greatest_y
    # The bound on a row's curvature; where there is none, a typical value.
    cdef double greatest_curvature
    cdef double family_cost  # estimated cycles per row
    # The last pass's Pearson statistic, which is not worth a pass; its gradient; and any probes.
    cdef double* sums
    cdef double* last_params
    cdef bint has_sums

    cdef int attach_response(self, Design design, ThreadPool pool, y, weights, offset, l2) except -1
    cdef double rows(self, Py_ssize_t count, const double* eta, const double* y,
                     const double* weights, double* residual, double* curvature) noexcept nogil
    cdef void other_curvature(self, Curvature kind, Py_ssize_t count, const double* eta,
                              const double* weights, double* out) noexcept nogil
    cdef double pearson_rows(self, Py_ssize_t count, const double* eta, const double* y,
                             const double* weights) noexcept nogil
    cdef double pearson(self, const double* params) except? -1 nogil
    cdef double run_pass(self, const double* params, double* gradient, Curvature kind,
                         double* matrix) except? -1 nogil
