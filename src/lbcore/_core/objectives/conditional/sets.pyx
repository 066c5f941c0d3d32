"""Brings each matched set's rows together, and counts its cases."""

from libc.limits cimport INT_MAX
from libc.math cimport log
from libc.string cimport memset

from lbcore._core.design.base cimport source_row
from lbcore._core.design.clusters cimport sort_by_cluster
from lbcore._core.runtime.memory cimport release, reserve, take, whole_groups


cdef struct Tally:
    Py_ssize_t size
    Py_ssize_t n_cases
    Py_ssize_t places  # the sum of the cases' places in the set


cdef class MatchedSets:
    def __dealloc__(self):
        release(&self.cancelled)
        release(&self.room)
        release(&self.order)

    cdef bint arrange(self, Design design) except -1 nogil:
        """Make the design select each set's rows together, and say whether that moved them."""
        cdef Py_ssize_t length = whole_groups(design.n_rows + 1)
        cdef double* memory = reserve(&self.room, 5 * length // 2)
        self.starts = <Py_ssize_t*>take(&memory, length)
        self.weight = take(&memory, length)
        self.chosen = <int*>memory
        if _find_starts(self, design) or _are_distinct(self, design):
            return False
        design.select(0, sort_by_cluster(design, self.strata, &self.order), design.n_rows)
        _find_starts(self, design)
        return True

    cdef void weigh(self, Design design, const double* weights) noexcept nogil:
        """Follow `arrange`. Any weights go by the design's rows, and include the frequencies."""
        cdef Py_ssize_t s, start
        cdef Tally tally, last = Tally(0, 0, 0)
        cdef double n_subsets = 0, null_value = 0
        self.n_cases = self.n_idle = self.n_several = 0
        self.most_rows = self.most_members = self.most_swaps = 0
        self.n_steps = 0
        for s in range(self.count):
            start = self.starts[s]
            tally = _tally(self, design, start, self.starts[s + 1])
            self.weight[s] = (1 if weights == NULL
                              else weights[start] / copies_of(self, source_row(design, start)))
            _count_set(self, s, tally)
            if tally.size != last.size or tally.n_cases != last.n_cases:
                last, n_subsets = tally, _log_binomial(tally.size, tally.n_cases)
            null_value -= self.weight[s] * n_subsets
        self.null_value, self.needs_rows = null_value, self.n_several > 0

    cdef Py_ssize_t first_from(self, Py_ssize_t position) noexcept nogil:
        """The first set that starts here or later."""
        cdef Py_ssize_t middle, low = 0, high = self.count
        while low < high:
            middle = (low + high) // 2
            if self.starts[middle] < position:
                low = middle + 1
            else:
                high = middle
        return low


cdef bint _find_starts(MatchedSets self, Design design) noexcept nogil:
    """Find the runs of equal codes, and say whether the codes rise."""
    cdef Py_ssize_t i, count = 0
    cdef int code, last = -1
    cdef bint rises = True
    for i in range(design.n_rows):
        code = self.strata[source_row(design, i)]
        self.starts[count] = i
        count += code != last
        rises &= code >= last
        last = code
    self.count, self.starts[count] = count, design.n_rows
    return rises


cdef bint _are_distinct(MatchedSets self, Design design) noexcept nogil:
    """Whether no two runs have one code. Codes that are too far apart to tell count as equal."""
    cdef unsigned char* is_seen = <unsigned char*>self.weight
    cdef Py_ssize_t s, code, least = INT_MAX, greatest = 0
    for s in range(self.count):
        code = self.strata[source_row(design, self.starts[s])]
        least, greatest = min(least, code), max(greatest, code)
    if greatest - least >= design.n_rows * <Py_ssize_t>sizeof(double):
        return False
    memset(is_seen, 0, greatest - least + 1)
    for s in range(self.count):
        code = self.strata[source_row(design, self.starts[s])] - least
        if is_seen[code]:
            return False
        is_seen[code] = True
    return True


cdef inline Tally _tally(MatchedSets self, Design design, Py_ssize_t start,
                         Py_ssize_t stop) noexcept nogil:
    cdef Tally tally = Tally(0, 0, 0)
    cdef Py_ssize_t i, row, is_case
    for i in range(start, stop):
        row = source_row(design, i)
        is_case = self.y[row] > 0
        tally.size += copies_of(self, row)
        tally.n_cases += is_case * copies_of(self, row)
        tally.places += is_case * (i - start)
    return tally


cdef inline void _count_set(MatchedSets self, Py_ssize_t s, Tally tally) noexcept nogil:
    cdef Py_ssize_t size = tally.size, n_cases = tally.n_cases
    cdef Py_ssize_t n_rows = self.starts[s + 1] - self.starts[s]
    cdef Py_ssize_t n_swaps = min(n_cases, size - n_cases)
    self.chosen[s] = tally.places
    self.n_cases += n_cases
    self.most_rows = max(self.most_rows, n_rows)
    if not n_swaps:
        self.chosen[s], self.weight[s] = IDLE, 0
        self.n_idle += 1
    elif n_cases > 1 or size > n_rows:
        self.chosen[s] = SEVERAL
        self.n_several += 1
        self.most_members = max(self.most_members, size)
        self.most_swaps = max(self.most_swaps, n_swaps)
        self.n_steps += <double>size * whole_groups(n_swaps)


cdef double _log_binomial(Py_ssize_t n, Py_ssize_t k) noexcept nogil:
    cdef Py_ssize_t j
    cdef double total = 0
    for j in range(min(k, n - k)):
        total += log(<double>(n - j) / (j + 1))
    return total
