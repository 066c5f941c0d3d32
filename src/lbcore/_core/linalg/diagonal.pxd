from lbcore._core.runtime.memory cimport Arena
from lbcore._core.linalg.preconditioner cimport Preconditioner


cdef class Diagonal(Preconditioner):
    cdef Arena arena
    cdef double* entries
