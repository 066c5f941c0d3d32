"""The pairs behind Harrell's C.

A row is compared with the events at the times when it is at risk and does not fail. Rows are taken
in falling order of their predictors, so the events already taken are those that it agrees with.
"""

from lbcore._core.objectives.cox cimport Cox
from lbcore._core.objectives.survival.risk_sets cimport RiskSets, weight_of
from lbcore._core.objectives.survival.sorting cimport Item, descending_key, sort_items
from lbcore._core.runtime.memory cimport Arena, reserve


cdef struct Events:
    double* taken  # their weight by time, as a Fenwick tree
    double* before  # the weight of all those at the times numbered lower
    int* ends  # by time, the end of its stratum's times


cdef struct Span:
    Py_ssize_t first
    Py_ssize_t stop


def count_pairs(Cox objective):
    """The weight of the concordant pairs, ties counting half, and that of the comparable ones."""
    cdef RiskSets sets = objective.sets
    cdef Arena work = Arena()
    cdef Item* items = <Item*>reserve(&objective.room, 4 * sets.n_rows)
    cdef Events events = Events(work.doubles(sets.n_times + 1), work.doubles(sets.n_times + 1),
                                <int*>work.flags(sets.n_times * sizeof(int)))
    cdef Py_ssize_t i
    cdef Span span
    cdef double concordant, comparable = 0
    with nogil:
        _list_times(sets, &events)
        for i in range(sets.n_rows):
            # Adding 0 turns -0 into 0. The label carries the slot, which saves a random read.
            items[i] = Item(descending_key(sets.eta[i] + 0.0), i << 32 | sets.slot[i])
            span = _compared_times(sets, &events, items[i])
            comparable += weight_of(sets, i) * (events.before[span.stop]
                                                - events.before[span.first])
        sort_items(items, items + sets.n_rows, sets.n_rows)
        concordant = _count_concordant(sets, &events, items)
    return min(concordant, comparable), comparable


cdef void _list_times(RiskSets sets, Events* events) noexcept nogil:
    cdef Py_ssize_t k, end = sets.n_times
    for k in range(sets.n_times):
        events.before[k + 1] = events.before[k] + sets.times.weight[k]
    for k in range(sets.n_times - 1, -1, -1):
        if sets.stratum[k] != sets.stratum[end - 1]:
            end = k + 1
        events.ends[k] = end


cdef double _count_concordant(RiskSets sets, Events* events, const Item* items) noexcept nogil:
    cdef Py_ssize_t i, start = 0, stop = 0
    cdef double above, total = 0
    while start < sets.n_rows:
        above = 0
        while stop < sets.n_rows and items[stop].key == items[start].key:
            above += _pairs_so_far(sets, events, items[stop])
            stop += 1
        for i in range(start, stop):
            _take(sets, events, items[i])
        # Counting before and after rows with equal predictors gives their own pairs a half.
        if stop - start > 1:
            for i in range(start, stop):
                above += _pairs_so_far(sets, events, items[i])
            above /= 2
        total += above
        start = stop
    return total


cdef inline Span _compared_times(RiskSets sets, Events* events, Item item) noexcept nogil:
    cdef int slot = <int>item.label
    return Span((slot >> 1) + (slot & 1),
                events.ends[slot >> 1] if sets.is_nested else sets.leaves[item.label >> 32])


cdef inline void _take(RiskSets sets, Events* events, Item item) noexcept nogil:
    cdef Py_ssize_t place = (<int>item.label >> 1) + 1
    cdef double weight = weight_of(sets, item.label >> 32)
    while item.label & 1 and place <= sets.n_times:
        events.taken[place] += weight
        place += place & -place


cdef inline double _pairs_so_far(RiskSets sets, Events* events, Item item) noexcept nogil:
    cdef Span span = _compared_times(sets, events, item)
    cdef double total = 0
    while span.stop > span.first:
        total += events.taken[span.stop]
        span.stop &= span.stop - 1
    while span.first > span.stop:
        total -= events.taken[span.first]
        span.first &= span.first - 1
    return weight_of(sets, item.label >> 32) * total
