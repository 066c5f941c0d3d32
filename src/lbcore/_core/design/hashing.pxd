from libc.stdint cimport uint64_t

cdef extern from *:
    const uint64_t GOLDEN_RATIO "0x9E3779B97F4A7C15u"


cdef inline Py_ssize_t slot_of(uint64_t word, int bits) noexcept nogil:
    """Fibonacci hashing, into a table of 2 ** bits slots."""
    return ((word ^ word >> 32) * GOLDEN_RATIO) >> (64 - bits)
