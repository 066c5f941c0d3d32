from lbcore._core.batch.departures cimport Departures
from lbcore._core.kernels.packing cimport Source
from lbcore._core.objectives.glm cimport GLM
from lbcore._core.runtime.memory cimport Arena

# What follows a row's columns, which are in the objective's units.
cdef enum:
    ETA, Y, WEIGHT, N_EXTRAS


cdef class BaseRows:
    cdef Arena arena
    cdef GLM model
    cdef Py_ssize_t width
    cdef const double* origin
    cdef const double* identity
    cdef Source table
    cdef double* ones
    cdef double* zeros

    cdef int escape(self, Departures candidate) noexcept nogil
