"""The loop of the named methods. Each is its published iteration, with nothing mixed in."""

from libc.math cimport INFINITY
from libc.string cimport memcpy

from lbcore._core.objectives.base cimport Objective
from lbcore._core.solvers.base cimport (
    CONVERGED, DIVERGED, INVALID, MAX_ITER, RUNNING, SEPARATED, Status)

cdef enum:
    CHECK_MAX_ITER = 1000
    # Under separation a fixed bound would crawl on to any limit.
    STEPS_BEFORE_SUSPICION = 1000


cdef class Published(Solver):
    def __init__(self, Objective objective, **options):
        Solver.__init__(self, objective, **options)
        self.needs_exact_bound = True
        self.convergence_check = Auto(objective, tol=self.tol, max_iter=0)
        self.convergence_check.hessian = self.hessian

    cdef int begin(self) except -1 nogil:
        """Work done once, after the bound is factored."""
        return 0

    cdef double plan(self) except? -1 nogil:
        """Set `direction`, and return a gain that is no more than the gain left."""
        return 0

    cdef bint advance(self) except -1 nogil:
        """Evaluate the next point as `trial`, and say whether there is one."""
        return self.try_step(1, self.needs_hessian)

    cdef int iterate(self, bint has_start) except -1 nogil:
        cdef double estimate, share = 1, summit = -INFINITY
        cdef Status truth
        if not _open(self, has_start):
            self.status = INVALID
            return 0
        while self.status == RUNNING:
            estimate = self.plan()
            if estimate <= share * self.threshold() and _has_reached(self, summit):
                truth = _consult(self, 0)
                if _restores_columns(self):
                    continue
                if truth == CONVERGED:
                    self.status = CONVERGED
                    return 0
                if self.convergence_check.gain <= self.threshold():
                    # One enormous entry's curvature can hide all that the other rows have to gain.
                    truth, summit = _outcome(self), self.convergence_check.current.value
                    if truth != CONVERGED or _has_reached(self, summit):
                        self.status = CONVERGED if truth == CONVERGED else MAX_ITER
                        return _close(self, truth)
                else:
                    # The method's own estimate can be a hundredth of the truth.
                    share = 0.9 * estimate / self.convergence_check.gain
            if self.n_iter >= self.max_iter:
                self.status = MAX_ITER
            elif self.n_iter == STEPS_BEFORE_SUSPICION and _outcome(self) == SEPARATED:
                return _close(self, SEPARATED)
            elif self.advance():
                self.accept()
            elif self.status == RUNNING:
                self.status = DIVERGED
        return _close(self, _outcome(self))


cdef inline bint _has_reached(Published self, double value) noexcept nogil:
    return self.current.value >= value - self.threshold() - self.noise()


cdef bint _open(Published self, bint has_start) except -1 nogil:
    self.factor_bound()
    if self.evaluate(&self.current, self.needs_hessian):
        self.record()
    elif has_start and self.max_iter > 0 and self.evaluate(&self.trial, self.needs_hessian):
        # No iteration is defined where the likelihood underflows; any finite point is a rise.
        self.current.value = -INFINITY
        self.record()
        self.accept()
    else:
        return False
    self.begin()
    return True


cdef Status _consult(Published self, Py_ssize_t max_iter) except? INVALID nogil:
    self.convergence_check.max_iter = max_iter
    self.convergence_check.wants_hessian = self.wants_hessian and max_iter == 0
    self.convergence_check.run(self.current.params)
    return self.convergence_check.status


cdef bint _restores_columns(Published self) noexcept nogil:
    """Take back any column that the convergence check has found not to be aliased."""
    cdef Py_ssize_t j
    cdef bint is_restored = False
    for j in range(self.size):
        if self.dropped[j] and not self.convergence_check.dropped[j]:
            self.dropped[j], is_restored = False, True
    return is_restored


cdef Status _outcome(Published self) except? INVALID nogil:
    """How the default method would end, going on from here."""
    return _consult(self, CHECK_MAX_ITER if self.max_iter else 0)


cdef int _close(Published self, Status truth) except -1 nogil:
    if truth == SEPARATED:
        self.status = SEPARATED
        memcpy(self.infinite, self.convergence_check.infinite, self.size)
    if self.wants_hessian:
        self.evaluate(&self.current, True)
        self.objective.factor(self.hessian, self.dropped, False)
    return 0
