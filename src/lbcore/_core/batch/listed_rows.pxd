from lbcore._core.batch.base_rows cimport BaseRows
from lbcore._core.batch.departures cimport Departures
from lbcore._core.objectives.base cimport Point
from lbcore._core.runtime.memory cimport Arena, Buffer


cdef class ListedRows:
    cdef Arena arena
    cdef BaseRows base
    # First some rows that are added or taken away whole, then the carriers.
    cdef Buffer panels
    cdef Py_ssize_t n_whole, n_carriers
    cdef double sign
    cdef const double* values
    cdef double* scratch
    cdef double* sums

    cdef int take_whole(self, const Py_ssize_t* places, Py_ssize_t count,
                        double sign) except -1 nogil
    cdef int take_departures(self, Departures candidate, bint adds_it) except -1 nogil
    cdef double add(self, const double* step, Point* point, double* hessian,
                    bint is_complete) noexcept nogil
