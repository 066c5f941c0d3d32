from lbcore._core.objectives.regression cimport Regression
from lbcore._core.runtime.memory cimport Arena
from lbcore._core.solvers.base cimport Solver
from lbcore._core.solvers.covariance cimport Covariance
from lbcore._core.solvers.null_model cimport NullModel


cdef class Results:
    cdef readonly dict arrays
    cdef double[:, ::1] params, cov, statistics, reference
    cdef double[::1] loglik, null_loglik, value, event_times, log_hazard
    cdef Py_ssize_t[::1] n_iter, n_obs, n_times
    cdef unsigned char[::1] status
    cdef unsigned char[:, ::1] aliased, infinite
    cdef int[::1] strata
    cdef const Py_ssize_t[::1] baseline_starts


cdef class Fitter:
    cdef Arena arena
    cdef Results results
    cdef Regression objective
    cdef Solver solver
    cdef Covariance covariance
    cdef NullModel null
    cdef bint restarts
    cdef const double* start
    cdef double* guess
    cdef double* matrix
    cdef double* statistics

    cdef int fit_chunk(self, const Py_ssize_t* problems, Py_ssize_t count) except -1 nogil
    cdef int take_rows(self, Py_ssize_t first, const Py_ssize_t* rows,
                       Py_ssize_t n_rows) except -1 nogil
    cdef int solve(self) except -1 nogil
    cdef int solve_from_guess(self, Py_ssize_t n_steps) except -1 nogil
    cdef int record(self, Py_ssize_t problem) except -1 nogil


cdef class GroupFitter(Fitter):
    cdef const Py_ssize_t[::1] rows, starts

    cdef int take_problem(self, Py_ssize_t problem) except -1 nogil
