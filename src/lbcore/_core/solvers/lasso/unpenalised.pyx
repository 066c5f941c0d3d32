"""Aliasing and separation under a penalty.

A penalty that grows without limit bars every direction that touches its column. So the maximum
is missing exactly when it is missing from the plain fit of the unpenalised columns.
"""

from libc.string cimport memcpy

from lbcore._core.objectives.regression cimport Regression
from lbcore._core.solvers.base cimport SEPARATED

cdef enum:
    HELD = 1
    DROPPED = 2
    INFINITE = 4


cdef class UnpenalisedFit(Auto):
    """The plain fit, with the penalised columns held at zero."""

    def __init__(self, Regression objective):
        Auto.__init__(self, objective.identified, tol=1e-10, max_iter=1000)
        self.held = self.arena.flags(self.size)
        self.warm = True  # a subsample's fit would not hold the columns

    cdef int iterate(self, bint has_start) except -1 nogil:
        memcpy(self.dropped, self.held, self.size)
        return Auto.iterate(self, has_start)

    cdef int check(self, Penalised solver, const Py_ssize_t* columns) except -1 nogil:
        """Set the solver's flags. Our column j is its `columns[j]`, or its j if that is NULL."""
        cdef Py_ssize_t j
        cdef const Py_ssize_t* column = solver.objective.column
        cdef unsigned char* by_column = <unsigned char*>solver.work
        for j in range(solver.size):
            by_column[column[j]] = 0 if solver.is_free(j) else HELD
        for j in range(self.size):
            self.held[j] = by_column[_place(self, j, columns)] == HELD
        self.run(NULL)
        solver.is_separated = self.status == SEPARATED
        for j in range(self.size):
            if not self.held[j]:
                by_column[_place(self, j, columns)] |= (DROPPED * self.dropped[j]
                                                        + INFINITE * self.infinite[j])
        for j in range(solver.size):
            solver.dropped[j] |= by_column[column[j]] & DROPPED != 0
            solver.infinite[j] |= by_column[column[j]] & INFINITE != 0
        # Thresholds share the intercept's column, but each is infinite by itself.
        if solver.objective.null_size > solver.regression.n_predictors:
            memcpy(solver.infinite, self.infinite, solver.objective.null_size)
        return 0


cdef inline Py_ssize_t _place(UnpenalisedFit self, Py_ssize_t j,
                              const Py_ssize_t* columns) noexcept nogil:
    return self.objective.column[j] if columns == NULL else columns[self.objective.column[j]]
