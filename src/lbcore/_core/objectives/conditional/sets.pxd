from lbcore._core.design.base cimport Design
from lbcore._core.runtime.memory cimport Buffer

# In `chosen`: a set that lacks a case or a control, and one that needs the exact recursion.
cdef enum:
    IDLE = -1
    SEVERAL = -2


cdef class MatchedSets:
    # By the table's rows; `frequencies` may be NULL.
    cdef const int* strata
    cdef const double* y
    cdef const double* frequencies

    # By set. `starts`, among the design's rows, has one more entry.
    cdef Py_ssize_t count
    cdef Py_ssize_t* starts
    cdef int* chosen  # the place in the set of its one case
    cdef double* weight

    cdef Py_ssize_t n_cases
    cdef Py_ssize_t n_idle
    cdef Py_ssize_t n_several
    cdef Py_ssize_t most_rows
    # Of the sets that need the recursion: its greatest sizes, and all its steps.
    cdef Py_ssize_t most_members
    cdef Py_ssize_t most_swaps
    cdef double n_steps
    # The log-likelihood where all rows are alike.
    cdef double null_value

    # Whether a matrix is summed from dense rows; if not, what the means took off its diagonal.
    cdef bint needs_rows
    cdef Buffer cancelled

    cdef Buffer room
    cdef Buffer order

    cdef bint arrange(self, Design design) except -1 nogil
    cdef void weigh(self, Design design, const double* weights) noexcept nogil
    cdef Py_ssize_t first_from(self, Py_ssize_t position) noexcept nogil


cdef inline Py_ssize_t copies_of(MatchedSets sets, Py_ssize_t row) noexcept nogil:
    return 1 if sets.frequencies == NULL else <Py_ssize_t>sets.frequencies[row]
