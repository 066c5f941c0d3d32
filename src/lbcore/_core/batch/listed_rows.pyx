"""Exact sums over a few of a fitted GLM's rows, which correct sums over all of them.

A `step` leads from that fit, and has a candidate's coefficient last. Points and Hessians have the
step's size.
"""

from lbcore._core.batch.base_rows cimport ETA, WEIGHT, Y
from lbcore._core.kernels.families cimport Rows
from lbcore._core.kernels.packing cimport pack
from lbcore._core.kernels.products cimport (
    GRAM_COLUMNS, ROW_GROUP, add_multiple, cross_product, dot, panel_product, scale_rows, total,
    weighted_gram)
from lbcore._core.runtime.memory cimport clear, copy, release, reserve, take, whole_groups

cdef enum:
    STRETCH = 128  # rows, whose panel stays in the first-level cache
    STRIDE = STRETCH + ROW_GROUP
    WORK_VECTORS = 8 + GRAM_COLUMNS


cdef class ListedRows:
    """One thread's. It packs the rows once, for any number of evaluations."""

    def __init__(self, BaseRows base):
        self.arena, self.base = Arena(), base
        self.scratch = self.arena.doubles(WORK_VECTORS * STRIDE)
        self.sums = self.arena.doubles(2 * base.width)

    def __dealloc__(self):
        release(&self.panels)

    cdef int take_whole(self, const Py_ssize_t* places, Py_ssize_t count,
                        double sign) except -1 nogil:
        """Rows to be added, with a candidate of 0; or with a `sign` of -1, to be taken away."""
        self.n_whole, self.n_carriers, self.sign = count, 0, sign
        return _pack(self, places)

    cdef int take_departures(self, Departures candidate, bint adds_it) except -1 nogil:
        """The candidate's absent rows; and if it `adds_it` to the model, its other listed rows,
        which the sums to be corrected must have with a candidate of 0."""
        self.n_whole, self.sign = candidate.n_absent, -1
        self.n_carriers = adds_it * (candidate.n_missing + candidate.n_carriers - self.n_whole)
        self.values = candidate.values + self.n_whole
        return _pack(self, candidate.places)

    cdef double add(self, const double* step, Point* point, double* hessian,
                    bint is_complete) noexcept nogil:
        """The Hessian may be NULL. Unless it `is_complete`, the carriers add only to its last row,
        and what they would add for a column of ones is returned."""
        cdef Py_ssize_t j, k, width = self.base.width
        cdef double* panel = self.panels.data
        cdef double left_out = 0
        for k in range(_n_stretches(self.n_whole)):
            _add_whole(self, take(&panel, _panel_size(self)), _count(self.n_whole, k), step, point,
                       hessian)
        clear(2 * width, self.sums)
        for k in range(_n_stretches(self.n_carriers)):
            left_out += _add_carriers(self, take(&panel, _panel_size(self)),
                                      _count(self.n_carriers, k), self.values + k * STRETCH, step,
                                      point, hessian, is_complete)
        add_multiple(width, 1, self.sums, point.gradient)
        for j in range(0 if hessian == NULL else width):
            hessian[j * (width + 1) + width] += self.sums[width + j]
        return left_out


cdef inline Py_ssize_t _n_stretches(Py_ssize_t n_rows) noexcept nogil:
    return (n_rows + STRETCH - 1) // STRETCH


cdef inline Py_ssize_t _count(Py_ssize_t n_rows, Py_ssize_t stretch) noexcept nogil:
    return min(n_rows - stretch * STRETCH, <Py_ssize_t>STRETCH)


cdef inline Py_ssize_t _panel_size(ListedRows self) noexcept nogil:
    return self.base.table.width * STRIDE


