from lbcore._core.solvers.auto cimport Auto
from lbcore._core.solvers.lasso.penalised cimport Penalised


cdef class UnpenalisedFit(Auto):
    cdef int check(self, Penalised solver, const Py_ssize_t* columns) except -1 nogil
