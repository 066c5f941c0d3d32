from lbcore._core.design.base cimport Block, Design
from lbcore._core.design.basis cimport Basis
from lbcore._core.linalg.cholesky cimport Cholesky
from lbcore._core.linalg.preconditioner cimport Preconditioner
from lbcore._core.objectives.base cimport Objective
from lbcore._core.objectives.parts cimport Bounds, Scores, Subsampling
from lbcore._core.objectives.row_values cimport RowValues
from lbcore._core.runtime.threads cimport ThreadPool


# The relative rounding that a column picks up before it reaches us.
cdef double COLUMN_ROUNDING


cdef class Regression(Objective):
    cdef readonly Design design
    cdef readonly Py_ssize_t n_predictors
    # Whether a shift of the columns can be absorbed.
    cdef bint centers
    # Estimated cycles per row of an evaluation, once the row is loaded.
    cdef double row_cost
    # So many columns, all penalised, that X'X is neither formed nor needed to find aliases.
    cdef readonly bint is_wide
    # Whether `restart` puts the design's rows in an order of its own.
    cdef bint sorts_rows
    # Once bound, the weights include the frequencies, and `n_obs` counts every copy of a row.
    cdef RowValues weights
    cdef RowValues frequencies
    cdef Py_ssize_t n_obs
    cdef RowValues offset
    cdef const double* l2
    cdef dict arguments
    # What a column of ones would have on the diagonal of the last bound.
    cdef double bound_weight

    cdef int attach(self, Design design, ThreadPool pool, Py_ssize_t n_predictors, weights, offset,
                    l2) except -1
    cpdef int prepare(self) except -1
    cdef int restart(self) except -1 nogil
    cdef int bind_rows(self) except -1 nogil
    cdef int renew_columns(self) except -1 nogil
    cdef int set_basis(self, Basis basis) except -1
    cdef int leave_basis(self) except -1 nogil
    cdef object column_means(self)
    cdef void set_units(self) noexcept nogil
    cdef object table_rows(self, positions)
    cdef Regression weighted_subsample(self, positions, inflation)
    cdef void linear_predictor(self, Block* block, const double* params,
                               double* eta) noexcept nogil
    cdef int weighted_gram(self, double factor, double* matrix) except -1 nogil
    cdef Preconditioner new_column_preconditioner(self, bint exact)
    cdef int factor_columns(self, Preconditioner preconditioner, double factor, double ridge_factor,
                            unsigned char* dropped) except -1 nogil
    cdef void residuals(self, Block* block, const double* params, double* out,
                        double* scratch) noexcept nogil
    cdef Py_ssize_t n_work_vectors(self) noexcept nogil
    cdef int set_blur(self, Cholesky cholesky, Py_ssize_t first, double weight,
                      bint may_drop) except -1 nogil


cdef class RowSubsampling(Subsampling):
    cdef Py_ssize_t n_rows(self) noexcept nogil


cdef class RegressionBounds(Bounds):
    pass


cdef class RowScores(Scores):
    pass
