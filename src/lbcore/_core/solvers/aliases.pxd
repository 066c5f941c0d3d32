from lbcore._core.solvers.base cimport Solver


cdef bint has_slope_left(Solver solver, const unsigned char* held) noexcept nogil
cdef bint restore_columns(Solver solver, const unsigned char* held) except -1 nogil
