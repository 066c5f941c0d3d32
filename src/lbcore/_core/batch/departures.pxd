from lbcore._core.design.dense cimport DenseDesign
from lbcore._core.design.units cimport PROBE_ROWS
from lbcore._core.kernels.packing cimport Source
from lbcore._core.runtime.memory cimport Arena, Buffer


cdef class Departures:
    cdef Py_ssize_t problem
    # The candidate is seen as x * scale - shift, which makes its usual value 0.
    cdef double scale, shift
    # Places among the rows in use, and the values there: first the missing, then the carriers.
    cdef Buffer place_buffer, value_buffer
    cdef Py_ssize_t* places
    cdef double* values
    cdef Py_ssize_t n_missing, n_carriers
    cdef Py_ssize_t n_absent  # the missing again, if their rows are left out
    cdef bint is_sparse  # whether the carriers are listed
    cdef bint is_refused  # whether it has missing entries that it may not have, or nothing else
    cdef double largest  # at least the size of any value
    # 1 or -1 if the likelihood rises for ever with the coefficient going that way; otherwise 0.
    cdef int escape
    # The maxima of the base model and of the null model without the absent rows; NaN if unknown.
    cdef double base_value, null_value


cdef class CandidateReader:
    cdef Arena arena
    cdef bint drops, imputes, centers, lists_carriers
    cdef double code
    # The table's rows that are in use, and each row's place among them or -1; NULL if all are.
    cdef Py_ssize_t n_table_rows, n_rows
    cdef const Py_ssize_t[::1] row_view, place_view
    cdef const Py_ssize_t* rows
    cdef const Py_ssize_t* places
    cdef Py_ssize_t probes[PROBE_ROWS]
    cdef const double* copies  # of each row in use, or NULL
    cdef double n_copies
    cdef Py_ssize_t* found_rows
    cdef double* found_values

    cdef DenseDesign block
    cdef Py_ssize_t first_problem, item_size
    # The last problem that will be read before it is set again.
    cdef Py_ssize_t last_problem
    cdef Py_ssize_t first_staged, n_staged, staged_stride
    cdef Buffer staging

    cdef Source column(self, Py_ssize_t problem) noexcept nogil
    cdef int read(self, Py_ssize_t problem, Departures out) except -1 nogil
    cdef int write_column(self, Departures candidate, bint in_turn, double* column) except -1 nogil
    cdef void list_absent_rows(self, Departures candidate, Py_ssize_t* out) noexcept nogil
    cdef Py_ssize_t list_complete_rows(self, Departures candidate, Py_ssize_t* out) noexcept nogil


cdef inline Py_ssize_t table_row(CandidateReader reader, Py_ssize_t place) noexcept nogil:
    return place if reader.rows == NULL else reader.rows[place]
