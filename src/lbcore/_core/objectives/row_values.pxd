from lbcore._core.design.base cimport Block, Design
from lbcore._core.runtime.memory cimport Buffer


# A number for each row: `source` by the table's rows, `values` by the design's. Both are NULL
# if the caller gave none.
cdef struct RowValues:
    const double* source
    const double* values
    Buffer gathered


cdef int bind(RowValues* column, Design design) except -1 nogil
cdef double* own(RowValues* column, Design design, double default) except NULL nogil
cdef const double* in_block(const double* values, Block* block, double default,
                            double* scratch) noexcept nogil
cdef Py_ssize_t positive_logs(Py_ssize_t count, const double* y, const double* weights,
                              Py_ssize_t* start, double* logs, double* kept) noexcept nogil
cdef double weighted_sum(Py_ssize_t count, const double* values,
                         const double* weights) noexcept nogil


cdef inline bint has_above(Py_ssize_t count, const double* values, double limit) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(count):
        if values[i] > limit:
            return True
    return False
