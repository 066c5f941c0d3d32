"""Gathers the members of nested sets for the exact recursion, and hands back its results."""

from lbcore._core.design.base cimport BLOCK
from lbcore._core.kernels.subsets cimport chain_scratch, chain_terms
from lbcore._core.linalg cimport blas
from lbcore._core.runtime.memory cimport clear, fill, take, whole_groups
from lbcore._core.runtime.posix_threads cimport atomic_read

cdef double ONES[BLOCK]
cdef Py_ssize_t PLACES[BLOCK]
fill(BLOCK, 1, ONES)
PLACES = list(range(BLOCK))


cdef Py_ssize_t chain_room(Py_ssize_t count, Py_ssize_t depth, Py_ssize_t n_columns) noexcept nogil:
    """For at most so many members, and swaps in a set."""
    cdef Py_ssize_t width = whole_groups(n_columns)
    return whole_groups(count) * (4 + 2 * width) + chain_scratch(count, depth, width)


cdef Chain new_chain(double* room, Py_ssize_t count, Py_ssize_t n_columns, ThreadPool pool,
                     int worker) noexcept nogil:
    """After a run, the pool must be polled, as an interrupt cuts the run short."""
    cdef Chain chain
    cdef Py_ssize_t length = whole_groups(count)
    chain.n_columns, chain.rows.width = n_columns, whole_groups(n_columns)
    chain.position = <Py_ssize_t*>take(&room, length)
    chain.rows.n_cases = <int*>take(&room, length)
    chain.rows.eta = take(&room, length)
    chain.rows.slope = take(&room, length)
    chain.rows.x = take(&room, length * chain.rows.width)
    chain.rows.curved = take(&room, length * chain.rows.width)
    chain.scratch = room
    chain.stop.is_wanted, chain.stop.context = _has_failed, <void*>pool
    if worker == 0:
        chain.stop.is_wanted = _is_interrupted
    empty_chain(&chain)
    return chain


cdef int _has_failed(void* pool) noexcept nogil:
    return atomic_read(&(<ThreadPool>pool).failed)


cdef int _is_interrupted(void* pool) noexcept with gil:
    try:
        return (<ThreadPool>pool).poll()
    except BaseException as error:
        (<ThreadPool>pool).error = error  # for the next poll to raise
        return True


cdef double run_chain(Chain* chain, const double* eta, const double* x,
                      Py_ssize_t stride) noexcept nogil:
    """Return the log-likelihood. The rows of `x`, if the chain has columns, are `stride` apart."""
    cdef Py_ssize_t m
    for m in range(chain.rows.count):
        chain.rows.eta[m] = eta[chain.position[m]]
    if chain.n_columns:
        _gather_rows(chain, x + _origin(chain) * stride, x, stride)
    return chain_terms(&chain.rows, chain.stop, chain.scratch)


cdef Py_ssize_t _origin(Chain* chain) noexcept nogil:
    """The last set's least likely case. Far-out rows that are fitted well would cost digits."""
    cdef Py_ssize_t m = chain.rows.count - 1
    cdef Py_ssize_t origin = m
    while not chain.rows.n_cases[m]:
        m -= 1
        if chain.rows.eta[m] < chain.rows.eta[origin]:
            origin = m
    return chain.position[origin]


cdef void _gather_rows(Chain* chain, const double* origin, const double* x,
                       Py_ssize_t stride) noexcept nogil:
    """Measured from a member, a column that is constant among them is exactly 0."""
    cdef Py_ssize_t j, m
    clear(chain.rows.count * chain.rows.width, chain.rows.x)
    for m in range(chain.rows.count):
        for j in range(chain.n_columns):
            chain.rows.x[m * chain.rows.width + j] = x[chain.position[m] * stride + j] - origin[j]


cdef void add_slopes(Chain* chain, double weight, double* slopes) noexcept nogil:
    cdef Py_ssize_t m
    for m in range(chain.rows.count):
        slopes[chain.position[m]] += weight * chain.rows.slope[m]


cdef void add_products(Chain* chain, double weight, double* products) noexcept nogil:
    """The Hessian in the linear predictors, times the chain's one column."""
    cdef Py_ssize_t m
    for m in range(chain.rows.count):
        products[chain.position[m]] += weight * chain.rows.curved[m * chain.rows.width]


cdef void add_information(Chain* chain, double weight, double* matrix) noexcept nogil:
    blas.gemm(c"N", c"T", chain.n_columns, chain.n_columns, chain.rows.count, weight, chain.rows.x,
              chain.rows.width, chain.rows.curved, chain.rows.width, 1, matrix, chain.n_columns)


cdef void write_rows(Design design, Block* block, double* rows) noexcept nogil:
    """Write out a loaded block, with each row filled up to whole groups."""
    clear(block.count * whole_groups(design.n_columns), rows)
    design.scatter(block, ONES, PLACES, rows, whole_groups(design.n_columns))
