from lbcore._core.linalg.preconditioner cimport Preconditioner
from lbcore._core.solvers.base cimport Solver
from lbcore._core.solvers.secants cimport Secants


cdef class Approach(Solver):
    cdef Secants secants
    cdef double gain, length
    cdef bint is_exact  # whether the first step is Newton's

    cdef bint begin(self, Preconditioner preconditioner, double factor,
                    bint rescales) noexcept nogil
    cdef bint begin_bordered(self, const unsigned char* dropped) except -1 nogil
    cdef bint advance(self) except -1 nogil


cdef void set_border(Py_ssize_t last, const double* row, double corner,
                     double* matrix) noexcept nogil
