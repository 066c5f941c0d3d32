from lbcore._core.linalg.cholesky cimport Cholesky
from lbcore._core.runtime.memory cimport Arena
from lbcore._core.solvers.lasso.penalised cimport Penalised


cdef class Face:
    cdef Arena arena
    cdef Cholesky factor
    cdef Py_ssize_t size, capacity
    # The parameter in each of `count` places of the factor; -1 where one has been removed.
    cdef Py_ssize_t count
    cdef Py_ssize_t* members
    cdef unsigned char* is_member
    # Whether the factor stands for the solver's matrix, and whether it has had no update.
    cdef bint is_valid, is_new
    # Of the ridge in the factor; 0 if there is none.
    cdef double strength
    cdef unsigned char* none_dropped
    cdef double* spare

    cdef void forget(self) noexcept nogil
    cdef int match(self, Penalised solver, const double* matrix,
                   const double* params) except -1 nogil
    cdef void solve(self, double* vector) noexcept nogil
    cdef void remove(self, Py_ssize_t place) noexcept nogil
    cdef void add_outer_product(self, double weight, const double* vector) noexcept nogil
