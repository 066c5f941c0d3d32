"""Whether a finite maximum exists, and if not, which parameters are infinite.

Let d solve H d = g, with H the Hessian of any subset of the rows. If d moves no row of the subset
by 1 or more, the rows' slopes can be corrected into positive weights under which the signed rows
sum to zero, and that rules out separation. Under separation the moves stay near 1 however small
the gain, and d settles on a direction along which no row gets worse.
"""

from lbcore._core.runtime import tolerances

from libc.math cimport INFINITY, exp, fabs, sqrt
from libc.string cimport memchr

from lbcore._core.kernels.products cimport add_multiple
from lbcore._core.objectives.base cimport Moves, row_loss
from lbcore._core.runtime.memory cimport clear, copy
from lbcore._core.solvers.base cimport CONVERGED, MAX_ITER, RUNNING, SEPARATED

cdef double CERTAIN_MOVE = 0.4
SETTLED_GAIN = tolerances.SETTLED_GAIN
# A wrong move this small beside the right ones is rounding.
cdef double WRONG_SHARE = 1e-6
cdef double INEXACT_WRONG_SHARE = tolerances.INEXACT_WRONG_SHARE
# Where the basis has had to follow the saturation, rows with tiny entries decide.
cdef double REFINED_SETTLED_GAIN = 1e-15
cdef double REFINED_WRONG_SHARE = 1e-13
# Curvature has vanished if moving a row by 1 costs less than this: at a weak pivot; at any other.
cdef double VANISHED = 1e-3
cdef double FLAT = 1e-7
cdef double UNCHANGED = 1e-10
cdef double NO_GAIN = tolerances.NO_GAIN
# A slight step changes a variance by this factor only if saturated rows determine it.
cdef double UNSTEADY = 1.3
cdef double NAMED_SHARE = 1e-4
# Of the largest move, for a column whose rows weigh too little to be named by that share.
cdef double LIGHT_SHARE = 0.1

cdef enum:
    MOST_STALLS = 12


cdef class SeparationTest:
    def __init__(self, Py_ssize_t size):
        self.size = size
        self.arena = Arena()
        self.probe = self.arena.doubles(4 * size)
        self.escape = self.probe + size
        self.slight = self.escape + size
        self.part = self.slight + size
        self.held = self.arena.flags(size)

    cdef void reset(self) noexcept nogil:
        self.has_escape = self.is_early = self.is_refined = False
        self.least_gain, self.n_stalls = INFINITY, 0

    cdef bint certifies(self, Solver solver, Solver witness, const double* anchor) except -1 nogil:
        """Whether the witness's Hessian, factored at `anchor`, proves that a maximum exists."""
        cdef Moves step, travel
        cdef double self_concordance = witness.objective.self_concordance
        if witness.hessian.n_weak:
            return False
        copy(self.size, solver.current.gradient, self.probe)
        witness.hessian.solve(self.probe)
        witness.objective.moves(self.probe, &step)
        step.largest *= self_concordance
        if witness is not solver:
            step.largest *= witness.objective.subsampling.inflation
        if not step.largest < CERTAIN_MOVE:
            return False
        copy(self.size, solver.current.params, self.probe)
        add_multiple(self.size, -1, anchor, self.probe)
        witness.objective.moves(self.probe, &travel)
        return step.largest * exp(self_concordance * travel.largest) < CERTAIN_MOVE

    cdef Status judge(self, Solver solver, double gain, bint exact,
                      bint stuck) except? INVALID nogil:
        """Judge by the solver's direction, which is Newton's at the current point."""
        cdef double unit = row_loss(solver.objective)
        cdef double share = (INEXACT_WRONG_SHARE if stuck or not exact
                             else REFINED_WRONG_SHARE if self.is_refined else WRONG_SHARE)
        cdef bint has_weak = exact and solver.hessian.n_weak > 0
        if stuck and gain > max(solver.noise(), solver.threshold()):
            return MAX_ITER
        cdef bint at_rest = is_at_rest(solver, gain)
        if at_rest and not has_weak:
            return CONVERGED
        if gain <= SETTLED_GAIN * unit and memchr(self.held, True, self.size):
            return SEPARATED
        if gain > (REFINED_SETTLED_GAIN if self.is_refined else SETTLED_GAIN) * unit and not stuck:
            return RUNNING
        if self.is_early and not stuck:
            self.is_early = False
            return RUNNING
        if solver.factor_bound():
            return RUNNING
        if not at_rest:
            copy(self.size, solver.direction, self.escape)
            self.has_escape = True
            if (_separates(self, solver, solver.direction, share)
                    or _separates(self, solver, solver.current.params, 0)):
                _name_infinite(self, solver)
                return SEPARATED
            if exact and _has_stalled(self, solver, gain):
                return SEPARATED if _names_unsteady(self, solver) else CONVERGED
            if not stuck:
                return RUNNING
        if has_weak and _curvature_has_vanished(self, solver):
            return SEPARATED
        return CONVERGED if at_rest else MAX_ITER

    cdef bint holds(self, Solver solver) except -1 nogil:
        """Stop moving a parameter whose curvature has sunk into rounding as its rows saturated.
        The fit would creep, or find a maximum in that rounding."""
        cdef Py_ssize_t j
        for j in range(self.size):
            if _has_vanished(self, solver, j):
                self.held[j] = solver.dropped[j] = True
                return True
        return False

    cdef int conclude(self, Solver solver, bint has_hessian) except -1 nogil:
        """Once there is a status, flag the parameters that rest on saturated rows alone."""
        cdef Py_ssize_t j
        cdef bint is_separated = False
        if has_hessian and solver.status == SEPARATED:
            _names_unsteady(self, solver)
            # A variance can be steady and still rest on rounding, or on saturated rows that the
            # direction does not move.
            for j in range(self.size):
                if solver.hessian.weak[j] or self.is_refined or not solver.infinite[j]:
                    _names_flat(self, solver, j)
        elif has_hessian and solver.status == CONVERGED and self.is_refined:
            # A maximum that rounding in the slopes could move so far is not one.
            for j in range(self.size):
                solver.direction[j] = sqrt(row_loss(solver.objective) * solver.hessian.blur[j])
            solver.hessian.solve(solver.direction)
            is_separated = _names_unsteady(self, solver)
        for j in range(self.size):
            if self.held[j]:
                self.held[j], solver.dropped[j], is_separated = False, False, True
        if is_separated and solver.status == CONVERGED:
            solver.status = SEPARATED
        return 0


