"""Reads a screen's candidate as its departures from its usual value.

Those are its missing entries and, if they are few, its carriers: the rows with any other value.
"""

import numpy as np

from libc.math cimport NAN, fabs, isnan

from lbcore._core.design.base cimport Design
from lbcore._core.design.units cimport choose_units, is_scalable, probe_row, scale_for
from lbcore._core.kernels.packing cimport LB_FLOAT32, LB_FLOAT64, pack
from lbcore._core.kernels.products cimport ROW_GROUP, dot, total
from lbcore._core.kernels.scanning cimport list_unusual
from lbcore._core.kernels.staging cimport stage_columns
from lbcore._core.runtime.memory cimport clear, fill, release, reserve, whole_groups

# With more of the rows, it is quicker to read them all than to pick these out.
cdef double MOST_CARRIERS = 0.3

cdef enum:
    # Where candidates lie side by side, a cache line of each row is fetched once for them all.
    CACHE_LINE = 64


cdef class Departures:
    def __dealloc__(self):
        release(&self.place_buffer)
        release(&self.value_buffer)


cdef class CandidateReader:
    """One thread's. `design` has the table's `rows`. An entry is missing if it is NaN or `code`."""

    def __init__(self, Design design, Py_ssize_t n_table_rows, rows, frequencies, str missing,
                 code):
        cdef Py_ssize_t i
        self.arena = Arena()
        self.drops, self.imputes = missing == "drop", missing == "mean"
        self.code = NAN if code is None else code
        self.n_table_rows, self.n_rows = n_table_rows, design.n_rows
        self.n_copies = self.n_rows
        if rows is not None:
            places = np.full(n_table_rows, -1, np.intp)
            places[rows] = np.arange(len(rows))
            self.row_view, self.place_view = rows, places
            self.rows, self.places = &self.row_view[0], &self.place_view[0]
        if frequencies is not None:
            copies = frequencies if rows is None else frequencies[rows]
            self.copies, self.n_copies = self.arena.borrow(copies), copies.sum()
        for i in range(PROBE_ROWS):
            self.probes[i] = probe_row(design, i)
        self.found_rows = <Py_ssize_t*>self.arena.doubles(n_table_rows)
        self.found_values = self.arena.doubles(whole_groups(n_table_rows))
        # An odd number of cache lines apart, so that the columns fall in different cache sets.
        self.staged_stride = (n_table_rows // CACHE_LINE + 1 | 1) * CACHE_LINE

    def __dealloc__(self):
        release(&self.staging)

    def turn_to(self, DenseDesign block, Py_ssize_t first_problem):
        """The next problems are the columns of one array, numbered from `first_problem`."""
        self.block, self.first_problem = block, first_problem
        self.item_size, self.n_staged = block.arrays[0].itemsize, 0

    cdef Source column(self, Py_ssize_t problem) noexcept nogil:
        cdef Source source = self.block.sources[0]
        source.data += (problem - self.first_problem) * source.column_stride
        source.width = 1
        return source

    cdef int read(self, Py_ssize_t problem, Departures out) except -1 nogil:
        cdef Py_ssize_t count = 0
        cdef Source source = self.column(problem)
        out.problem, out.escape = problem, 0
        out.base_value = out.null_value = NAN
        out.is_sparse = _probes_as_sparse(self, &source, out) and self.lists_carriers
        if out.is_sparse or (self.drops or self.imputes) and (
                source.type == LB_FLOAT64 or source.type == LB_FLOAT32) or not isnan(self.code):
            source = _staged(self, problem)
            count = list_unusual(&source, self.n_table_rows,
                                 out.shift / out.scale if out.is_sparse else NAN, self.code,
                                 self.found_rows, self.found_values)
        _keep_found(self, _keep_rows_in_use(self, count), out)
        out.n_absent = out.n_missing if self.drops else 0
        out.is_refused = out.n_missing == self.n_rows or (
            out.n_missing > 0 and not (self.drops or self.imputes))
        if self.imputes and out.n_missing and not out.is_refused:
            fill(out.n_missing, _mean(self, &source, out), out.values)
        return 0

    cdef int write_column(self, Departures candidate, bint in_turn, double* column) except -1 nogil:
        """In the caller's units, with any mean filled in. `in_turn` says that it was read last."""
        cdef Py_ssize_t i
        cdef double scale = 1, shift = 0
        cdef Source source = (_staged(self, candidate.problem) if in_turn
                              else self.column(candidate.problem))
        pack(&source, 0, NULL, self.n_table_rows, 0, &scale, &shift, column, 0)
        for i in range(candidate.n_missing):
            column[table_row(self, candidate.places[i])] = (
                (candidate.values[i] + candidate.shift) / candidate.scale)
        return 0

    cdef void list_absent_rows(self, Departures candidate, Py_ssize_t* out) noexcept nogil:
        cdef Py_ssize_t i
        for i in range(candidate.n_absent):
            out[i] = table_row(self, candidate.places[i])

    cdef Py_ssize_t list_complete_rows(self, Departures candidate, Py_ssize_t* out) noexcept nogil:
        """Write the table's rows in which the candidate is present, and return how many."""
        cdef Py_ssize_t k, place, start = 0, stop
        for k in range(candidate.n_absent + 1):
            stop = candidate.places[k] if k < candidate.n_absent else self.n_rows
            for place in range(start, stop):
                out[place - k] = table_row(self, place)
            start = stop + 1
        return self.n_rows - candidate.n_absent


cdef Source _staged(CandidateReader self, Py_ssize_t problem) except * nogil:
    """A candidate's column, made contiguous together with the next ones."""
    cdef Py_ssize_t size = self.item_size, stride = self.staged_stride * size
    cdef Source source = self.column(problem)
    if source.column_stride != size or source.row_stride == size:
        return source
    cdef char* staged = <char*>reserve(&self.staging,
                                       self.staged_stride * CACHE_LINE // sizeof(double))
    if not 0 <= problem - self.first_staged < self.n_staged:
        source.width = min(self.last_problem - problem + 1, CACHE_LINE // size)
        self.first_staged, self.n_staged = problem, source.width
        stage_columns(&source, self.n_table_rows, staged, stride)
    return Source(staged + (problem - self.first_staged) * stride, size, stride, 1, source.type)


cdef bint _probes_as_sparse(CandidateReader self, Source* source, Departures out) noexcept nogil:
    """Choose the units from a few rows, and say whether many of those have the usual value."""
    cdef double values[PROBE_ROWS + ROW_GROUP]
    cdef double present = 0
    cdef Py_ssize_t i, n_usual = 0
    out.scale, out.shift = 1, 0
    pack(source, 0, self.probes, PROBE_ROWS, 0, &out.scale, &out.shift, values, 0)
    for i in range(2 * PROBE_ROWS):  # twice round, since the first may be missing
        if not (isnan(values[i % PROBE_ROWS]) or values[i % PROBE_ROWS] == self.code):
            present = values[i % PROBE_ROWS]
        elif i >= PROBE_ROWS:
            values[i % PROBE_ROWS] = present
    choose_units(values, self.centers, &out.scale, &out.shift)
    for i in range(PROBE_ROWS):  # which now hold the distances from the centre
        n_usual += values[i] == 0
    return 2 * n_usual > PROBE_ROWS


cdef Py_ssize_t _keep_rows_in_use(CandidateReader self, Py_ssize_t count) noexcept nogil:
    """Turn the rows found into places, and return how many remain."""
    cdef Py_ssize_t i, place, kept = 0
    if self.places == NULL:
        return count
    for i in range(count):
        place = self.places[self.found_rows[i]]
        self.found_rows[kept], self.found_values[kept] = place, self.found_values[i]
        kept += place >= 0
    return kept


cdef int _keep_found(CandidateReader self, Py_ssize_t count, Departures out) except -1 nogil:
    cdef Py_ssize_t i, at, n_missing = 0
    cdef const Py_ssize_t* places = self.found_rows
    cdef const double* values = self.found_values
    cdef double largest = 0, usual = out.shift / out.scale
    for i in range(count):
        n_missing += isnan(values[i]) != 0
        if fabs(values[i] - usual) > largest:
            largest = fabs(values[i] - usual)
    out.is_sparse &= count - n_missing <= MOST_CARRIERS * self.n_rows and (
        largest == 0 or is_scalable(largest))
    if out.is_sparse:
        out.scale = scale_for(largest)
        out.shift, out.largest = usual * out.scale, largest * out.scale
    out.n_missing, out.n_carriers = n_missing, count - n_missing if out.is_sparse else 0
    out.places = <Py_ssize_t*>reserve(&out.place_buffer, n_missing + out.n_carriers)
    out.values = reserve(&out.value_buffer, n_missing + out.n_carriers)
    at, n_missing = n_missing, 0
    for i in range(count):
        if isnan(values[i]):
            out.places[n_missing], out.values[n_missing] = places[i], 0
            n_missing += 1
        elif out.is_sparse:
            out.places[at], out.values[at] = places[i], (values[i] - usual) * out.scale
            at += 1
    return 0


cdef double _mean(CandidateReader self, Source* source, Departures candidate) noexcept nogil:
    """In the candidate's units, over the rows in use and their copies."""
    cdef Py_ssize_t i, n_rows = self.n_rows
    cdef double* values = self.found_values
    cdef double summed = 0, n_present = self.n_copies
    for i in range(candidate.n_missing):
        n_present -= _copies(self, candidate.places[i])
    if candidate.is_sparse:
        for i in range(candidate.n_missing, candidate.n_missing + candidate.n_carriers):
            summed += candidate.values[i] * _copies(self, candidate.places[i])
        return summed / n_present
    pack(source, 0, self.rows, n_rows, 0, &candidate.scale, &candidate.shift, values, 0)
    clear(whole_groups(n_rows) - n_rows, values + n_rows)
    for i in range(candidate.n_missing):
        values[candidate.places[i]] = 0
    if self.copies == NULL:
        return total(whole_groups(n_rows), values) / n_present
    return dot(n_rows, self.copies, values) / n_present


cdef inline double _copies(CandidateReader self, Py_ssize_t place) noexcept nogil:
    return 1 if self.copies == NULL else self.copies[place]
