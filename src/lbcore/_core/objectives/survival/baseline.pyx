"""The baseline hazard, at the events' weighted mean of the columns."""

from lbcore._core.kernels.products cimport dot
from lbcore._core.objectives.row_values cimport weighted_sum
from lbcore._core.objectives.survival.event_times cimport log_cumulative_hazard


cdef Py_ssize_t baseline_curve(RiskSets sets, Design design, const double* event_sums,
                               const double* params, Baseline out) noexcept nogil:
    """List the event times by stratum and time, and count them. `sets` is settled at `params`."""
    cdef Py_ssize_t j, k, place = 0, first = 0, stop = 0
    cdef double* logs = sets.highest
    log_cumulative_hazard(&sets.times, sets.stratum,
                          sets.level + sets.first_leaf if sets.is_scaled else NULL, logs)
    cdef double weight = weighted_sum(sets.n_times, NULL, sets.times.weight)
    cdef double linear = dot(design.n_columns, event_sums, params) / weight
    for j in range(design.n_columns):
        out.reference[j] = event_sums[j] / weight
    if design.basis is not None:
        for k in range(design.basis.count):
            out.reference[design.basis.column[k]] -= design.basis.vector[k, design.n_columns]
        design.basis.sums_to_columns(out.reference)
    for j in range(design.n_columns):
        out.reference[j] = (out.reference[j] + design.shift[j]) / design.scale[j]
    while first < sets.n_times:
        while stop < sets.n_times and sets.stratum[stop] == sets.stratum[first]:
            stop += 1
        for k in range(stop - 1, first - 1, -1):
            if sets.n_failing[k]:
                out.strata[place] = sets.stratum[k]
                out.times[place] = sets.moment[k]
                out.log_hazard[place] = logs[k] + linear
                place += 1
        first = stop
    return place
