"""Aliasing and separation under a penalty.

A penalty that grows without limit bars every direction that touches its column. So the maximum
is missing exactly when it is missing from the plain fit of the unpenalised columns.
"""

from lbcore._core.objectives.regression cimport Regression
from lbcore._core.solvers.base cimport SEPARATED


cdef class UnpenalisedFit(Auto):
    """The plain fit, with the penalised columns held at zero."""

    def __init__(self, Regression objective):
        # An objective with redundant parameters offers the same model without them.
        Auto.__init__(self, getattr(objective, "identified", objective), tol=1e-10, max_iter=1000)
        self.held = self.arena.flags(objective.width)
        self.warm = True  # a subsample's fit would not hold the columns

    cdef int iterate(self, bint has_start) except -1 nogil:
        cdef Py_ssize_t j
        for j in range(self.size):
            self.dropped[j] = self.held[j % self.objective.width]
        return Auto.iterate(self, has_start)

    cdef int check(self, Penalised solver, const Py_ssize_t* columns) except -1 nogil:
        """Set the solver's flags. Our column j is its `columns[j]`, or its j if that is NULL."""
        cdef Py_ssize_t j, k, place, width = self.objective.width
        for j in range(width):
            self.held[j] = not solver.is_free(j if columns == NULL else columns[j])
        self.run(NULL)
        solver.is_separated = self.status == SEPARATED
        for j in range(self.size):
            place = j % width if columns == NULL else columns[j % width]
            for k in range(0 if self.held[j % width] else solver.regression.n_predictors):
                solver.dropped[k * solver.regression.design.n_columns + place] |= self.dropped[j]
                solver.infinite[k * solver.regression.design.n_columns + place] |= self.infinite[j]
        return 0
