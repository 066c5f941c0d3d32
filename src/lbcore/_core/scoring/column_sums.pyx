"""X'v for several vectors at once, on the calling thread."""

import numpy as np

from lbcore._core.design.assemble import assemble_design

from lbcore._core.design.base cimport BLOCK, Block, Design
from lbcore._core.design.sweep cimport Sums, Sweep, plan_sweep, run_sweep
from lbcore._core.runtime.memory cimport Arena
from lbcore._core.runtime.threads cimport ThreadPool


cdef struct Summing:
    void* design
    const double* vectors
    Py_ssize_t n_vectors


def column_sums(parts, vectors):
    """Vectors by columns. `vectors` has a row for each, of float64."""
    cdef Design design = assemble_design(parts, vectors.shape[1], False)
    cdef Arena arena = Arena()
    cdef ThreadPool pool
    result = np.empty((len(vectors), design.n_columns))
    cdef Summing summing = Summing(<void*>design, arena.borrow(vectors.ravel()), len(vectors))
    cdef Sweep sweep = plan_sweep(_sum_block, &summing, summing.n_vectors,
                                  summing.n_vectors * design.product_cost)
    sweep.vector, sweep.n_vector = <double*>arena.borrow(result.ravel()), result.size
    sweep.streams = summing.n_vectors == 1
    with ThreadPool(1) as pool, nogil:
        run_sweep(design, pool, &sweep)
    return result


cdef double _sum_block(void* context, Block* block, double* work, Sums* sums) noexcept nogil:
    cdef Summing* summing = <Summing*>context
    cdef Py_ssize_t i, k, n_rows = (<Design>summing.design).n_rows
    for k in range(summing.n_vectors):
        for i in range(block.count):
            work[k * BLOCK + i] = summing.vectors[k * n_rows + block.start + i]
        for i in range(block.count, block.padded):
            work[k * BLOCK + i] = 0
    (<Design>summing.design).accumulate(block, work, summing.n_vectors, sums.vector)
    return 0