cdef inline double _no_gain(Solver solver) noexcept nogil:
    return NO_GAIN * solver.objective.total_weight * solver.objective.scales.loss


cdef bint _has_stalled(SeparationTest self, Solver solver, double gain) noexcept nogil:
    """Whether the gain has long been mere rounding, so that the direction will not settle."""
    self.n_stalls += self.least_gain / 2 < gain <= _no_gain(solver)
    self.least_gain = min(self.least_gain, gain)
    return self.n_stalls > MOST_STALLS


cdef bint _names_unsteady(SeparationTest self, Solver solver) except -1 nogil:
    """Flag the caller's parameters whose variances change along the solver's direction."""
    cdef Py_ssize_t j
    cdef bint is_named = False
    if self.further is None:
        with gil:
            self.further = Cholesky(self.size)
    copy(self.size, solver.current.params, solver.trial.params)
    add_multiple(self.size, 1, solver.direction, solver.trial.params)
    solver.objective.evaluate(&solver.trial, self.further.matrix())
    solver.objective.factor(self.further, solver.dropped, False)
    _write_variances(solver, self.further, self.further.matrix(), self.part)
    _write_variances(solver, solver.hessian, self.further.matrix(), self.probe)
    for j in range(self.size if self.further.finite else 0):
        if max(self.part[j], self.probe[j]) > UNSTEADY * min(self.part[j], self.probe[j]):
            solver.infinite[j] = is_named = True
    return is_named


cdef int _write_variances(Solver solver, Cholesky hessian, double* room,
                          double* variances) except -1 nogil:
    cdef Py_ssize_t j
    hessian.invert(room)
    solver.objective.units.matrix_to_caller(room, True)
    for j in range(solver.size):
        variances[j] = room[j * (solver.size + 1)]
    return 0


cdef bint is_at_rest(Solver solver, double gain) except -1 nogil:
    """Whether Newton's direction, with its gain, moves no row far."""
    cdef Moves moves
    solver.objective.moves(solver.direction, &moves)
    return moves.largest * solver.objective.self_concordance < CERTAIN_MOVE or _is_rounding(solver,
                                                                                            gain)


