from libc.string cimport memcpy, memset

from lbcore._core.kernels.products cimport ROW_GROUP


cdef extern from * nogil:
    void prefetch "__builtin_prefetch"(const void* address) noexcept


cdef struct Buffer:
    double* data  # aligned to a cache line
    Py_ssize_t capacity
    void* allocation


cdef double* reserve(Buffer* buffer, Py_ssize_t count) except NULL nogil
cdef void release(Buffer* buffer) noexcept nogil
cdef object to_array(const double* values, Py_ssize_t count)
cdef object to_flags(const unsigned char* values, Py_ssize_t count)


cdef inline Py_ssize_t whole_groups(Py_ssize_t count) noexcept nogil:
    return (count + ROW_GROUP - 1) // ROW_GROUP * ROW_GROUP


cdef inline void copy(Py_ssize_t count, const double* source, double* target) noexcept nogil:
    memcpy(target, source, count * sizeof(double))


cdef inline void clear(Py_ssize_t count, double* target) noexcept nogil:
    memset(target, 0, count * sizeof(double))


cdef inline void fill(Py_ssize_t count, double value, double* target) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(count):
        target[i] = value


cdef inline double* take(double** scratch, Py_ssize_t count) noexcept nogil:
    """Cut `count` numbers from the front of a scratch area."""
    scratch[0] += count
    return scratch[0] - count


cdef class Arena:
    cdef list owned
    cdef double* doubles(self, Py_ssize_t count) except NULL
    cdef unsigned char* flags(self, Py_ssize_t count) except NULL
    cdef const double* borrow(self, object vector) except? NULL
