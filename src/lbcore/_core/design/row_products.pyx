"""The products that take a wide design to the space of its rows, and back."""

import numpy as np

from lbcore._core.design.base cimport BLOCK, Block
from lbcore._core.design.slices cimport Slices, write_rows
from lbcore._core.design.sweep cimport (
    Sums, Sweep, block_scratch, load_block, plan_sweep, run_sweep)
from lbcore._core.kernels.products cimport add_multiple
from lbcore._core.linalg cimport blas
from lbcore._core.runtime.memory cimport Arena, clear, copy, whole_groups
from lbcore._core.runtime.threads cimport Chunk, Job

cdef enum:
    SLICE_WIDTH = 1024
    SHORT_BLOCK = 16


cdef struct GramJob:
    void** slices
    const double* factors
    double* matrix
    Py_ssize_t n_rows


cdef struct CombiningPass:
    void* design
    const double* vectors
    Py_ssize_t k


cdef object dense_rows(Design design):
    """The design as an array."""
    cdef Arena arena = Arena()
    rows = np.empty((design.n_rows, design.n_columns))
    cdef double[:, ::1] view = rows
    if rows.size:
        _write_all_rows(design, arena.doubles(block_scratch(design, SHORT_BLOCK)), &view[0, 0])
    return rows


cdef int row_gram(Design design, ThreadPool pool, const double* factors, double* matrix) except -1:
    """The lower triangle of ZZ', where Z has the table's columns, each times its factor."""
    cdef Slices slices = Slices(design, SLICE_WIDTH, SHORT_BLOCK)
    cdef Py_ssize_t n = design.n_rows
    cdef GramJob context = GramJob(slices.designs, factors + design.intercept, matrix, n)
    cdef Job job = Job(_add_slice, _merge, &context, slices.count,
                       _room(<Design>slices.designs[0]) + slices.n_scratch, n * n,
                       0.1 * n * n * design.n_columns)
    clear(n * n, matrix)
    with nogil:
        return pool.run(&job)


cdef int combine_rows(Design design, ThreadPool pool, const double* vectors, Py_ssize_t k,
                      double* sums) except -1 nogil:
    """X' vectors, for k vectors laid end to end."""
    cdef CombiningPass context = CombiningPass(<void*>design, vectors, k)
    cdef Sweep sweep = plan_sweep(_visit, &context, k, k * design.product_cost)
    sweep.vector, sweep.n_vector, sweep.streams = sums, k * design.n_columns, k == 1
    return run_sweep(design, pool, &sweep)


cdef inline Py_ssize_t _room(Design design) noexcept nogil:
    return whole_groups(design.n_rows * design.n_columns)


cdef void _write_all_rows(Design design, double* scratch, double* rows) noexcept nogil:
    cdef Py_ssize_t start = 0
    cdef Block block
    while start < design.n_rows:
        block = load_block(design, start, SHORT_BLOCK, scratch)
        write_rows(design, &block, rows + start * design.n_columns)
        start += SHORT_BLOCK


cdef void _add_slice(void* context, Chunk* chunk) noexcept nogil:
    cdef GramJob* job = <GramJob*>context
    _add_gram(<Design>job.slices[chunk.index], job.factors + chunk.index * SLICE_WIDTH, chunk)


cdef void _add_gram(Design part, const double* factors, Chunk* chunk) noexcept nogil:
    cdef Py_ssize_t i, j, width = part.n_columns - part.intercept
    cdef double* rows = chunk.scratch + part.intercept
    _write_all_rows(part, chunk.scratch + _room(part), chunk.scratch)
    for i in range(part.n_rows):
        for j in range(width):
            rows[i * part.n_columns + j] *= factors[j]
    blas.syrk(c"L", c"T", part.n_rows, width, 1, rows, part.n_columns, 0, chunk.sums, part.n_rows)


cdef void _merge(void* context, const double* sums) noexcept nogil:
    cdef GramJob* job = <GramJob*>context
    add_multiple(job.n_rows * job.n_rows, 1, sums, job.matrix)


cdef double _visit(void* context, Block* block, double* scratch, Sums* sums) noexcept nogil:
    cdef CombiningPass* at = <CombiningPass*>context
    cdef Py_ssize_t c, n_rows = (<Design>at.design).n_rows
    for c in range(at.k):
        copy(block.count, at.vectors + c * n_rows + block.start, scratch + c * BLOCK)
        clear(block.padded - block.count, scratch + c * BLOCK + block.count)
    (<Design>at.design).accumulate(block, scratch, at.k, sums.vector)
    return 0
