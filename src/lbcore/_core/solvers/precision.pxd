from lbcore._core.objectives.base cimport Point
from lbcore._core.solvers.base cimport Solver


cdef bint evaluate_in_float32(Solver solver, Point* point) except -1 nogil
cdef double float32_error(Solver solver) noexcept nogil