cdef int _pack(ListedRows self, const Py_ssize_t* places) except -1 nogil:
    cdef Py_ssize_t k, count, left = self.n_whole + self.n_carriers
    cdef Py_ssize_t n_first = _n_stretches(self.n_whole)
    cdef Py_ssize_t n_panels = n_first + _n_stretches(self.n_carriers)
    cdef double* panel = reserve(&self.panels, n_panels * _panel_size(self))
    for k in range(n_panels):
        count = _count(self.n_whole, k) if k < n_first else _count(self.n_carriers, k - n_first)
        left -= count
        pack(&self.base.table, 0, places, count, left, self.base.ones, self.base.zeros, panel,
             STRIDE)
        clear(whole_groups(count) - count, panel + (self.base.width + WEIGHT) * STRIDE + count)
        places += count
        panel += _panel_size(self)
    return 0


cdef Rows _moved(ListedRows self, const double* panel, Py_ssize_t count, const double* step,
                 double** scratch) noexcept nogil:
    """The panel's rows after the step in the base parameters."""
    cdef const double* extras = panel + self.base.width * STRIDE
    cdef double* eta = take(scratch, STRIDE)
    cdef double* outputs = take(scratch, 2 * STRIDE)
    count = whole_groups(count)
    panel_product(count, panel, STRIDE, self.base.width, step, 0, 1, eta, 0)
    add_multiple(count, 1, extras + ETA * STRIDE, eta)
    return Rows(count, eta, extras + Y * STRIDE, extras + WEIGHT * STRIDE, outputs,
                outputs + STRIDE, NULL, self.base.model.pair.parameter, NULL)


cdef void _add_whole(ListedRows self, const double* panel, Py_ssize_t count, const double* step,
                     Point* point, double* hessian) noexcept nogil:
    cdef Py_ssize_t width = self.base.width
    cdef double* scratch = self.scratch
    cdef Rows rows = _moved(self, panel, count, step, &scratch)
    point.value += self.sign * self.base.model.evaluate_rows(rows)
    add_multiple(rows.count, self.sign - 1, rows.residual, rows.residual)
    cross_product(rows.count, panel, STRIDE, width, rows.residual, 0, 1, point.gradient, 0)
    if hessian != NULL:
        add_multiple(rows.count, self.sign - 1, rows.curvature, rows.curvature)
        weighted_gram(rows.count, panel, STRIDE, width, rows.curvature, scratch, hessian, width + 1)


cdef double _add_carriers(ListedRows self, const double* panel, Py_ssize_t count,
                          const double* values, const double* step, Point* point, double* hessian,
                          bint is_complete) noexcept nogil:
    """Add the rows with the candidate's values, less the same rows without. The sums by base
    column, for the gradient and for the Hessian's last row, go to `sums`."""
    cdef Py_ssize_t width = self.base.width
    cdef double* scratch = self.scratch
    cdef Rows without = _moved(self, panel, count, step, &scratch), rows = without
    cdef double* candidate = take(&scratch, STRIDE)
    cdef bint has_effect = step[width] != 0
    rows.residual, rows.curvature = take(&scratch, 2 * STRIDE), take(&scratch, STRIDE)
    cdef double* curved = rows.residual + STRIDE
    copy(count, values, candidate)
    clear(rows.count - count, candidate + count)
    if has_effect:
        point.value -= self.base.model.evaluate_rows(without)
        add_multiple(rows.count, step[width], candidate, <double*>rows.eta)
    point.value += has_effect * self.base.model.evaluate_rows(rows)
    point.gradient[width] += dot(rows.count, candidate, rows.residual)
    scale_rows(rows.count, candidate, 0, 1, rows.curvature, curved, 0)
    if hessian != NULL:
        hessian[width * (width + 2)] += dot(rows.count, candidate, curved)
    if not has_effect:
        cross_product(rows.count, panel, STRIDE, width, curved, 0, 1, self.sums + width, 0)
        return 0
    add_multiple(rows.count, -1, without.residual, rows.residual)
    cross_product(rows.count, panel, STRIDE, width, rows.residual, STRIDE, 2, self.sums, width)
    add_multiple(rows.count, -1, without.curvature, rows.curvature)
    if hessian == NULL or not is_complete:
        return total(rows.count, rows.curvature)
    weighted_gram(rows.count, panel, STRIDE, width, rows.curvature, scratch, hessian, width + 1)
    return 0
