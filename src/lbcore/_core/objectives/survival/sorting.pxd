from libc.stdint cimport int64_t, uint64_t
from libc.string cimport memcpy


cdef struct Item:
    uint64_t key
    int64_t label


cdef void sort_items(Item* items, Item* spare, Py_ssize_t count) noexcept nogil


cdef inline uint64_t _mirror(uint64_t bits) noexcept nogil:
    return bits ^ (((bits >> 63) - 1) >> 1)


cdef inline uint64_t descending_key(double value) noexcept nogil:
    """A whole number that falls as `value` rises."""
    cdef uint64_t bits
    memcpy(&bits, &value, sizeof(double))
    return _mirror(bits)


cdef inline double key_value(uint64_t key) noexcept nogil:
    cdef double value
    key = _mirror(key)
    memcpy(&value, &key, sizeof(double))
    return value
