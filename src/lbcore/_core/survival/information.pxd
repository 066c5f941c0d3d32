from lbcore._core.design.base cimport Design
from lbcore._core.memory cimport Buffer
from lbcore._core.survival.risk_sets cimport RiskSets
from lbcore._core.team cimport Team


cdef int sum_information(RiskSets sets, Design design, Team team, Buffer* room, double* gradient,
                         double* matrix, double* uncentered) except -1 nogil
