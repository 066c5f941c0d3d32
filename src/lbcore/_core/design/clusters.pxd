from lbcore._core.design.base cimport Block, Design
from lbcore._core.runtime.memory cimport Buffer
from lbcore._core.runtime.threads cimport ThreadPool


# A row's score is its residual for each linear predictor times the row of the design.
cdef struct Residuals:
    void (*residuals)(void* context, Block* block, double* out, double* scratch) noexcept nogil
    void* context
    Py_ssize_t n_predictors
    Py_ssize_t n_work_vectors


# Any other score of `size` numbers: `add` adds row i's to those at totals + groups[i] * size.
cdef struct RowScoring:
    void (*add)(void* context, Block* block, const Py_ssize_t* groups, double* totals,
                double* scratch) noexcept nogil
    void* context
    Py_ssize_t size
    Py_ssize_t n_work_vectors


cdef Py_ssize_t* sort_by_cluster(Design design, const int* clusters,
                                 Buffer* room) except NULL nogil
cdef int sum_outer_products(Design design, ThreadPool pool, Residuals* scores, const int* clusters,
                            double* matrix) except -1 nogil
cdef int sum_score_products(Design design, ThreadPool pool, RowScoring* scoring,
                            const int* clusters, double* matrix) except -1 nogil
