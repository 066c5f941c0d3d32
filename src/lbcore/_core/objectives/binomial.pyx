"""Logistic and probit regression, for labels of 0 and 1 or successes out of trials."""

from libc.math cimport M_PI, NAN, erfc, exp, isfinite, log, sqrt

from lbcore._core.design.base cimport BLOCK, Block, Design
from lbcore._core.design.sweep cimport Sums, Sweep, plan_sweep, run_sweep
from lbcore._core.kernels cimport families
from lbcore._core.runtime.memory cimport Buffer, clear, release, reserve, take
from lbcore._core.objectives.base cimport Point
from lbcore._core.objectives.glm cimport EXPECTED, LOCAL_BOUND, Curvature
from lbcore._core.objectives.row_values cimport bind, in_block, own, weighted_sum
from lbcore._core.runtime.threads cimport ThreadPool


cdef class Binomial(GLM):
    """Once bound, y is the share of successes and the weights include the trials."""

    def __init__(self, Design design, ThreadPool pool, *, y, trials=None, weights=None, offset=None,
                 l2=None):
        self.arguments = {"y": y, "trials": trials, "weights": weights, "offset": offset, "l2": l2}
        self.attach_response(design, pool, y, weights, offset, l2)
        self.trials.source = self.arena.borrow(trials)
        self.greatest_y = 1

    def __dealloc__(self):
        release(&self.trials.gathered)

    cdef double link(self, double share) noexcept nogil:
        return 0

    cdef int bind_rows(self) except -1 nogil:
        GLM.bind_rows(self)
        if self.trials.source != NULL:
            bind(&self.trials, self.design)
            _convert_counts(self)
        return 0

    cdef double constant(self) noexcept nogil:
        return self.log_coefficients

    cdef int default_start(self, Point* point) except -1 nogil:
        cdef Py_ssize_t n_rows = self.design.n_rows
        cdef double total = self.total_weight, share = 0.5
        cdef double successes = weighted_sum(n_rows, self.y.values, self.weights.values)
        clear(self.size, point.params)
        if self.design.intercept:
            share = successes / total
            point.params[0] = self.link(share)
        point.value = successes * log(share) + (total - successes) * log(1 - share)
        if not isfinite(point.value):
            clear(self.size, point.params)
            point.value = NAN
        elif self.offset.values != NULL:
            point.value = NAN
            if self.design.intercept:
                point.params[0] -= weighted_sum(n_rows, self.offset.values,
                                                self.weights.values) / total
        return 0


cdef int _convert_counts(Binomial self) except -1 nogil:
    cdef Py_ssize_t i, n_rows = self.design.n_rows
    cdef const double* trials = self.trials.values
    cdef double* y = own(&self.y, self.design, 0)
    cdef double* weights = own(&self.weights, self.design, 1)
    cdef Buffer failures = Buffer(NULL, 0, NULL)
    reserve(&failures, n_rows)
    for i in range(n_rows):
        failures.data[i] = trials[i] - y[i]
    self.log_coefficients = (families.log_factorial_sum(n_rows, trials, weights)
                             - families.log_factorial_sum(n_rows, y, weights)
                             - families.log_factorial_sum(n_rows, failures.data, weights))
    release(&failures)
    for i in range(n_rows):
        y[i] /= trials[i]
        weights[i] *= trials[i]
    self.total_weight = weighted_sum(n_rows, NULL, weights)
    return 0


cdef class Logistic(Binomial):
    def __cinit__(self):
        self.family_cost = 10
        self.greatest_curvature = 0.25

    cdef double link(self, double share) noexcept nogil:
        return log(share / (1 - share))

    cdef double rows(self, Py_ssize_t count, const double* eta, const double* y,
                     const double* weights, double* residual, double* curvature) noexcept nogil:
        return families.logistic_rows(count, eta, y, weights, residual, curvature)

    cdef void other_curvature(self, Curvature kind, Py_ssize_t count, const double* eta,
                              const double* weights, double* out) noexcept nogil:
        families.jaakkola_jordan_rows(count, eta, weights, out)

    cdef int local_bound(self, const double* params, double* matrix) except -1 nogil:
        self.run_pass(params, NULL, LOCAL_BOUND, matrix)
        return 0

    cdef double cubic_bound(self, const unsigned char* dropped) except -1 nogil:
        cdef Py_ssize_t j, size = self.size
        cdef Buffer room = Buffer(NULL, 0, NULL)
        cdef NormPass context = NormPass(<void*>self, reserve(&room, 2 * size * size))
        cdef Sweep sweep = plan_sweep(_visit_norms, &context, 3, 4 * self.design.gram_cost)
        sweep.matrix = context.columns + size * size
        sweep.n_matrix = size * size
        clear(size * size, context.columns)
        for j in range(size):
            context.columns[j * size + j] = not dropped[j]
            self.from_caller(context.columns + j * size)
        try:
            run_sweep(self.design, self.pool, &sweep)
            return sqrt(3) / 18 * self.largest_eigenvalue(sweep.matrix, dropped)
        finally:
            release(&room)


cdef struct NormPass:
    void* objective
    double* columns  # the coefficients that give back each of the caller's columns


cdef double _visit_norms(void* context, Block* block, double* scratch, Sums* sums) noexcept nogil:
    _add_norms(<Logistic>(<NormPass*>context).objective, (<NormPass*>context).columns, block,
               scratch, sums.matrix)
    return 0


cdef void _add_norms(Logistic self, const double* columns, Block* block, double* scratch,
                     double* matrix) noexcept nogil:
    """X'DX, with D the weights times the lengths of the caller's rows."""
    cdef Py_ssize_t i, j
    cdef double* column = take(&scratch, BLOCK)
    cdef double* length = take(&scratch, BLOCK)
    cdef const double* weights = in_block(self.weights.values, block, 1, scratch)
    clear(block.padded, length)
    for j in range(self.size):
        self.design.multiply(block, columns + j * self.size, 1, column)
        for i in range(block.count):
            length[i] += column[i] * column[i]
    for i in range(block.count):
        length[i] = weights[i] * sqrt(length[i])
    self.design.gram(block, length, matrix, self.size)


cdef class Probit(Binomial):
    def __cinit__(self):
        self.family_cost = 25
        self.greatest_curvature = 1
        # A row's curvature is about |eta| times its slope, and both underflow beyond 39.
        self.self_concordance = 40

    cdef double link(self, double share) noexcept nogil:
        """The normal quantile, by Newton's method on the log of the smaller tail."""
        cdef double tail, wanted = log(min(share, 1 - share)), z = sqrt(-2 * wanted)
        cdef int _
        for _ in range(8):
            tail = erfc(z / sqrt(2)) / 2
            z += (log(tail) - wanted) * tail * sqrt(2 * M_PI) * exp(z * z / 2)
        return z if share > 0.5 else -z

    cdef double rows(self, Py_ssize_t count, const double* eta, const double* y,
                     const double* weights, double* residual, double* curvature) noexcept nogil:
        return families.probit_rows(count, eta, y, weights, residual, curvature)

    cdef void other_curvature(self, Curvature kind, Py_ssize_t count, const double* eta,
                              const double* weights, double* out) noexcept nogil:
        families.probit_expected_rows(count, eta, weights, out)

    cdef int expected_information(self, const double* params, double* matrix) except -1 nogil:
        self.run_pass(params, NULL, EXPECTED, matrix)
        return 1
