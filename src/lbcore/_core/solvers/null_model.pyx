"""The model with no columns, which a fit's statistics are compared with."""

from libc.math cimport NAN, isnan

from lbcore._core.design.base cimport Design
from lbcore._core.objectives.base cimport full_loglik
from lbcore._core.objectives.parts cimport Solution
from lbcore._core.objectives.regression cimport Regression
from lbcore._core.runtime.memory cimport to_array
from lbcore._core.solvers.base cimport INVALID


cdef class NullModel:
    """`new_solver()` is called only if the objective does not know the null model's value.

    If it `follows_rows`, it is turned to the rows of each fit that it is asked about.
    """

    def __init__(self, new_solver, bint follows_rows=False):
        self.new_solver, self.follows_rows = new_solver, follows_rows

    def beside(self, Solver solver):
        """The null log-likelihood, and the statistics of the solver's result."""
        cdef Py_ssize_t count = 0
        if solver.objective.statistics is not None:
            count = solver.objective.statistics.count
        cdef double* out = solver.arena.doubles(count)
        cdef Solver narrowed = solver.narrowed
        with nogil:
            self.measure(solver)
            self.write_statistics(narrowed, out)
        return self.loglik, to_array(out, count).tolist()

    cdef int measure(self, Solver solver) except -1 nogil:
        if self.is_known:
            return 0
        self.constant, self.value = solver.objective.constant(), solver.null_value
        if isnan(self.value):
            if self.solver is None:
                with gil:
                    self.solver = self.new_solver()
            if self.follows_rows:
                _take_rows(<Regression>self.solver.objective, (<Regression>solver.objective).design)
            self.value = _maximum(self.solver)
        self.loglik, self.is_known = full_loglik(solver.objective, self.value, self.constant), True
        return 0

    cdef int write_statistics(self, Solver solver, double* out) except -1 nogil:
        """Call `measure` first."""
        cdef const double* params = solver.current.params
        cdef Solution at = Solution(params, solver.current.value + solver.penalty(params),
                                    self.value)
        if solver.objective.statistics is None:
            return 0
        if solver.objective.ancillary is not None:
            self.solver.objective.ancillary.move_to(solver.objective.ancillary.value)
            self.solver.owns_ancillary = False
            at.null_value = _maximum(self.solver)
            self.solver.owns_ancillary = True
        return solver.objective.statistics.write(at, out)


cdef int _take_rows(Regression objective, Design other) except -1 nogil:
    objective.design.select(other.first, other.rows, other.n_rows)
    return objective.restart()


cdef double _maximum(Solver solver) except? -1 nogil:
    solver.run(NULL)
    if solver.status == INVALID:
        return NAN
    return solver.current.value + solver.penalty(solver.current.params)
