from lbcore._core.design.base cimport Block, Design
from lbcore._core.objectives.survival.risk_sets cimport RiskSets
from lbcore._core.runtime.threads cimport ThreadPool


cdef void expected_and_residual(RiskSets sets, Block* block, double* expected,
                                double* residual) noexcept nogil
cdef int sum_residuals(RiskSets sets, Design design, ThreadPool pool, double* gradient,
                       double* gram) except -1 nogil
cdef int sum_columns(Design design, ThreadPool pool, const double* values, bint with_squares,
                     double* sums) except -1 nogil
cdef int multiply_rows(Design design, ThreadPool pool, const double* coef,
                       double* out) except -1 nogil
