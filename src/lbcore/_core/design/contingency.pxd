from lbcore._core.design.base cimport Design
from lbcore._core.runtime.threads cimport ThreadPool


cdef tuple count_cells(Design design, frequencies, ThreadPool pool)
