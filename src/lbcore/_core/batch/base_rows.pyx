"""The rows of a fitted GLM, laid out so that any few of them can be picked out quickly."""

import numpy as np

from lbcore._core.batch.escapes cimport agreed_way
from lbcore._core.design.base cimport BLOCK, Block
from lbcore._core.design.sweep cimport Sums, Sweep, plan_sweep, run_sweep
from lbcore._core.kernels.families cimport Rows
from lbcore._core.kernels.packing cimport LB_FLOAT64
from lbcore._core.runtime.memory cimport fill, take, to_array
from lbcore._core.solvers.base cimport Solver


cdef class BaseRows:
    """For all a screen's threads to read. The solver has run, and its pool is still open."""

    def __init__(self, Solver base):
        self.arena, self.model, self.width = Arena(), base.objective, base.size
        cdef Py_ssize_t length = self.width + N_EXTRAS
        self.origin = self.arena.borrow(to_array(base.current.params, self.width))
        self.identity = self.arena.borrow(np.eye(self.width).ravel())
        self.table = Source(<const char*>self.arena.doubles(self.model.design.n_rows * length),
                            length * sizeof(double), sizeof(double), length, LB_FLOAT64)
        self.ones, self.zeros = self.arena.doubles(length), self.arena.doubles(length)
        fill(length, 1, self.ones)
        cdef Sweep sweep = plan_sweep(_visit, <void*>self, self.width + 3, 4 * length)
        with nogil:
            run_sweep(self.model.design, self.model.pool, &sweep)

    cdef int escape(self, Departures candidate) noexcept nogil:
        """The way, 1 or -1, in which a sparse candidate's coefficient improves every carrier."""
        cdef Py_ssize_t i
        cdef int way = 0
        for i in range(candidate.n_absent, candidate.n_missing + candidate.n_carriers):
            if candidate.values[i]:
                way = agreed_way(self.model.pair, way, candidate.values[i],
                                 _row(self, candidate.places[i])[self.width + Y])
                if not way:
                    break
        return way


cdef inline double* _row(BaseRows self, Py_ssize_t place) noexcept nogil:
    return <double*>(self.table.data + place * self.table.row_stride)


cdef double _visit(void* context, Block* block, double* scratch, Sums* sums) noexcept nogil:
    _keep(<BaseRows>context, block, scratch)
    return 0


cdef void _keep(BaseRows self, Block* block, double* scratch) noexcept nogil:
    cdef Py_ssize_t i, j, width = self.width
    cdef double* columns = take(&scratch, width * BLOCK)
    cdef double* row
    self.model.design.multiply(block, self.identity, width, columns)
    self.model.design.multiply(block, self.origin, 1, scratch)
    cdef Rows rows = self.model.rows_of(block, scratch, scratch + BLOCK)
    for i in range(block.count):
        row = _row(self, block.start + i)
        for j in range(width):
            row[j] = columns[j * BLOCK + i]
        row[width + ETA], row[width + Y], row[width + WEIGHT] = (
            rows.eta[i], rows.y[i], rows.weight[i])
