from lbcore._core.objectives.densities cimport Density
from lbcore._core.objectives.families cimport Family
from lbcore._core.objectives.parts cimport RowSums


cdef int add_parts(RowSums sums, Family family, Density density) except -1
