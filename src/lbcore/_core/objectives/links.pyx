"""The compiled side of each link: from linear predictors to means, and back for one number."""

from libc.math cimport M_PI, erfc, exp, log, sqrt

from lbcore._core.kernels cimport families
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


cdef LinkKernels _link(Pointwise mean, Scalar of_mean, bint is_joint=False):
    cdef LinkKernels link = LinkKernels()
    link.mean, link.of_mean, link.is_joint, link.is_log = mean, of_mean, is_joint, of_mean == log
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


IDENTITY = _link(NULL, NULL)
LOG = _link(families.exp_mean, log)
LOGIT = _link(families.logistic_mean, _logit)
PROBIT = _link(families.probit_mean, _probit)
SOFTMAX = _link(NULL, NULL, True)
