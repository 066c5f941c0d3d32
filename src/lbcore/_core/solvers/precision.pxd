from lbcore._core.objectives.base cimport Point
from lbcore._core.solvers.base cimport Solver


cdef bint evaluate_roughly(Solver solver, Point* point) except -1 nogil
cdef double rough_error(Solver solver) noexcept nogil
