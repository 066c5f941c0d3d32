"""The optional parts of an objective. A solver asks only for those that its method needs."""

from lbcore._core.linalg.preconditioner cimport Diagonal


cdef int lacks(const char* what) except -1 nogil:
    with gil:
        raise NotImplementedError(f"this objective has no {what.decode()}")


cdef class Part:
    def __cinit__(self, owner, *_):
        self.owner = <void*>owner


cdef class Subsampling(Part):
    """The shortcuts of tall data."""

    def __cinit__(self, owner, *_):
        self.inflation = 1

    cdef bint is_worthwhile(self) noexcept nogil:
        return False

    cdef object draw(self):
        """The same objective on a few rows, weighted to stand for all of them."""
        lacks("subsample")

    cdef void set_float32(self, bint is_float32) noexcept nogil:
        """If `suits_float32`, turn single precision on or off."""


cdef class HessianFree(Part):
    """What takes the Hessian's place where that is too dear to form."""

    cdef int multiply(self, const double* params, const double* vector,
                      double* product) except -1 nogil:
        """The unpenalised Hessian times a vector."""
        return lacks("Hessian product")

    cdef Preconditioner new_approximation(self):
        return Diagonal((<object>self.owner).size)

    cdef int approximate(self, Preconditioner approximation, Preconditioner bound,
                         const double* params) except -1 nogil:
        """Factor an approximation to the penalised Hessian, given the factored bound."""
        return 0


cdef class Bounds(Part):
    """What the named methods need. Only `scalar` includes the penalty."""

    cdef double along(self, const double* direction) except? -1 nogil:
        """The most that the curvature along `direction` is anywhere."""
        return lacks("bound along a line")

    cdef double curvature_along(self, const double* params,
                                const double* direction) except? -1 nogil:
        return lacks("curvature along a line")

    cdef int local(self, const double* params, double* matrix) except -1 nogil:
        """The curvature of a quadratic that touches the log-likelihood here from below."""
        return lacks("local bound")

    cdef double scalar(self, const unsigned char* dropped) except -1 nogil:
        """The bound's largest eigenvalue, in the caller's units."""
        return lacks("scalar bound")

    cdef double cubic(self, const unsigned char* dropped) except -1 nogil:
        """A bound on the third derivative along any unit vector, in the caller's units."""
        return lacks("cubic bound")


cdef class Scores(Part):
    """What the covariances need, beyond the Hessian."""

    cdef int expected_information(self, const double* params, double* matrix) except -1 nogil:
        return lacks("expected information")

    cdef int scatter(self, const double* params, const int* clusters,
                     double* matrix) except -1 nogil:
        """Sum the outer products of the rows' scores, or of each cluster's total score; in
        that case, return the number of clusters."""
        return lacks("scores")


cdef class Statistics(Part):
    """What a fit reports beyond its estimates."""

    cdef int write(self, Solution at, double* out) except -1 nogil:
        """`count` numbers, of which the model's spec names the first few."""
        return 0

    cdef Py_ssize_t write_baseline(self, const double* params, Baseline out) except -1 nogil:
        """List the event times by stratum and time, and count them."""
        return lacks("baseline hazard")


cdef class Dispersion(Part):
    """For a value that is minus half the deviance, but for a constant. A gain in it is then worth
    having in proportion to the dispersion."""

    cdef double loglik(self, double value) except? -1 nogil:
        """At the dispersion that this value implies."""
        return lacks("likelihood")


cdef class Ancillary(Part):
    """A parameter outside the solver's vector, which is maximised in turn with that."""

    cdef int move_to(self, double value) except -1 nogil:
        self.value = value
        return 0

    cdef int reset(self) except -1 nogil:
        """Return to where a new problem starts."""
        return 0

    cdef double forecast(self, const double* params) except? -1 nogil:
        """Where Newton's step would take it; NaN if that is too far to be trusted."""
        return self.value

    cdef bint improve(self, const double* params, double threshold, double noise) except -1 nogil:
        """Move until less than `threshold` is left to gain, and say whether it has moved."""
        return False


cdef class Domain(Part):
    """For a likelihood that is undefined at some parameters."""

    cdef double overshoot(self, const double* params, const double* direction) except? -1 nogil:
        """The factor by which a step must be shortened, to stop a little inside the domain."""
        return lacks("domain")

    cdef double shortfall(self, const double* params, double margin, double* gradient,
                          double* matrix) except? -1 nogil:
        """A concave function that is 0 where every row is inside by `margin` typical moves."""
        return lacks("domain")


cdef class RowSums(Part):
    """What a GLM's statistics, dispersion and theta are made from."""

    cdef int residuals(self, const double* params, Residuals* out) except -1 nogil:
        return lacks("residuals")

    cdef double saturated_loglik(self, double dispersion) except? -1 nogil:
        return lacks("density")

    cdef int set_theta(self, double theta) except -1 nogil:
        return lacks("theta")

    cdef int at_theta(self, const double* params, ThetaPoint* out) except -1 nogil:
        return lacks("theta")
