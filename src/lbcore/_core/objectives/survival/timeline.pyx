"""Puts rows in order of stratum and falling time, and finds the risk sets that each is in.

"Times" are a stratum's distinct event times, latest first. Rows that end before all of them
make up one more time, which has no events.
"""

from libc.math cimport fabs

from lbcore._core.design.base cimport source_row
from lbcore._core.design.clusters cimport sort_by_cluster
from lbcore._core.objectives.survival.sorting cimport Item, descending_key, key_value, sort_items
from lbcore._core.runtime.memory cimport release, reserve, take, whole_groups

# Times that differ by no more than this share of their size are tied.
cdef double TOLERANCE = 1e-10
TIE_TOLERANCE = TOLERANCE
MOST_ROWS = 2**30 - 1

cdef enum:
    SEARCHES_AT_ONCE = 16


cdef class Timeline:
    def __dealloc__(self):
        release(&self.room)
        release(&self.by_stratum)

    cdef int arrange(self, Design design) except -1 nogil:
        """Make the design select the same rows in sorted order."""
        cdef Py_ssize_t i, row, first_time, start = 0, stop, n_rows = design.n_rows
        cdef Py_ssize_t length = whole_groups(n_rows + 1)
        # If the design still selects `order`, it is no longer than before and so does not move.
        cdef double* memory = reserve(&self.room, 17 * length // 2)
        cdef Py_ssize_t* order = <Py_ssize_t*>take(&memory, length)
        cdef const Py_ssize_t* grouped = NULL
        self.spare = take(&memory, 4 * length)
        self.slot = <int*>take(&memory, length // 2)
        self.leaves = <int*>take(&memory, length // 2)
        self.moment = take(&memory, length)
        self.n_failing = <int*>memory
        self.stratum = self.n_failing + length
        self.first_row = self.stratum + length
        self.n_rows = n_rows
        self.n_times = self.n_events = self.n_strata = self.first_row[0] = 0
        self.is_nested = True

        cdef Item* items = <Item*>self.spare
        if self.strata != NULL:
            grouped = sort_by_cluster(design, self.strata, &self.by_stratum)
        for i in range(n_rows):
            row = source_row(design, i) if grouped == NULL else grouped[i]
            items[i] = Item(descending_key(self.time[row]), 2 * row + (self.event[row] != 0))
        while start < n_rows:
            stop = n_rows if grouped == NULL else start + 1
            while stop < n_rows and self.strata[grouped[stop]] == self.strata[grouped[start]]:
                stop += 1
            sort_items(items + start, items + length, stop - start)
            first_time = self.n_times
            _find_times(self, items, start, stop, order,
                        0 if grouped == NULL else self.strata[grouped[start]])
            if self.entry != NULL:
                _find_exits(self, order, first_time)
            self.n_strata += 1
            start = stop
        design.select(0, order, n_rows)
        return 0


cdef inline double _just_before(double time) noexcept nogil:
    return time - TOLERANCE * fabs(time)


cdef void _find_times(Timeline self, const Item* items, Py_ssize_t start, Py_ssize_t stop,
                      Py_ssize_t* order, int stratum) noexcept nogil:
    """Ties are measured from their latest time, so that a run of close times is not chained."""
    cdef Py_ssize_t i, k = self.n_times
    cdef int failed, n_failing = 0
    cdef double time, earliest_tied = _just_before(key_value(items[start].key))
    cdef bint is_new, closes
    # Without ties these conditions are as good as random, so none is a branch.
    for i in range(start, stop):
        time = key_value(items[i].key)
        is_new = time < earliest_tied
        closes = is_new & (n_failing > 0)
        k += closes
        n_failing *= 1 - closes
        if is_new:
            earliest_tied = _just_before(time)
        failed = items[i].label & 1
        n_failing += failed
        order[i] = items[i].label >> 1
        self.slot[i] = 2 * k + failed
        self.moment[k] = time
        self.n_failing[k] = n_failing
        self.first_row[k + 1] = i + 1
    for i in range(self.n_times, k + 1):
        self.stratum[i] = stratum
        self.n_events += self.n_failing[i]
    self.n_times = k + 1


cdef void _find_exits(Timeline self, const Py_ssize_t* order, Py_ssize_t first) noexcept nogil:
    """Bisect the last stratum's times for several rows at once, so that their reads overlap."""
    cdef double entry[SEARCHES_AT_ONCE]
    cdef Py_ssize_t found[SEARCHES_AT_ONCE]
    cdef Py_ssize_t i, k, half, span, count, start = self.first_row[first]
    cdef Py_ssize_t stop = self.first_row[self.n_times]
    cdef Py_ssize_t end = self.n_times - (self.n_failing[self.n_times - 1] == 0)
    cdef double* limits = self.spare + 2 * whole_groups(self.n_rows + 1)
    cdef int slot
    for k in range(first, self.n_times):
        limits[k] = _just_before(self.moment[k])
    while start < stop:
        count = min(<Py_ssize_t>SEARCHES_AT_ONCE, stop - start)
        for i in range(count):
            entry[i] = self.entry[order[start + i]]
            found[i] = first
        span = end - first + 1
        while span > 1:
            half = span >> 1
            for i in range(count):
                found[i] += half * (entry[i] < limits[found[i] + half - 1])
            span -= half
        for i in range(count):
            slot = self.slot[start + i]
            # An event is in its own risk set even if its entry is tied with its time.
            self.leaves[start + i] = max(found[i], (slot >> 1) + (slot & 1))
            self.is_nested &= self.leaves[start + i] == end
        start += count
