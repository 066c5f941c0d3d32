"""The thresholds that cut a linear predictor into ordered classes, for fitting and scoring."""

import numpy as np

from libc.math cimport M_LN2, NAN, exp, expm1, log, log1p

from lbcore._core.design.base cimport BLOCK
from lbcore._core.kernels.families cimport exp_mean
from lbcore._core.kernels.ordinal cimport CURVATURE, LEAST_CLASSES, N_OUTPUTS, ordinal_rows
from lbcore._core.objectives.links cimport LinkKernels
from lbcore._core.runtime.memory cimport copy, fill, take, whole_groups
from lbcore._core.runtime.threads cimport Chunk, Job, ThreadPool

# Stands for the infinite thresholds at both ends, and unlike infinity can be multiplied by 0.
cdef double OUTERMOST = 1e300
cdef double LARGEST_EXPONENT = 700
cdef double SHARE_CYCLES = 30

cdef enum:
    CHUNK_SHARES = 1 << 14


cdef struct Scoring:
    void* thresholds
    const double* eta
    Py_ssize_t n_rows
    Py_ssize_t chunk_rows
    double* out


cdef class Thresholds:
    """If `values` do not rise, every result is NaN."""

    def __init__(self, LinkKernels link, const double[::1] values):
        cdef Py_ssize_t count = values.shape[0] + 1, room = max(count, <Py_ssize_t>LEAST_CLASSES)
        self.arena = Arena()
        cdef double* tables = self.arena.doubles(5 * room)
        self.classes.link, self.classes.count = link.code, count
        self.classes.lower, self.classes.upper = take(&tables, room), take(&tables, room)
        self.classes.gap, self.classes.log_mass = take(&tables, room), take(&tables, room)
        self.classes.mass_slope = tables
        if not self.place(&values[0], 1):
            fill(5 * room, NAN, self.classes.lower)

    cdef bint place(self, const double* values, double sign) noexcept nogil:
        """Move to `sign` times these, and say whether they rise."""
        cdef Classes* own = &self.classes
        cdef Py_ssize_t k
        cdef double gap
        for k in range(own.count):
            own.lower[k] = sign * values[k - 1] if k else -OUTERMOST
            own.upper[k] = sign * values[k] if k + 1 < own.count else OUTERMOST
            gap = own.gap[k] = own.upper[k] - own.lower[k]
            if not gap > 0:
                return False
            own.log_mass[k] = own.mass_slope[k] = 0
            if gap < LARGEST_EXPONENT:
                own.log_mass[k] = log(-expm1(-gap)) if gap < M_LN2 else log1p(-exp(-gap))
                own.mass_slope[k] = 1 / expm1(gap)
        return True

    cdef void write(self, Py_ssize_t n_rows, const double* eta, bint with_derivatives,
                    double* out) noexcept nogil:
        """The kernel's first output, or its first five, each as rows by classes."""
        cdef double etas[BLOCK]
        cdef double labels[BLOCK]
        cdef double ones[BLOCK]
        cdef double outputs[N_OUTPUTS * BLOCK]
        cdef Py_ssize_t i, count, label = 0, start = 0, size = n_rows * self.classes.count
        fill(min(whole_groups(size), <Py_ssize_t>BLOCK), 1, ones)
        while start < size:
            count = min(size - start, <Py_ssize_t>BLOCK)
            for i in range(count):
                etas[i], labels[i] = eta[0], label
                label += 1
                if label == self.classes.count:
                    label = 0
                    eta += 1
            for i in range(count, whole_groups(count)):
                etas[i] = labels[i] = 0
            ordinal_rows(&self.classes, count, etas, labels, ones, 2 * with_derivatives, outputs,
                         BLOCK)
            for i in range(CURVATURE + 1 if with_derivatives else 1):
                copy(count, outputs + i * BLOCK, out + i * size + start)
            start += count

    cdef void write_shares(self, Py_ssize_t n_rows, const double* eta, double* out) noexcept nogil:
        """The probabilities, as rows by classes."""
        self.write(n_rows, eta, False, out)
        exp_mean(n_rows * self.classes.count, out, out)

    def log_shares(self, linear):
        """The logarithms of the probabilities, as rows by classes."""
        return _outputs(self, linear, False)[0]

    def shares(self, linear, int threads=1):
        """The probabilities, as rows by classes."""
        cdef Arena work = Arena()
        cdef ThreadPool pool
        result = np.empty((len(linear), self.classes.count))
        cdef Scoring scoring = Scoring(
            <void*>self, work.borrow(np.ascontiguousarray(linear)), len(linear),
            CHUNK_SHARES // self.classes.count + 1, <double*>work.borrow(result.ravel()))
        cdef Job job = Job(_score_chunk, NULL, &scoring,
                           (scoring.n_rows + scoring.chunk_rows - 1) // scoring.chunk_rows, 0, 0,
                           SHARE_CYCLES * result.size)
        with ThreadPool(threads) as pool, nogil:
            pool.run(&job)
        return result

    def derivatives(self, linear):
        """`log_shares`; their slopes in the linear predictor; the parts of those that are due to
        the upper and to the lower threshold; and minus their second derivatives."""
        return _outputs(self, linear, True)


cdef void _score_chunk(void* context, Chunk* chunk) noexcept nogil:
    cdef Scoring* at = <Scoring*>context
    cdef Py_ssize_t start = chunk.index * at.chunk_rows
    (<Thresholds>at.thresholds).write_shares(
        min(at.chunk_rows, at.n_rows - start), at.eta + start,
        at.out + start * (<Thresholds>at.thresholds).classes.count)


cdef object _outputs(Thresholds self, linear, bint with_derivatives):
    cdef const double[::1] eta = np.ascontiguousarray(linear)
    result = np.empty((CURVATURE + 1 if with_derivatives else 1, len(eta), self.classes.count))
    cdef double[:, :, ::1] out = result
    if len(eta):
        with nogil:
            self.write(eta.shape[0], &eta[0], with_derivatives, &out[0, 0, 0])
    return result
