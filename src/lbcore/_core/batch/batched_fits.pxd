from lbcore._core.batch.approach cimport Approach
from lbcore._core.batch.departures cimport CandidateReader, Departures
from lbcore._core.batch.listed_rows cimport ListedRows
from lbcore._core.batch.moments cimport Moments
from lbcore._core.batch.series cimport Series
from lbcore._core.kernels.series cimport BATCH_SIZE, Candidates
from lbcore._core.objectives.glm cimport GLM
from lbcore._core.runtime.memory cimport Arena

cdef enum Stage:
    IDLE
    STARTING
    STEPPING
    ARRIVED
    LOST  # the series do not hold for it


cdef enum Wanted:
    BORDERS
    GRADIENTS
    HESSIANS


cdef class Candidate(Approach):
    cdef Departures departures
    cdef Stage stage
    # Where its fit starts if it is sparse, and the base model's if its value is not known.
    cdef double* start
    cdef double* base_start
    # At the base fit, in the rows that the series stand for: its slope and its row of the Hessian.
    cdef double slope
    cdef double* border


cdef class BatchedFits:
    cdef Arena arena
    cdef GLM model
    cdef Series series
    cdef Moments moments
    cdef CandidateReader reader
    cdef list owned
    cdef void* candidates[BATCH_SIZE]
    cdef Py_ssize_t count
    cdef bint adds_candidates  # and otherwise the base model is being fitted to their rows
    cdef ListedRows listed
    # A pass's arguments and results, with the candidates side by side.
    cdef Candidates columns
    cdef Py_ssize_t offsets[BATCH_SIZE]
    cdef double scale[BATCH_SIZE]
    cdef double shift[BATCH_SIZE]
    cdef Wanted wanted
    cdef float* steps
    cdef double* sums

    cdef int run(self) except -1 nogil
