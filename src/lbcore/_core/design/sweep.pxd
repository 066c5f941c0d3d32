from lbcore._core.design.base cimport Block, Design
from lbcore._core.runtime.threads cimport ThreadPool


cdef struct Sums:
    double* vector
    double* matrix


# Adds a loaded block's share to the sums, and returns its share of the sweep's value.
ctypedef double (*Visitor)(void* context, Block* block, double* scratch, Sums* sums) noexcept nogil


cdef struct Sweep:
    Visitor visit
    void* context
    Py_ssize_t n_work_vectors  # the visitor's scratch, in vectors of BLOCK numbers
    double cost  # the visitor's estimated cycles per row
    double* vector
    Py_ssize_t n_vector
    double* matrix
    Py_ssize_t n_matrix
    bint keep_largest  # merge `vector` by its maximum, not its sum
    bint streams  # the visitor only multiplies and accumulates single vectors
    const double* coef  # if given, the one vector that it multiplies
    double value


cdef inline Sweep plan_sweep(Visitor visit, void* context, Py_ssize_t n_work_vectors,
                             double cost) noexcept nogil:
    return Sweep(visit, context, n_work_vectors, cost, NULL, 0, NULL, 0, False, False, NULL, 0)


cdef Block load_block(Design design, Py_ssize_t start, Py_ssize_t most_rows,
                      double* scratch) noexcept nogil
cdef Py_ssize_t block_scratch(Design design, Py_ssize_t most_rows) noexcept nogil
cdef int run_sweep(Design design, ThreadPool pool, Sweep* sweep) except -1 nogil
