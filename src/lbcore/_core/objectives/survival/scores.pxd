from lbcore._core.design.base cimport Design
from lbcore._core.objectives.survival.risk_sets cimport RiskSets
from lbcore._core.runtime.memory cimport Buffer
from lbcore._core.runtime.threads cimport ThreadPool


# Risk-weighted sums of x, `whole_groups(n_columns)` apart.
cdef struct Moments:
    double* nodes
    double* totals  # the times' own nodes, among those
    double* tied  # over the events, for each time with several terms
    int* tied_place  # by time, the number of earlier vectors in `tied`
    double* work


cdef int sum_moments(RiskSets sets, Design design, ThreadPool pool, Buffer* room,
                     Moments* moments) except -1 nogil
cdef int add_scores(RiskSets sets, Design design, ThreadPool pool, Buffer* room,
                    const Py_ssize_t* group, bint events_only, double* out) except -1 nogil
cdef int sum_score_products(RiskSets sets, Design design, ThreadPool pool, Buffer* room,
                            const int* clusters, const double* frequencies,
                            double* matrix) except -1 nogil
