"""The fit of a coarse copy of many dense columns. It ends close to the real fit's maximum, and its
Hessian, which is never formed, then gives the real fit Newton's directions."""

from libc.math cimport INFINITY, log

from lbcore._core.objectives.coarsening cimport subsample_hessian_cost
from lbcore._core.runtime.memory cimport copy
from lbcore._core.solvers.conjugate cimport conjugate_gradients
from lbcore._core.solvers.search cimport search
from lbcore._core.solvers.separation cimport is_at_rest

# For each parameter, about the gain between the copy's maximum and the real one.
cdef double COARSE_GAIN = 1e-7
# How much more rounding the copy's value has than the real one.
cdef double COARSE_NOISE = 1e5
# The most that a step by the copy's Hessian shrinks the gain, and the least that is asked of it.
cdef double BEST_REDUCTION = 1e-8
cdef double GOAL_SHARE = 0.125
# The evaluations that go with a Hessian, and the cost of one in passes over the copy.
cdef double EVALUATIONS = 10
cdef double SPEEDUP = 3
# The real fit goes on until the ridge proves that no more than so many times `tol` is left.
cdef double PROVED_TOLS = 100

cdef enum:
    TRIES = 6
    LEAST_TRIAL = 16
    MOST_STEPS = 500
    # What is left to do once a subsample's Hessian has been formed.
    SAMPLED_STEPS = 14
    # The rows' curvatures change most in the first steps.
    RENEWAL = 4


cdef class Rehearsal(Solver):
    """It shares the real solver's objective, and turns that to the copy only within a call."""

    def __init__(self, Solver real):
        Solver.__init__(self, real.objective, max_iter=MOST_STEPS,
                        tol=max(real.tol, COARSE_GAIN * real.size))
        self.coarsening, self.secants = Coarsening(real.objective), Secants(real.size)
        self.real_tol, self.needs_proof = real.tol, not real.loose_tol
        self.budget = SPEEDUP * (real.objective.hessian_cost + EVALUATIONS)

    cdef bint climb(self, double* params, Preconditioner hessian, bint may_sample) except -1 nogil:
        """Improve `params`, building on the Hessian of a subsample or None. Say whether it has
        reached the top at a pace that beats forming Hessians, of a subsample if it `may_sample`."""
        self.n_iter = 0
        copy(self.size, params, self.current.params)
        self.coarsening.turn(True)
        try:
            return _climb(self, hessian, may_sample)
        finally:
            self.coarsening.turn(False)
            copy(self.size, self.current.params, params)

    cdef bint guide(self, Solver real, double gain) except -1 nogil:
        """Set the real solver's direction, which has about this gain; say whether that has paid."""
        cdef double reduction = max(GOAL_SHARE * real.threshold() / gain, BEST_REDUCTION)
        self.coarsening.turn(True)
        try:
            return conjugate_gradients(real, self.secants, reduction, <Py_ssize_t>min(
                self.budget, self.max_iter)) or self.budget == INFINITY
        finally:
            self.coarsening.turn(False)

    cdef double hidden_gain(self, Solver real) noexcept nogil:
        """A share of what could be left in directions that no step has tried, if nothing but the
        ridge curves them."""
        cdef Py_ssize_t j
        cdef double most = 0
        for j in range(self.size if self.is_held_by_ridge else 0):
            if self.objective.penalty.ridge[j] > 0:
                most += real.current.gradient[j] / self.objective.penalty.ridge[j] * (
                    real.current.gradient[j] / 2)
        return most / PROVED_TOLS

    cdef bint certifies(self, Solver real, double gain) except -1 nogil:
        """Whether a maximum exists. Under a ridge only the intercepts could be infinite."""
        if not self.is_held_by_ridge:
            return False
        self.coarsening.turn(True)
        try:
            return is_at_rest(real, gain)
        finally:
            self.coarsening.turn(False)

    cdef double noise(self) noexcept nogil:
        return COARSE_NOISE * Solver.noise(self)


cdef bint _climb(Rehearsal self, Preconditioner hessian, bint may_sample) except -1 nogil:
    cdef double gain, least_gain = INFINITY, earlier_gain = INFINITY
    if not self.evaluate(&self.current, False):
        return False
    if hessian is not None:
        self.secants.reset(hessian, False)
    elif self.coarsening.approximate(self.current.params):
        self.secants.reset(self.coarsening.approximation, True)
    else:
        return False
    while self.n_iter < self.max_iter:
        gain = self.propose(self.secants)
        if 0 <= gain <= self.threshold():
            break
        least_gain = min(least_gain, gain)
        if self.n_iter & (self.n_iter - 1) == 0:
            if _is_too_slow(self, earlier_gain, least_gain, may_sample):
                return False
            earlier_gain = least_gain
        if hessian is None and self.n_iter == RENEWAL:
            if not self.coarsening.approximate(self.current.params):
                return False
            self.propose(self.secants)
        if not search(self, TRIES, False, False):
            return False
        self.accept()
        self.secants.learn(&self.trial, &self.current)
    self.is_held_by_ridge = self.needs_proof and self.coarsening.is_held_by_ridge()
    return True


cdef bint _is_too_slow(Rehearsal self, double earlier_gain, double gain,
                       bint may_sample) noexcept nogil:
    """At the pace of the later half of the steps, which began with the earlier gain."""
    cdef double halves_left = log(gain / (self.real_tol * self.unit())) / log(earlier_gain / gain)
    cdef double budget = self.budget, least_trial = max(<double>LEAST_TRIAL, self.budget / 8)
    if may_sample:
        budget = SPEEDUP * subsample_hessian_cost(self.objective) + SAMPLED_STEPS
        least_trial = RENEWAL
    return self.n_iter >= least_trial and self.n_iter * max(halves_left / 2, 1) > budget
