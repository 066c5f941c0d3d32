"""Aligned work memory: buffers that grow without the GIL, and arenas that free themselves."""

import numpy as np

from libc.stdlib cimport free, malloc

cdef extern from *:
    """
    #if defined(__linux__)
    #include <sys/mman.h>
    #define LB_PREFER_HUGE_PAGES(start, bytes) madvise(start, bytes, MADV_HUGEPAGE)
    #else
    #define LB_PREFER_HUGE_PAGES(start, bytes)
    #endif
    """
    void prefer_huge_pages "LB_PREFER_HUGE_PAGES"(void* start, size_t bytes) noexcept nogil

cdef enum:
    CACHE_LINE = 64
    HUGE_PAGE = 1 << 21


cdef double* reserve(Buffer* buffer, Py_ssize_t count) except NULL nogil:
    """Room for `count` numbers. Growing loses the contents."""
    if buffer.data != NULL and count <= buffer.capacity:
        return buffer.data
    cdef size_t size = count * sizeof(double)
    # Faulting a large buffer in by small pages costs more than filling it.
    cdef size_t unit = HUGE_PAGE if size >= HUGE_PAGE * 3 // 4 else CACHE_LINE
    cdef size_t in_whole_units = (size + unit // 2) // unit * unit
    release(buffer)
    buffer.allocation = malloc(max(size, in_whole_units) + unit)
    if buffer.allocation == NULL:
        with gil:
            raise MemoryError(f"lbcore could not allocate {size // 1000000} MB of work memory")
    buffer.data = <double*>((<size_t>buffer.allocation // unit + 1) * unit)
    if unit == HUGE_PAGE:
        prefer_huge_pages(buffer.data, in_whole_units)
    buffer.capacity = count
    return buffer.data


cdef void release(Buffer* buffer) noexcept nogil:
    free(buffer.allocation)
    buffer[0] = Buffer(NULL, 0, NULL)


cdef object to_flags(const unsigned char* values, Py_ssize_t count):
    return np.frombuffer(values[:count], np.bool_)


cdef object to_array(const double* values, Py_ssize_t count):
    array = np.empty(count)
    cdef double[::1] view = array
    if count:
        copy(count, values, &view[0])
    return array


cdef class _Allocation:
    cdef Buffer buffer

    def __dealloc__(self):
        release(&self.buffer)


cdef class Arena:
    """Keeps memory alive for as long as its owner holds raw pointers into it."""

    def __cinit__(self):
        self.owned = []

    cdef double* doubles(self, Py_ssize_t count) except NULL:
        cdef _Allocation allocation = _Allocation.__new__(_Allocation)
        self.owned.append(allocation)
        clear(count, reserve(&allocation.buffer, count))
        return allocation.buffer.data

    cdef unsigned char* flags(self, Py_ssize_t count) except NULL:
        return <unsigned char*>self.doubles(count // sizeof(double) + 1)

    cdef const double* borrow(self, object vector) except? NULL:
        """The numbers of a contiguous float64 vector; NULL for None or an empty one."""
        cdef const double[::1] view = vector
        if vector is None or view.shape[0] == 0:
            return NULL
        self.owned.append(vector)
        return &view[0]
