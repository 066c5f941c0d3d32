"""The solver of a ridge path with more columns than rows."""

import numpy as np

from lbcore._core.solvers.lasso.choice import lasso_solver

from lbcore._core.objectives.regression cimport Regression
from lbcore._core.solvers.lasso.penalised cimport Penalised
from lbcore._core.solvers.lasso.screening cimport Screening
from lbcore._core.solvers.row_space.reduction cimport Reduction


cdef class RowSpacePath(Screening):
    """It follows the reduced problem's path, for as long as the solutions hold for the table."""

    cdef Reduction reduction
    cdef Penalised leader

    def __init__(self, Regression objective, **options):
        Screening.__init__(self, objective, np.zeros(objective.size), **options)
        self.reduction = Reduction(objective, is_path=True)
        cdef Regression reduced = self.reduction.reduced
        if reduced is not None:
            no_l1 = np.zeros(reduced.design.n_columns - reduced.design.intercept)
            self.leader = lasso_solver(reduced, no_l1, **options)
            self.leader.owns_ancillary = True
            self.leader.solve()

    cdef int climb(self) except -1 nogil:
        if self.leader is not None:
            self.leader.tol, self.leader.max_iter = self.tol, self.max_iter
            self.leader.resume(self.strength)
            self.n_iter = self.leader.n_iter
            if self.reduction.lift(self.leader, self, self.strength):
                return 0
            with gil:
                self.leader = None
        return Screening.climb(self)

    cdef bint improves_ancillary(self, double threshold) except -1 nogil:
        """The leader does that, while there is one."""
        return self.leader is None and Screening.improves_ancillary(self, threshold)
