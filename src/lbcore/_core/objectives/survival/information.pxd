from lbcore._core.design.base cimport Design
from lbcore._core.objectives.survival.risk_sets cimport RiskSets
from lbcore._core.runtime.memory cimport Buffer
from lbcore._core.runtime.threads cimport ThreadPool


cdef int sum_information(RiskSets sets, Design design, ThreadPool pool, Buffer* room,
                         double* gradient, double* matrix, double* uncentered) except -1 nogil
