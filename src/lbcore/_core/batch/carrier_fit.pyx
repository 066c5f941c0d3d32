"""Newton's method for a sparse candidate, which reads only its carriers and its missing rows.

The other rows depend on the base parameters alone, so the base fit's moments stand for them.
"""

from libc.math cimport INFINITY, fabs, hypot, isfinite, sqrt
from libc.string cimport memcpy

from lbcore._core.batch.approach cimport set_border
from lbcore._core.batch.moments cimport Extent
from lbcore._core.kernels.products cimport add_multiple, dot
from lbcore._core.runtime.memory cimport clear, copy

# The polynomial's error may take this share of the distance that `tol` allows; and a higher degree
# is used until it takes only the second share of that.
cdef double ERROR_SHARE = 0.1
cdef double COMFORTABLE_SHARE = 0.1
# Rounding in shared sums must not be magnified by nearly dependent columns, or by taking away the
# rows that hold most of what is known about some parameter.
cdef double LEAST_PIVOT_SHARE = 1e-3
cdef double LEAST_KEPT_SHARE = 0.1
cdef double LEAST_VALUE_SHARE = 1e-3
cdef double FIRST_MOVE = 3  # the most that a step moves a carrier, until it has moved further
cdef double ESCAPE_PACE = 5  # times Newton's step, which would shrink the carriers' loss by e
cdef double VALUE_SLACK = 1e-5  # for a change of degree

cdef enum:
    MOST_STEPS = 40
    MANY_CARRIERS = 512


cdef class CarrierFit:
    """One thread's."""

    def __init__(self, Moments moments, ThreadPool pool):
        self.arena, self.moments, self.pool = Arena(), moments, pool
        self.listed, self.outliers = ListedRows(moments.rows), moments.list_outliers(1)
        self.size = size = moments.width + 1
        self.unit, self.threshold = moments.base.unit(), moments.base.threshold()
        self.dropped = self.arena.flags(size)
        memcpy(self.dropped, moments.base.dropped, size - 1)
        self.step, self.direction = self.arena.doubles(size), self.arena.doubles(size)
        self.scratch = self.arena.doubles(moments.scratch_size())
        self.point = Point(self.arena.doubles(size), self.arena.doubles(size), 0)
        self.hessian = Cholesky(size)

    cdef Outcome run(self, Departures candidate, bint adds_it, bint settles) except? FAILED nogil:
        """Maximise without the candidate's absent rows, and with its column if `adds_it`.

        Unless it `settles` for a result that is close, it gives up as soon as it expects one.
        """
        cdef Py_ssize_t n_iter, size = self.size, last = size - 1
        cdef int degree = 0
        cdef double gain, excess = 0, best = -INFINITY
        cdef bint is_complete, is_last
        self.dropped[last] = not adds_it
        clear(size, self.step)
        self.listed.take_departures(candidate, adds_it)
        for n_iter in range(MOST_STEPS):
            # The first step seldom ends close enough to be worth many carriers' Hessian.
            is_complete = n_iter != 1 or self.listed.n_carriers < MANY_CARRIERS
            _evaluate(self, degree, is_complete)
            if self.point.value >= best - VALUE_SLACK * self.unit:
                best = self.point.value
                gain = _propose(self)
                if not isfinite(gain):
                    return FAILED
                is_last = is_complete and _is_last_step(self, candidate, gain, adds_it)
                if adds_it:
                    _adjust_direction(self, candidate, is_last)
                add_multiple(size, 1, self.direction, self.step)
                if is_last:
                    self.n_iter = n_iter + 1
                    return _finish(self, gain, excess)
            elif n_iter:
                add_multiple(size, -0.5, self.direction, self.direction)
                add_multiple(size, -1, self.direction, self.step)
            else:
                return FAILED
            excess = _excess(self, &degree)
            if not (settles or excess <= 1):
                return FAILED
        return FAILED

    cdef Outcome run_dense(self, Departures candidate, double slope,
                           const double* border) except? FAILED nogil:
        """A quadratic objective needs no carriers, given the candidate's slope at the base fit and
        its row of the Hessian."""
        cdef Py_ssize_t last = self.size - 1
        self.dropped[last], self.n_iter = False, 1
        clear(self.size, self.step)
        self.listed.take_departures(candidate, False)
        _evaluate(self, 0, True)
        self.point.gradient[last] = slope
        set_border(last, border, border[last], self.hessian.matrix())
        cdef double gain = _propose(self)
        copy(self.size, self.direction, self.step)
        return _finish(self, gain, 0) if isfinite(gain) else FAILED


