from lbcore._core.linalg.preconditioner cimport Preconditioner
from lbcore._core.objectives.base cimport Objective
from lbcore._core.solvers.base cimport Solver


cdef bint is_penalised(Objective objective) noexcept nogil
cdef double newton_by_conjugate_gradients(Solver solver,
                                          Preconditioner preconditioner) except -1 nogil
cdef bint conjugate_gradients(Solver solver, Preconditioner preconditioner, double reduction,
                              Py_ssize_t most_products) except -1 nogil
