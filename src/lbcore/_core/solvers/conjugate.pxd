from lbcore._core.linalg.preconditioner cimport Metric
from lbcore._core.solvers.base cimport Solver


cdef double newton_by_conjugate_gradients(Solver solver, Metric metric) except -1 nogil
