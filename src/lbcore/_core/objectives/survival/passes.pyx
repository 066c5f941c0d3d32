"""Threaded passes between a design's columns and vectors with a number for each row."""

from lbcore._core.design.base cimport BLOCK
from lbcore._core.design.sweep cimport Sums, Sweep, plan_sweep, run_sweep
from lbcore._core.kernels.products cimport add_multiple
from lbcore._core.objectives.row_values cimport in_block
from lbcore._core.runtime.memory cimport clear, copy


cdef struct Pass:
    void* design
    void* sets
    const double* given
    double* out
    bint second_order


cdef void expected_and_residual(RiskSets sets, Block* block, double* expected,
                                double* residual) noexcept nogil:
    """The block's expected events, and its events less those; both weighted."""
    sets.collect(block.start, block.count, expected)
    clear(block.padded - block.count, expected + block.count)
    copy(block.padded, sets.event_weight + block.start, residual)
    add_multiple(block.padded, -1, expected, residual)


cdef int sum_residuals(RiskSets sets, Design design, ThreadPool pool, double* gradient,
                       double* gram) except -1 nogil:
    """The gradient, and X' diag(expected events) X unless `gram` is NULL."""
    cdef Pass context = Pass(<void*>design, <void*>sets, NULL, NULL, gram != NULL)
    cdef Sweep sweep = plan_sweep(_visit_residuals, &context, 2,
                                  design.product_cost + 3 * sets.nodes_per_row)
    sweep.vector = gradient
    sweep.n_vector = design.n_columns
    if gram != NULL:
        sweep.matrix = gram
        sweep.n_matrix = design.n_columns * design.n_columns
        sweep.cost += design.gram_cost
    return run_sweep(design, pool, &sweep)


cdef double _visit_residuals(void* context, Block* block, double* scratch,
                             Sums* sums) noexcept nogil:
    cdef Pass* at = <Pass*>context
    expected_and_residual(<RiskSets>at.sets, block, scratch, scratch + BLOCK)
    (<Design>at.design).accumulate(block, scratch + BLOCK, 1, sums.vector)
    if at.second_order:
        (<Design>at.design).gram(block, scratch, sums.matrix, (<Design>at.design).n_columns)
    return 0


cdef int sum_columns(Design design, ThreadPool pool, const double* values, bint with_squares,
                     double* sums) except -1 nogil:
    """X' values, followed if wanted by each column's plain sum of squares."""
    cdef Pass context = Pass(<void*>design, NULL, values, NULL, with_squares)
    cdef Sweep sweep = plan_sweep(_visit_columns, &context, 1, 3 * design.product_cost)
    sweep.vector = sums
    sweep.n_vector = (1 + with_squares) * design.n_columns
    return run_sweep(design, pool, &sweep)


cdef double _visit_columns(void* context, Block* block, double* scratch,
                           Sums* sums) noexcept nogil:
    cdef Pass* at = <Pass*>context
    (<Design>at.design).accumulate(block, in_block(at.given, block, 1, scratch), 1, sums.vector)
    if at.second_order:
        (<Design>at.design).add_squares(block, in_block(NULL, block, 1, scratch),
                                        sums.vector + (<Design>at.design).n_columns)
    return 0


cdef int multiply_rows(Design design, ThreadPool pool, const double* coef,
                       double* out) except -1 nogil:
    """out = X coef, with room for whole row groups."""
    cdef Pass context = Pass(<void*>design, NULL, coef, out, False)
    cdef Sweep sweep = plan_sweep(_visit_product, &context, 0, design.product_cost)
    return run_sweep(design, pool, &sweep)


cdef double _visit_product(void* context, Block* block, double* _scratch,
                           Sums* _sums) noexcept nogil:
    cdef Pass* at = <Pass*>context
    (<Design>at.design).multiply(block, at.given, 1, at.out + block.start)
    return 0
