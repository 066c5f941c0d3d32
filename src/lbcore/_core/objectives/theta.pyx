"""The negative binomial's theta, by Newton's method on its logarithm with the means held."""

from libc.math cimport INFINITY, NAN, copysign, exp, fabs, isfinite

from lbcore._core.objectives.parts cimport ThetaPoint

cdef double LONGEST_STEP = 2
# Newton's steps towards an infinite theta have a length of 1.
cdef double TRUSTED_STEP = 0.9

cdef enum:
    MOST_STEPS = 100
    MOST_CUTS = 40


cdef class Theta(Ancillary):
    """An infinite theta is the Poisson model. It is a maximum if the counts vary no more than
    Poisson's would."""

    def __init__(self, owner, RowSums sums):
        self.sums, self.value = sums, INFINITY

    cdef int move_to(self, double value) except -1 nogil:
        self.value = value
        return self.sums.set_theta(value)

    cdef int reset(self) except -1 nogil:
        return self.move_to(INFINITY)

    cdef double forecast(self, const double* params) except? -1 nogil:
        cdef ThetaPoint here
        self.sums.at_theta(params, &here)
        if self.value == INFINITY:
            return NAN if here.sums.excess > 0 else INFINITY
        cdef double slope = self.value * here.sums.slope, curvature = _curvature(self, &here)
        if not fabs(slope) < TRUSTED_STEP * curvature:
            return NAN
        return self.value * exp(slope / curvature)

    cdef bint improve(self, const double* params, double threshold, double noise) except -1 nogil:
        cdef ThetaPoint here
        cdef double first = self.value
        cdef int _
        self.sums.at_theta(params, &here)
        for _ in range(MOST_STEPS):
            if not (_leaves_poisson(self, params, &here, threshold, noise) if self.value == INFINITY
                    else _steps(self, params, &here, threshold, noise)):
                break
        self.information = here.sums.curvature
        return self.value != first


cdef inline double _curvature(Theta self, ThetaPoint* here) noexcept nogil:
    """In the logarithm of theta."""
    return self.value * (self.value * here.sums.curvature - here.sums.slope)


cdef bint _leaves_poisson(Theta self, const double* params, ThetaPoint* here, double threshold,
                          double noise) except -1 nogil:
    """By a step of Fisher scoring in 1 / theta, which gives the moment estimate."""
    cdef double target = here.sums.squares / here.sums.excess
    cdef int _
    if not (0 < target < INFINITY and here.sums.excess / (4 * target) > threshold):
        return False
    for _ in range(MOST_CUTS):
        if _tries(self, params, here, target, noise):
            return True
        target *= 4
    return False


cdef bint _steps(Theta self, const double* params, ThetaPoint* here, double threshold,
                 double noise) except -1 nogil:
    cdef double theta = self.value, slope = theta * here.sums.slope
    cdef double curvature = _curvature(self, here)
    cdef double step = copysign(LONGEST_STEP, slope)
    cdef int _
    # Go straight to infinity if Newton's step in 1 / theta would pass it.
    if here.sums.excess <= 0 < slope and curvature <= 2 * slope and _tries(
            self, params, here, INFINITY, noise):
        return True
    if curvature > 0:
        if slope * slope / (2 * curvature) <= threshold:
            return False
        step = min(max(slope / curvature, -LONGEST_STEP), LONGEST_STEP)
    for _ in range(MOST_CUTS if isfinite(slope) else 0):
        if _tries(self, params, here, theta * exp(step), noise):
            return True
        step /= 4
    return False


cdef bint _tries(Theta self, const double* params, ThetaPoint* here, double target,
                 double noise) except -1 nogil:
    """Move to the target unless that loses."""
    cdef ThetaPoint there
    cdef double theta = self.value
    self.move_to(target)
    self.sums.at_theta(params, &there)
    if there.value >= here.value - noise:
        here[0] = there
        return True
    self.move_to(theta)
    return False
