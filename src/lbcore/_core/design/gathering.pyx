"""Copies a few columns out of long rows. Each entry misses the cache, so threads share the wait."""

import numpy as np

from lbcore._core.runtime.threads cimport Chunk, Job, ThreadPool

cdef double ENTRY_CYCLES = 30

cdef enum:
    CHUNK_ENTRIES = 1 << 13


cdef struct Gathering:
    const double* table
    const Py_ssize_t* columns
    double* out
    Py_ssize_t n_rows, table_width, width, chunk_rows


def gather_columns(const double[:, ::1] table, const Py_ssize_t[::1] columns, ThreadPool pool):
    """`table[:, columns]`, in C order. Neither is empty."""
    cdef Py_ssize_t n_rows = table.shape[0], width = columns.shape[0]
    cdef Py_ssize_t chunk_rows = 1 + CHUNK_ENTRIES // width
    array = np.empty((n_rows, width))
    cdef double[:, ::1] out = array
    cdef Gathering context = Gathering(&table[0, 0], &columns[0], &out[0, 0], n_rows,
                                       table.shape[1], width, chunk_rows)
    cdef Job job = Job(_gather_chunk, NULL, &context, (n_rows + chunk_rows - 1) // chunk_rows, 0, 0,
                       ENTRY_CYCLES * n_rows * width)
    with nogil:
        pool.run(&job)
    return array


cdef void _gather_chunk(void* context, Chunk* chunk) noexcept nogil:
    cdef Gathering at = (<Gathering*>context)[0]
    cdef Py_ssize_t i, j, first = chunk.index * at.chunk_rows
    for i in range(first, min(first + at.chunk_rows, at.n_rows)):
        for j in range(at.width):
            at.out[i * at.width + j] = at.table[i * at.table_width + at.columns[j]]
