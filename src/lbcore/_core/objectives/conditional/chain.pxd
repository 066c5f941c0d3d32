from lbcore._core.design.base cimport Block, Design
from lbcore._core.kernels.subsets cimport ChainRows, Interrupt
from lbcore._core.runtime.threads cimport ThreadPool


cdef struct Chain:
    ChainRows rows
    Py_ssize_t* position  # of each member, in the caller's vectors
    Py_ssize_t n_columns
    Interrupt stop
    double* scratch


cdef Py_ssize_t chain_room(Py_ssize_t count, Py_ssize_t depth, Py_ssize_t n_columns) noexcept nogil
cdef Chain new_chain(double* room, Py_ssize_t count, Py_ssize_t n_columns, ThreadPool pool,
                     int worker) noexcept nogil
cdef double run_chain(Chain* chain, const double* eta, const double* x,
                      Py_ssize_t stride) noexcept nogil
cdef void add_slopes(Chain* chain, double weight, double* slopes) noexcept nogil
cdef void add_products(Chain* chain, double weight, double* products) noexcept nogil
cdef void add_information(Chain* chain, double weight, double* matrix) noexcept nogil
cdef void write_rows(Design design, Block* block, double* rows) noexcept nogil


cdef inline void empty_chain(Chain* chain) noexcept nogil:
    chain.rows.count = chain.rows.depth = 0


cdef inline void add_member(Chain* chain, Py_ssize_t position, Py_ssize_t copies) noexcept nogil:
    cdef Py_ssize_t m
    for m in range(chain.rows.count, chain.rows.count + copies):
        chain.position[m], chain.rows.n_cases[m] = position, 0
    chain.rows.count += copies


cdef inline void end_set(Chain* chain, Py_ssize_t n_cases) noexcept nogil:
    """The last members are the cases of a set that has all the members so far."""
    chain.rows.n_cases[chain.rows.count - n_cases] = n_cases
    chain.rows.depth = max(chain.rows.depth, min(n_cases, chain.rows.count - n_cases))
