"""A stable radix sort that needs neither the GIL nor memory of its own."""

from libc.stdint cimport uint32_t
from libc.string cimport memset

cdef enum:
    # Counters must fit the first-level cache, and those of a few levels a thread's stack.
    MOST_BUCKETS = 4096
    FEW = 24


cdef void sort_items(Item* items, Item* spare, Py_ssize_t count) noexcept nogil:
    """Sort fewer than 2**32 items by key. `spare` has room for as many."""
    if count > FEW:
        _sort_by_leading_bits(items, spare, count)
    _insertion_sort(items, count)


cdef void _sort_by_leading_bits(Item* items, Item* spare, Py_ssize_t count) noexcept nogil:
    """Leave each item within FEW places of its own, splitting on the bits that vary here."""
    cdef uint32_t ends[MOST_BUCKETS + 1]
    cdef uint64_t low = items[0].key, high = low
    cdef Py_ssize_t i, bucket, n_buckets, start = 0
    cdef int shift = 0
    for i in range(count):
        low = min(low, items[i].key)
        high = max(high, items[i].key)
    if low == high:
        return
    while (high - low) >> shift >= <uint64_t>min(<Py_ssize_t>MOST_BUCKETS, 2 * count):
        shift += 1
    n_buckets = ((high - low) >> shift) + 1
    memset(ends, 0, (n_buckets + 1) * sizeof(uint32_t))
    for i in range(count):
        ends[((items[i].key - low) >> shift) + 1] += 1
        spare[i] = items[i]
    for bucket in range(n_buckets):
        ends[bucket + 1] += ends[bucket]
    for i in range(count):
        bucket = (spare[i].key - low) >> shift
        items[ends[bucket]] = spare[i]
        ends[bucket] += 1
    for bucket in range(n_buckets):
        if ends[bucket] - start > FEW:
            _sort_by_leading_bits(items + start, spare, ends[bucket] - start)
        start = ends[bucket]


cdef void _insertion_sort(Item* items, Py_ssize_t count) noexcept nogil:
    cdef Py_ssize_t i, place
    cdef Item item
    for i in range(1, count):
        if items[i].key < items[i - 1].key:
            item = items[i]
            place = i
            while place and item.key < items[place - 1].key:
                items[place] = items[place - 1]
                place -= 1
            items[place] = item
