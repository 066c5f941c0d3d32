from lbcore._core.batch.departures cimport Departures
from lbcore._core.batch.listed_rows cimport ListedRows
from lbcore._core.batch.moments cimport Moments
from lbcore._core.linalg.cholesky cimport Cholesky
from lbcore._core.objectives.base cimport Point
from lbcore._core.runtime.memory cimport Arena
from lbcore._core.runtime.threads cimport ThreadPool

cdef enum Outcome:
    FAILED
    CLOSE  # the maximum of a polynomial whose error may matter there
    EXACT


cdef class CarrierFit:
    cdef Arena arena
    cdef Moments moments
    cdef ListedRows listed, outliers
    cdef ThreadPool pool
    cdef Py_ssize_t size
    cdef double unit, threshold
    cdef unsigned char* dropped
    cdef double* step  # from the base fit
    cdef double* direction
    cdef double* scratch
    # The result.
    cdef Point point
    cdef Cholesky hessian
    cdef Py_ssize_t n_iter

    cdef Outcome run(self, Departures candidate, bint adds_it, bint settles) except? FAILED nogil
    cdef Outcome run_dense(self, Departures candidate, double slope,
                           const double* border) except? FAILED nogil


cdef bint is_well_conditioned(Cholesky hessian, Moments moments) noexcept nogil
