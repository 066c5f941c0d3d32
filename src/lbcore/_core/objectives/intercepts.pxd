from lbcore._core.objectives.penalty cimport Penalty
from lbcore._core.objectives.units cimport Units


cdef class SharedShift(Units):
    cdef Py_ssize_t lead


cdef class TrailingPenalty(Penalty):
    cdef Py_ssize_t lead
    cdef Penalty predictor
