"""The distinct rows of codes, flags and other small whole numbers, by counting.

Such a row is its own address in a contingency table, so none is hashed or compared.
"""

import numpy as np

from libc.math cimport INFINITY

from lbcore._core.design.base cimport BLOCK, Block, source_row
from lbcore._core.design.sweep cimport Sums, Sweep, block_scratch, load_block, plan_sweep, run_sweep
from lbcore._core.kernels.ranges cimport whole_range
from lbcore._core.runtime.memory cimport Arena, fill


cdef struct Table:
    void* design
    const double* frequencies
    double* strides
    double* copies  # in each cell
    size_t n_cells
    Py_ssize_t* found  # each distinct row, and its cell
    Py_ssize_t count


cdef tuple count_cells(Design design, frequencies, ThreadPool pool):
    """Return the first of each set of equal rows, and their total frequency.

    None if the columns do not suit a table, or it would have more cells than there are rows.
    """
    cdef Arena arena = Arena()
    cdef Py_ssize_t width = design.n_columns, n_cells
    cdef double* limits = arena.doubles(3 * width)
    cdef double* scratch = arena.doubles(block_scratch(design, BLOCK))
    with nogil:
        n_cells = _lay_out(design, pool, scratch, limits, limits + width, limits + 2 * width)
    if not n_cells:
        return None
    design = design.view()
    for j in range(width):
        design.shift[j] = limits[j]
    cdef double[::1] copies = np.zeros(n_cells)
    cdef Py_ssize_t[:, ::1] found = np.empty((n_cells + 1, 2), np.intp)
    cdef Table table = Table(<void*>design, arena.borrow(frequencies), limits + 2 * width,
                             &copies[0], n_cells, &found[0, 0], 0)
    cdef Sweep sweep = plan_sweep(_visit, &table, 1, 0)
    cdef ThreadPool in_order = ThreadPool(1, pool)
    sweep.streams = True
    with nogil:
        run_sweep(design, in_order, &sweep)
    first_rows, cells = found.base[:table.count].T
    return first_rows.copy(), copies.base.take(cells)


cdef Py_ssize_t _lay_out(Design design, ThreadPool pool, double* scratch, double* low, double* high,
                         double* strides) except -1 nogil:
    """Return the number of cells, or 0 at the first block that rules a table out."""
    cdef Py_ssize_t j, seen = 0
    cdef double n_cells = 0
    cdef Block block
    fill(design.n_columns, INFINITY, low)
    fill(design.n_columns, -INFINITY, high)
    while seen < design.n_rows:
        block = load_block(design, seen, BLOCK, scratch)
        seen += block.count
        n_cells = 1
        for j in range(design.n_columns):
            if not whole_range(block.padded, block.panel + j * block.stride, low + j, high + j):
                return 0
            strides[j] = n_cells
            n_cells *= high[j] - low[j] + 1
        if n_cells > design.n_rows:
            return 0
        pool.poll()
    return <Py_ssize_t>n_cells


cdef double _visit(void* context, Block* block, double* cells, Sums* sums) noexcept nogil:
    cdef Table table = (<Table*>context)[0]
    cdef Py_ssize_t i, row, cell
    (<Design>table.design).multiply(block, table.strides, 1, cells)
    for i in range(block.count):
        row = source_row(<Design>table.design, block.start + i)
        # The limit matters only if another thread has written to the columns.
        cell = min(<size_t><Py_ssize_t>cells[i], table.n_cells - 1)
        # A row that is not new is overwritten by the next. A branch would often be mispredicted.
        table.found[2 * table.count], table.found[2 * table.count + 1] = row, cell
        table.count += table.copies[cell] == 0
        table.copies[cell] += 1 if table.frequencies == NULL else table.frequencies[row]
    (<Table*>context).count = table.count
    return 0
