from lbcore._core.linalg.preconditioner cimport Preconditioner
from lbcore._core.objectives.base cimport Point
from lbcore._core.runtime.memory cimport Arena

cdef enum:
    MEMORY = 24


cdef class Secants(Preconditioner):
    cdef Arena arena
    cdef void* base
    cdef bint rescales
    cdef double factor
    cdef Py_ssize_t n_pairs
    cdef double* steps
    cdef double* changes
    cdef double* work
    cdef double curvatures[MEMORY]

    cdef void reset(self, Preconditioner base, bint rescales) noexcept nogil
    cdef void learn(self, Point* before, Point* after) noexcept nogil
    cdef void learn_newton_step(self, Point* before, Point* after) noexcept nogil
