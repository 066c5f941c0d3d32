"""Solvers for an objective that can have several maxima, as Firth's can.

The penalty outweighs the likelihood's concavity only where some row's predictor is poorly
determined. The other maxima mostly lie at larger estimates, where such a row no longer counts.
"""

from lbcore._errors import InputError

from libc.math cimport isfinite
from libc.stdint cimport int32_t, uint64_t

from lbcore._core.kernels.products cimport add_multiple
from lbcore._core.linalg.cholesky cimport Cholesky
from lbcore._core.objectives.base cimport Moves, Objective
from lbcore._core.objectives.regression cimport Regression
from lbcore._core.runtime.memory cimport clear, copy
from lbcore._core.solvers.auto cimport Auto
from lbcore._core.solvers.base cimport CONVERGED, INVALID, RUNNING, Solver
from lbcore._core.solvers.newton cimport Newton

# Of a row's predictor. The logistic objective is concave up to 2, and simulations showed no second
# maximum below 6.
cdef double SAFE_VARIANCE = 4
# A start is a multiple of the estimates, with each whitened parameter moved by up to `SCATTER`.
cdef double LARGEST_MULTIPLE = 4
# Starts beyond the usual number go farther.
cdef double SCATTER = 5
cdef double SCOUT_TOL = 1e-6

cdef enum:
    N_STARTS = 8
    SCOUT_MAX_ITER = 100
    SMALL_ENTRIES = 20_000


cdef class Scout(Auto):
    """Climbs from fixed, scattered starts around the maximum that another solver has reached."""

    cdef Regression whole
    cdef Cholesky spread
    cdef double* centre
    cdef double* start
    cdef uint64_t draws

    def __init__(self, Objective objective):
        Auto.__init__(self, objective, tol=SCOUT_TOL, max_iter=SCOUT_MAX_ITER)
        self.warm = True  # or a poor start would be left for the default
        self.whole = objective.whole
        self.spread = Cholesky(self.size)
        self.centre = self.arena.doubles(2 * self.size)
        self.start = self.centre + self.size

    @property
    def is_small(self):
        return _is_small(self)

    def maxima(self, Solver solver, Py_ssize_t n_starts):
        """The value and the parameters that each start leads to; none if they are not needed."""
        cdef Py_ssize_t k
        cdef bint is_found
        with nogil:
            n_starts *= self.has_doubts(solver)
        found = []
        for k in range(n_starts):
            with nogil:
                is_found = self.climb(k)
            if is_found:
                found.append((self.value, self.params))
        return found

    cdef bint has_doubts(self, Solver solver) except -1 nogil:
        """Take up the solver's point, and say if a bound on the predictors' variances is large."""
        cdef Py_ssize_t j
        cdef double variance = 0
        cdef Moves moves
        self.draws = 0
        copy(self.size, solver.current.params, self.centre)
        copy(self.size, self.centre, self.trial.params)
        self.objective.evaluate(&self.trial, self.spread.matrix())
        self.objective.factor(self.spread, solver.dropped, False)
        for j in range(self.size if isfinite(self.trial.value) else 0):
            clear(self.size, self.start)
            self.start[j] = 1
            self.spread.backward(j + 1, self.start)
            self.objective.moves(self.start, &moves)
            variance += moves.largest * moves.largest
        return variance > SAFE_VARIANCE

    cdef bint climb(self, Py_ssize_t attempt) except -1 nogil:
        """Say whether the next start leads to a maximum. The first is a plain multiple."""
        cdef Py_ssize_t j
        cdef double multiple = LARGEST_MULTIPLE
        clear(self.size, self.start)
        if attempt:
            multiple = 1 + (LARGEST_MULTIPLE - 1) * abs(self.draw())
            for j in range(self.size):
                self.start[j] = SCATTER * (1 + attempt // N_STARTS / 2.0) * self.draw()
            self.spread.backward(self.size, self.start)
        add_multiple(self.size, multiple, self.centre, self.start)
        self.run(self.start)
        return self.status == CONVERGED

    cdef double draw(self) noexcept nogil:
        """Uniform between -1 and 1, by a linear congruential generator."""
        self.draws = self.draws * 6364136223846793005ULL + 1442695040888963407ULL
        return <int32_t>(self.draws >> 32) / 2147483648.0


cdef inline bint _is_small(Scout self) noexcept nogil:
    return self.whole.design.n_rows * self.whole.size <= SMALL_ENTRIES


cdef class _MultistartAuto(Auto):
    """On a small problem, leaps to any higher maximum that its scout finds."""

    cdef Scout scout

    def __init__(self, Objective objective, **options):
        Auto.__init__(self, objective, **options)
        self.scout = Scout(objective)

    def solve(self, start=None):
        Auto.solve(self, start)
        _refuse_singular_start(self)

    cdef int iterate(self, bint has_start) except -1 nogil:
        cdef bint was_warm = self.warm
        Auto.iterate(self, has_start)
        # A caller's own start chooses the maximum. Guesses for a pinned objective are ours.
        if has_start and not was_warm and self.scout.whole is self.objective:
            return 0
        while self.status == CONVERGED and self.n_iter < self.max_iter and self.finds_higher():
            copy(self.size, self.scout.current.params, self.current.params)
            self.n_iter += 1
            self.status = RUNNING
            self.warm = True
            Auto.iterate(self, True)
            self.warm = was_warm
        return 0

    cdef bint finds_higher(self) except -1 nogil:
        cdef Py_ssize_t k
        cdef double enough = self.current.value + SCOUT_TOL + 10 * self.threshold() + self.noise()
        for k in range(N_STARTS if _is_small(self.scout) and self.scout.has_doubts(self) else 0):
            if self.scout.climb(k) and self.scout.current.value > enough:
                return True
        return False


cdef class _CheckedNewton(Newton):
    def solve(self, start=None):
        Newton.solve(self, start)
        _refuse_singular_start(self)


MULTISTART_SOLVERS = {"auto": _MultistartAuto, "newton": _CheckedNewton}


cdef int _refuse_singular_start(Solver solver) except -1:
    """Raise if it was the penalty alone that was not finite. Other faults lie in the table."""
    cdef Py_ssize_t j
    # A null model has no column to cancel an offset with, and must not stop a fit that has.
    if solver.status != INVALID or solver.size == solver.objective.null_size:
        return 0
    cdef double* information = solver.hessian.matrix()
    with nogil:
        solver.objective.log_likelihood(&solver.current, information)
    cdef double total = solver.current.value
    for j in range(solver.size):
        total += information[j * (solver.size + 1)]
    if isfinite(total):
        raise InputError(
            "firth=True needs the information to have an inverse at the start, but a very large "
            "offset or start, or very unequal weights, leave too few rows that count; check that "
            "offset is on the scale of the linear predictor, or pass a start that cancels it")
    return 0
