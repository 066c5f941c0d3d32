from lbcore._core.linalg.cholesky cimport Cholesky
from lbcore._core.objectives.base cimport Point
from lbcore._core.solvers.lasso.quadratic cimport Quadratic


cdef class GramQuadratic(Quadratic):
    # Both triangles of the Hessian or of a stand-in; the solver owns it.
    cdef double* matrix
    # The parameters that are free to move, and the factor of their part of the matrix.
    cdef Py_ssize_t* support
    cdef Cholesky face
    cdef unsigned char* none_dropped
    cdef double* step
    cdef double* residual
    cdef double* moved

    cdef bint adopt(self, double* lower) noexcept nogil
    cdef void learn(self, const Point* before, const Point* after) noexcept nogil
