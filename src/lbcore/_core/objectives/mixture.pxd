from lbcore._core.design.base cimport Design
from lbcore._core.design.dense cimport DenseDesign
from lbcore._core.objectives.base cimport Objective


cdef class Mixture(Objective):
    cdef DenseDesign table
    cdef Design design
    cdef object rows
    cdef object weights
    cdef const double* row_weights
    cdef bint is_log
    cdef readonly object working_set
    # Whether a row's curvature is capped at the most that it can be at the maximum.
    cdef bint caps_curvature
    # The last pass's `Expansion` and, if the data are tall, each row's slope in it.
    cdef readonly object latest
    cdef object row_slopes
    # In a surrogate, the linear term that makes up for the rows left out.
    cdef object tilt
    # The value at equal weights, which is NaN if any row is invalid; and what values leave out.
    cdef readonly double null_value
    cdef readonly double log_scale

    cpdef object expand(self, params, members, bint capped=*)
    cdef Mixture surrogate(self)
