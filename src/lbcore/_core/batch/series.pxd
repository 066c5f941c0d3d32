from lbcore._core.batch.interpolation cimport Interpolation
from lbcore._core.kernels.series cimport Tiles
from lbcore._core.objectives.glm cimport GLM
from lbcore._core.runtime.memory cimport Arena


cdef class Series:
    cdef Arena arena
    cdef GLM model
    cdef Tiles tiles
    # The mean curvature, in which the single-precision tiles count.
    cdef double unit
    cdef double* lengths_squared  # of the columns
    cdef Interpolation interpolation
    cdef const double* identity


cdef inline bint suits_single_precision(double length_squared) noexcept nogil:
    """A column's units come from a few rows, and can be far out if those are all alike."""
    return 1e-8 < length_squared < 1e20
