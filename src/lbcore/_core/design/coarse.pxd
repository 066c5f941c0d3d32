from lbcore._core.design.base cimport Design
from lbcore._core.design.dense cimport DenseDesign
from lbcore._core.kernels.coarse cimport CoarseRows
from lbcore._core.runtime.memory cimport Buffer


cdef class CoarseDesign(Design):
    cdef DenseDesign exact
    cdef Buffer memory
    cdef CoarseRows copy
    # The scales and shifts of numbers that are in the design's units already.
    cdef double* ones
    cdef double* zeros
