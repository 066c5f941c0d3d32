"""The default method for one ridge fit with more columns than rows."""

from libc.math cimport INFINITY

from lbcore._core.objectives.regression cimport Regression
from lbcore._core.solvers.auto cimport Auto
from lbcore._core.solvers.base cimport INVALID, RUNNING, Solver
from lbcore._core.solvers.row_space.reduction cimport Reduction


cdef class RowSpaceFit(Auto):
    """Its first step is to the reduced problem's solution, which as a rule is also its last.

    `new_solver(objective, tol=)` makes the solver of that problem. `require_room()` is called
    before any further steps, as those may form a matrix of all the parameters.
    """

    cdef Reduction reduction
    cdef Solver inner
    cdef object require_room

    def __init__(self, Regression objective, new_solver, require_room, **options):
        Auto.__init__(self, objective, **options)
        self.reduction, self.require_room = Reduction(objective, is_path=False), require_room
        if self.reduction.reduced is not None:
            self.inner = new_solver(self.reduction.reduced, tol=self.tol)

    cdef int iterate(self, bint has_start) except -1 nogil:
        if self.inner is not None:
            self.inner.run(NULL)
        if self.inner is None or self.inner.status == INVALID:
            self.status = INVALID
            return 0
        if _leap(self) and not self.wants_hessian:
            return self.record()
        with gil:
            self.require_room()
        self.status, self.warm = RUNNING, True
        return Auto.iterate(self, True)


cdef bint _leap(RowSpaceFit self) except -1 nogil:
    if self.callback is not None:
        if not self.evaluate(&self.current, False):
            self.current.value = -INFINITY
        self.record()
    self.n_iter = 1
    return self.reduction.lift(self.inner, self, 1)
