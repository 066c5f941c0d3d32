from lbcore._core.objectives.conditional.sets cimport MatchedSets
from lbcore._core.objectives.regression cimport Regression


# The inputs that are not NULL say what is wanted: with `params`, the value and the gradient, and
# any `matrix` gets the Hessian; with a `direction` too, the Hessian times that; with only a
# direction, its `Moves`; and with neither, the bound.
cdef struct Request:
    const double* params
    const double* direction
    double* vector
    double* matrix
    double* slopes  # if given, gets each row's, by the table's rows
    double value


cdef int sum_sets(Regression model, MatchedSets sets, Request* request) except -1 nogil
cdef double evaluation_cost(Regression model, MatchedSets sets) noexcept nogil
cdef double information_cost(Regression model, MatchedSets sets) noexcept nogil
