from lbcore._core.design.base cimport Design
from lbcore._core.runtime.threads cimport Team


cdef object rows_of_rare_levels(Design design, Team team, table_rows)
