from lbcore._core.design.base cimport Design
from lbcore._core.runtime.memory cimport Buffer


cdef class Timeline:
    # By the table's rows; `entry` and `strata` may be NULL.
    cdef const double* time
    cdef const double* event
    cdef const double* entry
    cdef const int* strata

    cdef readonly Py_ssize_t n_rows
    cdef readonly Py_ssize_t n_times
    cdef readonly Py_ssize_t n_events
    cdef readonly Py_ssize_t n_strata
    # No row leaves, so that each risk set holds the one before it in its stratum.
    cdef readonly bint is_nested

    # By the design's rows: twice the first time at which it is at risk, plus 1 if it fails then;
    # and, unless nested, the time after its last.
    cdef int* slot
    cdef int* leaves
    # Four vectors of `whole_groups(n_rows)` numbers that the sort has finished with.
    cdef double* spare

    # By time. `first_row` has one more entry.
    cdef double* moment
    cdef int* n_failing
    cdef int* stratum
    cdef int* first_row

    cdef Buffer room
    cdef Buffer by_stratum

    cdef int arrange(self, Design design) except -1 nogil