cdef bint is_well_conditioned(Cholesky hessian, Moments moments) noexcept nogil:
    return (hessian.finite and hessian.n_weak == 0 and hessian.least_share >= LEAST_PIVOT_SHARE
            and moments.least_pivot_share(hessian) >= LEAST_KEPT_SHARE)


cdef int _evaluate(CarrierFit self, int degree, bint is_complete) except -1 nogil:
    """Unless it `is_complete`, the Hessian takes the carriers to be like the other rows."""
    cdef double* hessian = self.hessian.matrix()
    self.moments.evaluate(self.step, degree, &self.point, hessian, self.scratch)
    self.outliers.add(self.step, &self.point, hessian, True)
    cdef double left_out = self.listed.add(self.step, &self.point, hessian, is_complete)
    if left_out and self.moments.rows.model.design.intercept:
        add_multiple(self.size * self.size, left_out / self.moments.hessian[0],
                     self.moments.hessian, hessian)
    return 0


cdef double _propose(CarrierFit self) except? -1 nogil:
    """Find Newton's direction and return its gain, which is infinite if there is none to trust."""
    self.hessian.factor(self.pool, self.dropped, False)
    if not is_well_conditioned(self.hessian, self.moments):
        return INFINITY
    copy(self.size, self.point.gradient, self.direction)
    self.hessian.solve(self.direction)
    return dot(self.size, self.point.gradient, self.direction) / 2


cdef bint _is_last_step(CarrierFit self, Departures candidate, double gain,
                        bint adds_it) noexcept nogil:
    """Whether the step is so short that the sums at its end are as good as known."""
    cdef double move = self.moments.longest_move(self.direction)
    if self.moments.rows.model.is_quadratic:
        return True
    if not adds_it:  # only the value is wanted, and the gain is out by at most a share of `move`
        return gain * move <= self.threshold and move < 1
    if candidate.escape:
        return gain <= self.threshold
    move += fabs(self.direction[self.size - 1]) * candidate.largest
    return move * move * self.unit <= self.threshold


cdef void _adjust_direction(CarrierFit self, Departures candidate, bint is_last) noexcept nogil:
    """A few carriers' likelihood is far from quadratic."""
    cdef Py_ssize_t last = self.size - 1
    cdef double move = fabs(self.direction[last]) * candidate.largest
    cdef double allowed = max(FIRST_MOVE, fabs(self.step[last]) * candidate.largest)
    if candidate.escape:
        self.direction[last] = 0 if is_last else candidate.escape * min(
            ESCAPE_PACE * fabs(self.direction[last]), allowed / candidate.largest)
    elif move > allowed and not is_last:
        add_multiple(self.size, allowed / move - 1, self.direction, self.direction)


cdef double _excess(CarrierFit self, int* degree) noexcept nogil:
    """Raise the degree as the step needs, and return the error as a share of what is allowed."""
    cdef Py_ssize_t last = self.size - 1
    cdef Extent step = self.moments.extent(self.step)
    # The Hessian's error is about the gradient's over the step's length.
    cdef double allowed = ERROR_SHARE * sqrt(2 * self.threshold) * min(
        1.0, hypot(step.along, step.across) / sqrt(self.unit))
    # An error moves this fit further than the base fit, since less is known about its parameters.
    cdef double kept = self.moments.least_pivot_share(self.hessian)
    if not self.dropped[last]:
        kept /= self.hessian.diagonals[last] * self.hessian.reciprocals[last] ** 2
    allowed *= sqrt(kept)
    while (degree[0] < self.moments.top_degree
           and self.moments.error(step, degree[0]) > COMFORTABLE_SHARE * allowed):
        degree[0] += 1
    cdef double error = self.moments.error(step, degree[0])
    return error / allowed if error else 0


cdef Outcome _finish(CarrierFit self, double gain, double excess) noexcept nogil:
    copy(self.size, self.moments.origin.params, self.point.params)
    add_multiple(self.size, 1, self.step, self.point.params)
    clear(self.size, self.point.gradient)
    self.point.value += gain
    if not fabs(self.point.value) > LEAST_VALUE_SHARE * fabs(self.moments.origin.value):
        return FAILED
    return EXACT if excess <= 1 else CLOSE
