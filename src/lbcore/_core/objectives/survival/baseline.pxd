from lbcore._core.design.base cimport Design
from lbcore._core.objectives.parts cimport Baseline
from lbcore._core.objectives.survival.risk_sets cimport RiskSets


cdef Py_ssize_t baseline_curve(RiskSets sets, Design design, const double* event_sums,
                               const double* params, Baseline out) noexcept nogil
