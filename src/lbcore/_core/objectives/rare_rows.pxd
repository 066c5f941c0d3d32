from lbcore._core.design.base cimport Design
from lbcore._core.runtime.threads cimport ThreadPool


cdef object rows_of_rare_levels(Design design, ThreadPool pool, table_rows)
