"""The rows' leverages, and the sandwiches that allow for them, for one linear predictor.

A whitener is a matrix W whose WW' is the inverse of the information. A row's leverage is its own
information times the squared length of x'W.
"""

from lbcore._core.runtime import tolerances

from lbcore._core.design.base cimport BLOCK
from lbcore._core.design.sweep cimport Sums, Sweep, plan_sweep, run_sweep
from lbcore._core.kernels.products cimport scale_rows
from lbcore._core.objectives.regression cimport Regression
from lbcore._core.runtime.memory cimport clear, take

cdef double LEAST_REST = tolerances.LEAST_REST


cdef struct Pass:
    void* scores
    const double* params
    Term term
    const double* whitener


cdef class LeveragedScores(RowScores):
    cdef void derivatives(self, Block* block, const double* params, double* slopes,
                          double* information, double* scratch) noexcept nogil:
        """The owner's `residuals`, and each row's weighted expected information."""

    cdef int scatter(self, const double* params, const int* clusters,
                     double* matrix) except -1 nogil:
        if clusters != NULL:
            return RowScores.scatter(self, params, clusters, matrix)
        return self.sum_terms(params, SQUARED_SCORE, NULL, matrix)

    cdef Py_ssize_t sum_terms(self, const double* params, Term term, const double* whitener,
                              double* matrix) except -1 nogil:
        """Sum over every copy of every row. Returns the number that are fitted exactly."""
        return _sum_terms(<Regression>self.owner, Pass(<void*>self, params, term, whitener), matrix)


cdef Py_ssize_t _sum_terms(Regression model, Pass context, double* matrix) except -1 nogil:
    cdef Py_ssize_t n_products = 0 if context.term == SQUARED_SCORE else model.size
    cdef Sweep sweep = plan_sweep(
        _visit, &context,
        3 + max(model.n_work_vectors(), min(n_products, <Py_ssize_t>COLUMNS_AT_ONCE)),
        model.row_cost + n_products * model.design.product_cost + model.design.gram_cost)
    sweep.matrix, sweep.n_matrix = matrix, model.size * model.size
    run_sweep(model.design, model.pool, &sweep)
    return <Py_ssize_t>sweep.value


cdef double _visit(void* context, Block* block, double* scratch, Sums* sums) noexcept nogil:
    cdef Pass* at = <Pass*>context
    return _add_terms(<Regression>(<LeveragedScores>at.scores).owner, at, block, scratch,
                      sums.matrix)


cdef double _add_terms(Regression model, Pass* at, Block* block, double* scratch,
                       double* matrix) noexcept nogil:
    cdef Py_ssize_t i
    cdef double rest, n_exact = 0
    cdef double* terms = take(&scratch, BLOCK)
    cdef double* information = take(&scratch, BLOCK)
    cdef double* lengths = take(&scratch, BLOCK)
    (<LeveragedScores>at.scores).derivatives(block, at.params, terms, information, scratch)
    scale_rows(block.padded, terms, 0, 1, terms, terms, 0)
    # Each of f copies has 1/f of the row's score and of its information.
    for i in range(block.count if model.frequencies.values != NULL else 0):
        terms[i] /= model.frequencies.values[block.start + i]
        information[i] /= model.frequencies.values[block.start + i]
    if at.term != SQUARED_SCORE:
        whitened_lengths(model.design, block, at.whitener, scratch, lengths)
        for i in range(block.count):
            rest = 1 - information[i] * lengths[i]
            n_exact += rest < LEAST_REST
            if at.term == EXACT_ROWS:
                terms[i] = information[i] if rest < LEAST_REST else 0
            elif rest < LEAST_REST:
                terms[i] = 0
            else:
                terms[i] /= rest if at.term == OVER_REST else rest * rest
    model.design.gram(block, terms, matrix, model.size)
    return n_exact


cdef void write_whitener(Cholesky information, double* whitener) noexcept nogil:
    cdef Py_ssize_t j, size = information.size
    clear(size * size, whitener)
    for j in range(size):
        whitener[j * size + j] = 1
        information.backward(j + 1, whitener + j * size)


cdef void whitened_lengths(Design design, Block* block, const double* whitener, double* scratch,
                           double* squares) noexcept nogil:
    """The squared length of each row's x'W."""
    cdef Py_ssize_t i, k, width, first = 0, size = design.n_columns
    clear(block.padded, squares)
    while first < size:
        width = min(size - first, <Py_ssize_t>COLUMNS_AT_ONCE)
        design.multiply(block, whitener + first * size, width, scratch)
        for k in range(width):
            for i in range(block.count):
                squares[i] += scratch[k * BLOCK + i] * scratch[k * BLOCK + i]
        first += width