cdef bint _is_rounding(Solver solver, double gain) noexcept nogil:
    """Even a direction that changes no parameter moves a saturated row with an enormous entry.

    If it has any gain, that row's curvature may be what keeps it so small.
    """
    cdef Py_ssize_t j
    for j in range(solver.size):
        if fabs(solver.direction[j]) > UNCHANGED * fabs(solver.current.params[j]):
            return False
    return gain <= _no_gain(solver)


cdef bint _separates(SeparationTest self, Solver solver, const double* direction,
                     double share) except -1 nogil:
    """Whether no row gets worse along the direction's unpenalised part, left in `probe`."""
    cdef Py_ssize_t j
    cdef Moves moves
    cdef double typical_move = 0
    for j in range(self.size):
        self.probe[j] = direction[j] if solver.objective.penalty.ridge[j] == 0 else 0
        typical_move = max(typical_move, fabs(self.probe[j]))
    solver.objective.moves(self.probe, &moves)
    # One enormous entry moves its row far while all the others object by very little.
    return (moves.largest * solver.objective.self_concordance >= CERTAIN_MOVE
            and moves.wrong <= share * min(moves.largest, typical_move))


cdef bint _curvature_has_vanished(SeparationTest self, Solver solver) except -1 nogil:
    cdef Py_ssize_t j
    cdef bint vanished = False
    for j in range(self.size):
        vanished |= _has_vanished(self, solver, j)
    if vanished and self.has_escape:
        copy(self.size, self.escape, self.probe)
        _name_infinite(self, solver)
    return vanished


cdef bint _has_vanished(SeparationTest self, Solver solver, Py_ssize_t j) except -1 nogil:
    return solver.hessian.weak[j] and _names_flat(self, solver, j)


cdef bint _names_flat(SeparationTest self, Solver solver, Py_ssize_t j) except -1 nogil:
    """Tell a parameter with no curvature because its rows have saturated, and name those that go
    with it, from one of nearly dependent columns."""
    cdef Py_ssize_t k
    cdef Moves moves
    cdef double least = (VANISHED if solver.hessian.weak[j] else FLAT) * row_loss(solver.objective)
    if solver.dropped[j] or solver.objective.penalty.ridge[j] > 0:
        return False
    clear(self.size, self.probe)
    self.probe[j] = 1
    solver.hessian.solve(self.probe)
    cdef double curvature = 1 / self.probe[j]
    if not (solver.hessian.weak[j] or curvature < least):
        return False
    for k in range(self.size):
        self.probe[k] *= curvature
    solver.objective.moves(self.probe, &moves)
    moves.largest /= solver.objective.scales.move
    if not curvature < least * moves.largest * moves.largest:
        return False
    _name_infinite(self, solver)
    return True


cdef int _name_infinite(SeparationTest self, Solver solver) except -1 nogil:
    """Flag the caller's parameters that the direction in `probe` changes."""
    cdef Py_ssize_t j
    cdef Moves moves
    solver.objective.moves(self.probe, &moves)
    cdef double least = (NAMED_SHARE * moves.largest / solver.objective.scales.move
                         * sqrt(row_loss(solver.objective)))
    for j in range(self.size):
        least = max(least, NAMED_SHARE * _reach(self, solver, j))
    for j in range(self.size):
        self.slight[j] = self.probe[j] if _reach(self, solver, j) <= least else 0
        self.probe[j] -= self.slight[j]
    _name_light(self, solver, 0, self.size, LIGHT_SHARE * moves.largest)
    solver.objective.units.uncenter(self.probe)
    for j in range(self.size):
        solver.infinite[j] |= _reach(self, solver, j) > least
    return 0


cdef int _name_light(SeparationTest self, Solver solver, Py_ssize_t start, Py_ssize_t stop,
                     double least_move) except -1 nogil:
    """Find by halving the `slight` changes that move some row far, and put them back in `probe`."""
    cdef Moves moves
    clear(self.size, self.part)
    copy(stop - start, self.slight + start, self.part + start)
    solver.objective.moves(self.part, &moves)
    if not moves.largest > least_move:
        return 0
    if stop - start == 1:
        self.probe[start], solver.infinite[start] = self.slight[start], True
        return 0
    _name_light(self, solver, start, (start + stop) // 2, least_move)
    return _name_light(self, solver, (start + stop) // 2, stop, least_move)


cdef inline double _reach(SeparationTest self, Solver solver, Py_ssize_t j) noexcept nogil:
    return fabs(self.probe[j]) * sqrt(solver.bound.diagonal(j))
