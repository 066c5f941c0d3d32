from lbcore._core.memory cimport Arena
from lbcore._core.metric cimport Metric


cdef class Diagonal(Metric):
    cdef Arena arena
    cdef double* entries
