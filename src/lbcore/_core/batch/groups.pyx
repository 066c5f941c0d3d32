"""A table's rows by group."""

import numpy as np

from libc.string cimport memcpy

from lbcore._core.design.base cimport BLOCK, Block, Design
from lbcore._core.design.clusters cimport sort_by_cluster
from lbcore._core.design.sweep cimport block_scratch, load_block
from lbcore._core.runtime.memory cimport Arena, Buffer, release


def sort_by_group(Design design, const int[::1] codes):
    """The design's rows of the table, by group and then in order."""
    cdef Buffer room = Buffer(NULL, 0, NULL)
    order = np.empty(design.n_rows, np.intp)
    cdef Py_ssize_t[::1] view = order
    if design.n_rows:
        memcpy(&view[0], sort_by_cluster(design, &codes[0], &room), order.nbytes)
        release(&room)
    return order


def multiply_by_group(Design design, const Py_ssize_t[::1] order, const Py_ssize_t[::1] starts,
                      const double[:, :, ::1] params, double[:, ::1] out):
    """Write the linear predictors of the rows order[starts[b]:starts[b + 1]] under params[b]."""
    cdef Arena arena = Arena()
    cdef Py_ssize_t b, i, k, start, n_outputs = params.shape[1]
    cdef double* eta = arena.doubles(n_outputs * BLOCK)
    cdef double* scratch = arena.doubles(block_scratch(design, BLOCK))
    cdef Block block
    with nogil:
        for b in range(params.shape[0]):
            start = starts[b]
            while start < starts[b + 1]:
                design.select(0, &order[start], min(<Py_ssize_t>BLOCK, starts[b + 1] - start))
                block = load_block(design, 0, BLOCK, scratch)
                design.multiply(&block, &params[b, 0, 0], n_outputs, eta)
                for i in range(block.count):
                    for k in range(n_outputs):
                        out[order[start + i], k] = eta[k * BLOCK + i]
                start += BLOCK
