from lbcore._core.linalg.preconditioner cimport Preconditioner
from lbcore._core.solvers.base cimport Solver
from lbcore._core.solvers.pilot cimport Pilot
from lbcore._core.solvers.rehearsal cimport Rehearsal
from lbcore._core.solvers.secants cimport Secants
from lbcore._core.solvers.separation cimport SeparationTest

cdef enum Phase:
    CLIMBING
    ENDING  # little gain is left, but a maximum is not yet proved
    STUCK  # no step gains


cdef class Auto(Solver):
    cdef Phase phase
    cdef Secants secants
    cdef SeparationTest separation
    cdef Preconditioner approximation
    # The fit of a subsample, which is of use only while `has_pilot`.
    cdef Pilot pilot
    cdef bint has_pilot
    cdef bint uses_float32
    # The fit of a coarse copy, which is of use only while `is_guided`.
    cdef Rehearsal rehearsal
    cdef bint is_guided
    # Whether the secants build on `hessian`, and the steps since their matrix was chosen.
    cdef bint uses_hessian
    cdef Py_ssize_t age
    cdef double* anchor  # where `hessian` was formed
    # The estimated gain left: now, a step ago, and when that matrix was chosen.
    cdef double gain
    cdef double last_gain
    cdef double first_gain
    # Unless NULL, flags the parameters that are dropped on purpose. The others get a second look.
    cdef unsigned char* held
    cdef bint doubts_aliases
    # The step of the last such look. A second at one point could undo the separation test for ever.
    cdef Py_ssize_t restored_at
    # How often the basis has been changed to suit the Hessian.
    cdef int n_refinements
    # Whether the ancillary parameter has had a turn of its own at this point.
    cdef bint is_ancillary_best

    cdef int begin(self, bint has_start) except -1 nogil
    cdef int ascend(self) except -1 nogil
