from lbcore._core.solvers.lasso.penalised cimport Penalised
from lbcore._core.solvers.auto cimport Auto


cdef class UnpenalisedFit(Auto):
    cdef int check(self, Penalised solver, const Py_ssize_t* columns) except -1 nogil
