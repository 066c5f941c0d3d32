"""The compiled side of each link: from linear predictors to means, and back for one number."""

from libc.math cimport M_PI, NAN, atan2, erfc, exp, log, log1p, sqrt, tan

from lbcore._core.kernels cimport families, links as codes
from lbcore._core.kernels.softmax cimport softmax_mean


cdef class LinkKernels:
    cdef void apply(self, Py_ssize_t count, Py_ssize_t n_outputs, double* eta,
                    Py_ssize_t stride) noexcept nogil:
        """Turn `count` rows into their means, in place. Their outputs are `stride` apart."""
        cdef Py_ssize_t k
        if self.is_joint:
            softmax_mean(count, n_outputs, eta, stride)
        for k in range(0 if self.mean == NULL else n_outputs):
            self.mean(count, eta + k * stride, eta + k * stride)


cdef LinkKernels _link(int code, Pointwise mean, Scalar of_mean, double exponent=0):
    cdef LinkKernels link = LinkKernels()
    link.code, link.mean, link.of_mean, link.exponent = code, mean, of_mean, exponent
    link.is_log, link.is_joint = code == codes.LB_LOG, of_mean == NULL
    link.gives_probability = not (exponent or link.is_log)
    return link


cdef double _logit(double share) noexcept nogil:
    return log(share / (1 - share))


cdef double _probit(double share) noexcept nogil:
    """The normal quantile, by Newton's method on the log of the smaller tail."""
    cdef double tail, wanted = log(min(share, 1 - share)), z = sqrt(-2 * wanted)
    cdef int _
    for _ in range(8):
        tail = erfc(z / sqrt(2)) / 2
        z += (log(tail) - wanted) * tail * sqrt(2 * M_PI) * exp(z * z / 2)
    return z if share > 0.5 else -z


cdef double _cloglog(double share) noexcept nogil:
    return log(-log1p(-share))


cdef double _cauchit(double share) noexcept nogil:
    return -1 / tan(M_PI * share) if 0 < share < 1 else NAN


cdef double _identity(double mean) noexcept nogil:
    return mean


cdef double _inverse(double mean) noexcept nogil:
    return 1 / mean


cdef double _inverse_squared(double mean) noexcept nogil:
    return 1 / (mean * mean) if mean > 0 else NAN


cdef void _cauchit_mean(ptrdiff_t count, const double* x, double* result) noexcept nogil:
    cdef ptrdiff_t i
    for i in range(count):
        result[i] = atan2(1, -x[i]) / M_PI


cdef void _inverse_mean(ptrdiff_t count, const double* x, double* result) noexcept nogil:
    cdef ptrdiff_t i
    for i in range(count):
        result[i] = 1 / x[i]


cdef void _inverse_squared_mean(ptrdiff_t count, const double* x, double* result) noexcept nogil:
    cdef ptrdiff_t i
    for i in range(count):
        result[i] = 1 / sqrt(x[i])


cdef void _sqrt_mean(ptrdiff_t count, const double* x, double* result) noexcept nogil:
    cdef ptrdiff_t i
    for i in range(count):
        result[i] = x[i] * x[i]


IDENTITY = _link(codes.LB_IDENTITY, NULL, _identity, 1)
LOG = _link(codes.LB_LOG, families.exp_mean, log)
LOGIT = _link(codes.LB_LOGIT, families.logistic_mean, _logit)
PROBIT = _link(codes.LB_PROBIT, families.probit_mean, _probit)
CLOGLOG = _link(codes.LB_CLOGLOG, families.cloglog_mean, _cloglog)
CAUCHIT = _link(codes.LB_CAUCHIT, _cauchit_mean, _cauchit)
INVERSE = _link(codes.LB_INVERSE, _inverse_mean, _inverse, -1)
INVERSE_SQUARED = _link(codes.LB_INVERSE_SQUARED, _inverse_squared_mean, _inverse_squared, -0.5)
SQRT = _link(codes.LB_SQRT, _sqrt_mean, sqrt, 2)
SOFTMAX = _link(-1, NULL, NULL)
