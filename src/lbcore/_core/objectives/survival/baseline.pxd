from lbcore._core.design.base cimport Design
from lbcore._core.objectives.survival.risk_sets cimport RiskSets


# `reference` has an entry for each column, and the others for each event time.
cdef struct Baseline:
    double* reference
    int* strata
    double* times
    double* log_hazard


cdef Py_ssize_t write_baseline(RiskSets sets, Design design, const double* event_sums,
                               const double* params, Baseline out) noexcept nogil
