from lbcore._core.linalg.preconditioner cimport Preconditioner
from lbcore._core.solvers.base cimport Solver


cdef double newton_by_conjugate_gradients(Solver solver,
                                          Preconditioner preconditioner) except -1 nogil
