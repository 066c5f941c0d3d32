from lbcore._core.linalg.cholesky cimport Cholesky
from lbcore._core.linalg.preconditioner cimport Preconditioner
from lbcore._core.objectives.base cimport Objective


cdef bint find_basis(Objective objective, Preconditioner bound, unsigned char* dropped,
                     double* params) except -1 nogil
cdef bint refine_basis(Objective objective, Cholesky hessian, Preconditioner bound,
                       double* params) except -1 nogil
