from lbcore._core.runtime.memory cimport Arena
from lbcore._core.linalg.preconditioner cimport Metric


cdef class Diagonal(Metric):
    cdef Arena arena
    cdef double* entries
