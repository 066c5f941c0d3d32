from lbcore._core.objectives.cox cimport Cox
from lbcore._core.runtime.memory cimport Arena


cdef class Omission:
    cdef Arena arena
    cdef Cox model
    cdef Py_ssize_t* positions  # of the table's rows among the design's
    cdef double* weights
    # The table's rows that are left out, and the model's own weights meanwhile.
    cdef const Py_ssize_t* rows
    cdef Py_ssize_t count
    cdef const double* own_weights

    cdef int begin(self, const Py_ssize_t* rows, Py_ssize_t count) except -1 nogil
    cdef int end(self) except -1 nogil
