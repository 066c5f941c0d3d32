from lbcore._core.linalg.cholesky cimport Cholesky
from lbcore._core.runtime.memory cimport Arena
from lbcore._core.linalg.preconditioner cimport Preconditioner
from lbcore._core.runtime.threads cimport ThreadPool


cdef class Thinned(Preconditioner):
    cdef Arena arena
    # The inverse is R'R. Row j of R has lengths[j] entries, the last of them on the diagonal.
    cdef Py_ssize_t* lengths
    cdef Py_ssize_t* places
    cdef double* entries
    cdef double* work

    cdef bint fit(self, ThreadPool pool, Cholesky hessian, double n_rows) except -1 nogil
