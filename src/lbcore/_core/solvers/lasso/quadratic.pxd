from lbcore._core.objectives.base cimport Point
from lbcore._core.runtime.memory cimport Arena
from lbcore._core.solvers.lasso.penalised cimport Penalised


cdef class Quadratic:
    cdef Arena arena
    cdef Py_ssize_t size
    # The best point found, and the quadratic's gradient there.
    cdef double* target
    cdef double* slope

    cdef double maximise(self, Penalised solver, const Point* center) except? -1 nogil
    cdef int improve(self, Penalised solver, const Point* center) except -1 nogil
    cdef double gain(self, Penalised solver, const Point* center) noexcept nogil
    cdef double net_slope(self, Penalised solver, Py_ssize_t j) noexcept nogil
