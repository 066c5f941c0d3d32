from lbcore._core.batch.approach cimport Approach
from lbcore._core.batch.departures cimport CandidateReader, Departures
from lbcore._core.batch.fitter cimport Fitter
from lbcore._core.batch.omission cimport Omission
from lbcore._core.design.bordered cimport BorderedDesign
from lbcore._core.objectives.base cimport Point
from lbcore._core.solvers.base cimport Solver

cdef double NEGLIGIBLE_MOVE


cdef class ScreenFitter(Fitter):
    cdef BorderedDesign design
    cdef readonly CandidateReader reader
    cdef Departures departures
    cdef double* column
    cdef Py_ssize_t* some_rows
    # Whether the objective has been left on a candidate's rows, and in units chosen for those.
    cdef bint lacks_rows, has_own_units
    cdef Omission omission
    cdef Solver base, refit, pinned
    cdef bint is_warm
    cdef double[::1] base_values
    # The base fit, in the caller's units and in the objective's; its Hessian; and steps from there.
    cdef double* base_params
    cdef Point origin
    cdef double* hessian
    cdef Approach approach

    cdef int find_border(self, double* row) except -1 nogil
    cdef int fit_alone(self, Departures candidate, bint in_turn) except -1 nogil
