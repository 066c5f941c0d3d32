from lbcore._core.solvers.lasso.gram cimport GramQuadratic
from lbcore._core.solvers.lasso.history cimport History
from lbcore._core.solvers.lasso.penalised cimport Penalised
from lbcore._core.solvers.lasso.quadratic cimport Quadratic
from lbcore._core.solvers.lasso.unpenalised cimport UnpenalisedFit


cdef class ProximalNewton(Penalised):
    cdef Quadratic model
    cdef GramQuadratic gram  # the same object, or None if no matrix is formed
    cdef History history
    cdef bint may_forecast  # whether the first step to a new strength is still to come
    cdef UnpenalisedFit unpenalised
    # Whether `dropped` and `is_separated` are given, by a solver of the whole problem.
    cdef const unsigned char* given_dropped
    # Whether the model has the Hessian at the current point, and if not, the passes that this
    # is thought to have cost.
    cdef bint fresh
    cdef double debt
