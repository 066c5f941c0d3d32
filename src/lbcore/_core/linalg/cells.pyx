"""The weights that join the levels of one factor to those of others."""

import numpy as np

from libc.stddef cimport ptrdiff_t

from lbcore._core.kernels.effects cimport CellTable, sweep_cells
from lbcore._core.kernels.products cimport add_multiple
from lbcore._core.runtime.threads cimport Chunk, Job, ThreadPool

cdef enum:
    # A chunk has its own copy of the result, which its cells must outweigh.
    CELLS_PER_SUM = 4
    LEAST_CELLS = 8192
    MOST_CHUNKS = 16


cdef struct Pass:
    CellTable cells
    const Py_ssize_t* bounds
    Py_ssize_t width
    Py_ssize_t n_sums
    const double* v
    double* means
    double* out


cdef class Cells:
    """Level l has the cells from `starts[l]` up to `starts[l + 1]`, each with a weight and a row of
    `others`: codes below `n_codes`."""

    cdef readonly object starts, others, weights
    cdef readonly Py_ssize_t n_codes
    cdef Py_ssize_t[::1] bounds

    def __init__(self, starts, others, Py_ssize_t n_codes):
        self.starts, self.others, self.n_codes = starts, others, n_codes
        self.weights = np.empty(len(others))
        n_chunks = min(len(others) // max(CELLS_PER_SUM * n_codes, LEAST_CELLS), MOST_CHUNKS)
        n_chunks = 1 << max(n_chunks, 1 + (len(others) > LEAST_CELLS)).bit_length() - 1
        self.bounds = starts.searchsorted(np.arange(n_chunks + 1) * len(others) // n_chunks)

    def sweep(self, ThreadPool pool, const double[::1] inverse, const double[:, ::1] v,
              const double[:, ::1] means, double[:, ::1] out):
        """As the kernel `sweep_cells`. It centres, and so writes `means`, if there is an `inverse`.

        Any of the arrays may be None.
        """
        cdef const Py_ssize_t[::1] starts = self.starts
        cdef const int[:, ::1] others = self.others
        cdef const double[::1] weights = self.weights
        if not weights.shape[0]:
            return
        cdef Py_ssize_t width = means.shape[1] if out is None else out.shape[1]
        cdef Py_ssize_t n_sums = 0 if out is None else self.n_codes * width
        cdef Pass plan
        plan.cells.starts, plan.cells.weights = <const ptrdiff_t*>&starts[0], &weights[0]
        plan.cells.others, plan.cells.n_others = &others[0, 0], others.shape[1]
        plan.cells.inverse = NULL if inverse is None else <double*>&inverse[0]
        plan.bounds, plan.width, plan.n_sums = &self.bounds[0], width, n_sums
        plan.v, plan.means, plan.out = _data(v), _data(means), _data(out)
        cdef Job job = Job(_run, _merge, &plan, self.bounds.shape[0] - 1, 0, plan.n_sums,
                           2.0 * width * weights.shape[0] * others.shape[1])
        with nogil:
            pool.run(&job)


cdef inline double* _data(const double[:, ::1] table) noexcept:
    return NULL if table is None else <double*>&table[0, 0]


cdef void _run(void* context, Chunk* chunk) noexcept nogil:
    cdef Pass* plan = <Pass*>context
    sweep_cells(plan.cells, plan.bounds[chunk.index], plan.bounds[chunk.index + 1], plan.width,
                plan.v, plan.cells.inverse != NULL, plan.means,
                chunk.sums if plan.n_sums else NULL)


cdef void _merge(void* context, const double* sums) noexcept nogil:
    add_multiple((<Pass*>context).n_sums, 1, sums, (<Pass*>context).out)


cdef class Links:
    """The cells of one other factor, merged where they have the same two levels.

    A level with a single cell, such as a worker who stays at one firm, links nothing. Only the
    other `levels` have `cells` here, unless it `keeps_all`.
    """

    cdef readonly Cells cells
    cdef readonly object levels
    cdef Cells source
    cdef Py_ssize_t factor
    cdef int[::1] place  # of each of the source's cells among these, or -1

    def __init__(self, Cells source, Py_ssize_t factor, bint keeps_all=False):
        cdef const Py_ssize_t[::1] starts = source.starts
        cdef const int[:, ::1] others = source.others
        cdef int[::1] latest = np.full(source.n_codes, -1, np.int32)
        cdef int[::1] codes = np.empty(others.shape[0], np.int32)
        cdef Py_ssize_t[::1] sizes = np.zeros(starts.shape[0] - 1, np.intp)
        cdef Py_ssize_t c, level, first, count = 0
        cdef int code
        self.source, self.factor, self.place = source, factor, np.empty(others.shape[0], np.int32)
        with nogil:
            for level in range(sizes.shape[0]):
                first = count
                for c in range(starts[level], starts[level + 1]):
                    code = others[c, factor]
                    if latest[code] < first:
                        latest[code], codes[count] = count, code
                        count += 1
                    self.place[c] = latest[code]
                if count == first + 1 and not keeps_all:
                    count, latest[codes[first]] = first, -1
                    for c in range(starts[level], starts[level + 1]):
                        self.place[c] = -1
                sizes[level] = count - first
        self.levels = np.flatnonzero(np.asarray(sizes) + keeps_all)
        self.cells = Cells(np.append(0, np.asarray(sizes)[self.levels].cumsum()),
                           np.array(codes[:count])[:, None], source.n_codes)

    def merge_weights(self):
        """Take up the source's weights."""
        cdef const double[::1] given = self.source.weights
        cdef double[::1] weights = self.cells.weights
        cdef Py_ssize_t c
        self.cells.weights[:] = 0
        with nogil:
            for c in range(given.shape[0]):
                if self.place[c] >= 0:
                    weights[self.place[c]] += given[c]

    def add_diagonal(self, const double[::1] inverse, const double[::1] ridge, double[::1] alone,
                     double[::1] linked):
        """Add up the diagonal that eliminating the first factor leaves: in `alone` for the levels
        that link nothing, and in `linked` for the rest.

        `inverse` is that of each level's total weight and `ridge` together.
        """
        cdef const Py_ssize_t[::1] starts = self.source.starts
        cdef const int[:, ::1] others = self.source.others
        cdef const double[::1] given = self.source.weights, weights = self.cells.weights
        cdef const Py_ssize_t[::1] levels = self.levels, own = self.cells.starts
        cdef const int[:, ::1] codes = self.cells.others
        cdef Py_ssize_t c, k, level
        with nogil:
            for level in range(ridge.shape[0]):
                for c in range(starts[level], starts[level + 1] if ridge[level] else 0):
                    if self.place[c] < 0:
                        alone[others[c, self.factor]] += given[c] * (ridge[level] * inverse[level])
            for k in range(levels.shape[0]):
                for c in range(own[k], own[k + 1]):
                    linked[codes[c, 0]] += weights[c] * (1 - weights[c] * inverse[levels[k]])
