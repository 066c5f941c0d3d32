from lbcore._core.linalg.preconditioner cimport Diagonal
from lbcore._core.solvers.lasso.quadratic cimport Quadratic


cdef class ProductQuadratic(Quadratic):
    cdef Diagonal diagonal
    # For each parameter: the side of zero that it keeps to, or 0 if it does not move.
    cdef double* side
    cdef double* step
    cdef double* residual
    cdef double* search
    cdef double* product
    cdef double* candidate
