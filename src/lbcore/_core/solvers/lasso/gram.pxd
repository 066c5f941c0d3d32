from lbcore._core.objectives.base cimport Point
from lbcore._core.solvers.lasso.face cimport Face
from lbcore._core.solvers.lasso.quadratic cimport Quadratic


cdef class GramQuadratic(Quadratic):
    # Both triangles of the Hessian or of a stand-in; the solver owns it.
    cdef double* matrix
    cdef Face face
    cdef double* step
    cdef double* residual
    cdef double* moved

    cdef bint adopt(self, double* lower) noexcept nogil
    cdef void learn(self, const Point* before, const Point* after) noexcept nogil
