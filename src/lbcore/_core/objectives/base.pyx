"""What a solver knows of a model.

Parameters are in the objective's own, well-conditioned units. Matrices are column-major with
only their lower triangle meaningful, and "Hessian" means minus the second derivative.
"""

import numpy as np

from libc.math cimport NAN

from lbcore._core.linalg cimport blas
from lbcore._core.linalg.cholesky cimport mirror_lower
from lbcore._core.runtime.memory cimport Buffer, clear, fill, release, reserve, to_array


cdef int _lacks(const char* what) except -1 nogil:
    with gil:
        raise NotImplementedError(f"this objective has no {what.decode()}")


cdef class Objective:
    """A concave function to maximise: a log-likelihood less an L2 penalty."""

    def __cinit__(self):
        self.total_weight = self.unit_weight = self.self_concordance = self.inflation = 1

    cdef int allocate(self, Py_ssize_t size, ThreadPool pool) except -1:
        self.arena = Arena()
        self.pool = pool
        self.size = self.width = size
        self.scale = self.arena.doubles(2 * size)
        self.ridge = self.scale + size
        fill(size, 1, self.scale)
        return 0

    # Every model defines these.

    cdef int log_likelihood(self, Point* point, double* hessian) except -1 nogil:
        """Fill in the value and the gradient, and the Hessian unless it is NULL."""
        return _lacks("value")

    cdef int data_bound(self, double* matrix) except -1 nogil:
        """A matrix above every Hessian, or failing that one with the same null space."""
        return _lacks("bound")

    cdef int default_start(self, Point* point) except -1 nogil:
        """Set the parameters, and the value: the null model's if known, otherwise NaN."""
        clear(self.size, point.params)
        point.value = NAN
        return 0

    cdef int moves(self, const double* direction, Moves* moves) except -1 nogil:
        moves[0] = Moves(0, 0)
        return 0

    cdef double constant(self) noexcept nogil:
        """The part of the log-likelihood that the value leaves out."""
        return 0

    # The penalty and the factorisations.

    cdef int evaluate(self, Point* point, double* hessian) except -1 nogil:
        self.log_likelihood(point, hessian)
        if self.has_ridge:
            point.value -= self.apply_ridge(point.params, point.gradient)
            if hessian != NULL:
                self.add_ridge(hessian)
        return 0

    cdef double apply_ridge(self, const double* params, double* gradient) noexcept nogil:
        """Return the penalty, and take its slope from `gradient` unless that is NULL."""
        cdef Py_ssize_t j
        cdef double total = 0
        for j in range(self.size):
            total += self.ridge[j] * params[j] * params[j]
            if gradient != NULL:
                gradient[j] -= self.ridge[j] * params[j]
        return total / 2

    cdef void add_ridge(self, double* matrix) noexcept nogil:
        cdef Py_ssize_t j
        for j in range(self.size):
            matrix[j * self.size + j] += self.ridge[j]

    cdef int factor(self, Cholesky cholesky, unsigned char* dropped,
                    bint may_drop) except -1 nogil:
        cdef Py_ssize_t j
        for j in range(cholesky.size):
            cholesky.protected[j] = self.ridge[j] > 0
        return cholesky.factor(self.pool, dropped, may_drop)

    cdef Preconditioner new_bound(self, bint exact):
        """Room for the bound; unless `exact`, any preconditioner of about its size will do."""
        return Cholesky(self.size)

    cdef int factor_bound(self, Preconditioner bound, unsigned char* dropped) except -1 nogil:
        """Factor the penalised bound, adding aliased parameters to `dropped`."""
        self.data_bound((<Cholesky>bound).matrix())
        self.add_ridge((<Cholesky>bound).matrix())
        return self.factor(<Cholesky>bound, dropped, True)

    # Cheap stand-ins for the Hessian.

    cdef bint is_tall(self) noexcept nogil:
        return False

    cdef Objective subsample(self):
        """If tall, the same model on a few rows, weighted to stand for all of them."""
        _lacks("subsample")

    def small_sample(self):
        """Where each row's share of the Hessian is dear, a far smaller subsample and its rows."""
        return None, 0

    def suits_float32(self):
        """Whether the Hessian is quicker to sum in single precision."""
        return False

    def set_float32(self, bint is_float32):
        """If `suits_float32`, turn single precision on or off."""

    cdef void set_prior(self, double precision) noexcept nogil:
        """In a subsample, add a penalty that holds rare columns near zero; 0 takes it off."""

    cdef Preconditioner new_approximate_hessian(self):
        """If `has_approximate_hessian`, room for it."""
        _lacks("approximate_hessian")

    cdef int factor_approximate_hessian(self, Preconditioner approximate_hessian,
                                        Preconditioner bound, const double* params) except -1 nogil:
        return _lacks("approximate_hessian")

    cdef int hessian_product(self, const double* params, const double* vector,
                             double* product) except -1 nogil:
        """The unpenalised Hessian times a vector; needed where the Hessian is never formed."""
        return _lacks("Hessian product")

    # What the named methods need.

    cdef double line_bound(self, const double* direction) except? -1 nogil:
        """The most that the unpenalised curvature along `direction` is anywhere."""
        return _lacks("bound along a line")

    cdef double line_curvature(self, const double* params,
                               const double* direction) except? -1 nogil:
        """The unpenalised curvature along `direction` at `params`."""
        return _lacks("curvature along a line")

    cdef int local_bound(self, const double* params, double* matrix) except -1 nogil:
        """The curvature of a quadratic that touches the log-likelihood here from below."""
        return _lacks("local bound")

    cdef double scalar_bound(self, const unsigned char* dropped) except -1 nogil:
        """The penalised bound's largest eigenvalue, in the caller's units."""
        cdef Buffer matrix = Buffer(NULL, 0, NULL)
        try:
            self.data_bound(reserve(&matrix, self.size * self.size))
            self.add_ridge(matrix.data)
            return self.largest_eigenvalue(matrix.data, dropped)
        finally:
            release(&matrix)

    cdef double cubic_bound(self, const unsigned char* dropped) except -1 nogil:
        """A bound on the third derivative along any unit vector, in the caller's units."""
        return _lacks("cubic bound")

    # What the covariances need.

    cdef int expected_information(self, const double* params, double* matrix) except -1 nogil:
        """Return 1 with the matrix filled, or 0 if it would be the Hessian."""
        return 0

    cdef int score_scatter(self, const double* params, const int* clusters,
                           double* matrix) except -1 nogil:
        """Sum the outer products of the rows' scores, or of each cluster's total score."""
        return _lacks("scores")

    # Changes of units, all in place.

    cdef void uncenter(self, double* params) noexcept nogil:
        pass

    cdef void center(self, double* params) noexcept nogil:
        pass

    cdef void uncenter_gradient(self, double* gradient) noexcept nogil:
        pass

    cdef void to_caller(self, double* params) noexcept nogil:
        cdef Py_ssize_t j
        self.uncenter(params)
        for j in range(self.size):
            params[j] *= self.scale[j]

    cdef void from_caller(self, double* params) noexcept nogil:
        cdef Py_ssize_t j
        for j in range(self.size):
            params[j] /= self.scale[j]
        self.center(params)

    cdef void gradient_to_caller(self, double* gradient) noexcept nogil:
        cdef Py_ssize_t j
        self.uncenter_gradient(gradient)
        for j in range(self.size):
            gradient[j] /= self.scale[j]

    cdef void matrix_to_caller(self, double* matrix, bint is_covariance) noexcept nogil:
        """Convert a covariance or a curvature, leaving both of its triangles filled."""
        cdef Py_ssize_t i, j, side, size = self.size
        mirror_lower(size, matrix)
        for side in range(2):
            for j in range(size):
                if is_covariance:
                    self.to_caller(matrix + j * size)
                else:
                    self.gradient_to_caller(matrix + j * size)
            for j in range(size if side == 0 else 0):
                for i in range(j):
                    matrix[i * size + j], matrix[j * size + i] = (
                        matrix[j * size + i], matrix[i * size + j])
        mirror_lower(size, matrix)

    cdef int caller_spectrum(self, double* matrix, const unsigned char* dropped, char job,
                             double* eigenvalues) except -1 nogil:
        """A curvature's eigenvalues in the caller's units, ascending; with job "V", vectors."""
        cdef Py_ssize_t i, j, size = self.size
        self.matrix_to_caller(matrix, False)
        for j in range(size):
            for i in range(size if dropped[j] else 0):
                matrix[i * size + j] = matrix[j * size + i] = 0
        if size and blas.syev(job, c"L", size, matrix, size, eigenvalues):
            fill(size, NAN, eigenvalues)
        return 0

    cdef double largest_eigenvalue(self, double* matrix,
                                   const unsigned char* dropped) except -1 nogil:
        cdef Buffer eigenvalues = Buffer(NULL, 0, NULL)
        try:
            self.caller_spectrum(matrix, dropped, c"N", reserve(&eigenvalues, self.size))
            return max(eigenvalues.data[self.size - 1], 0) if self.size else 0
        finally:
            release(&eigenvalues)

    def derivatives(self, params):
        """The value, gradient and Hessian at the caller's `params`, in the caller's units."""
        cdef Arena work = Arena()
        cdef Py_ssize_t j, size = self.size
        cdef Point point = Point(work.doubles(size), work.doubles(size), 0)
        cdef double* hessian = work.doubles(size * size)
        for j in range(size):
            point.params[j] = params[j]
        with nogil:
            self.from_caller(point.params)
            self.evaluate(&point, hessian)
            self.gradient_to_caller(point.gradient)
            self.matrix_to_caller(hessian, False)
        return (point.value, to_array(point.gradient, size),
                to_array(hessian, size * size).reshape(size, size))

    def bound(self, params=None):
        """The global bound, or the local one at `params`, in the caller's units."""
        cdef Arena work = Arena()
        cdef double* matrix = work.doubles(self.size * self.size)
        cdef double* at
        if params is None:
            self.data_bound(matrix)
        else:
            at = <double*>work.borrow(np.array(params, dtype=np.float64))
            self.from_caller(at)
            self.local_bound(at, matrix)
        self.add_ridge(matrix)
        self.matrix_to_caller(matrix, False)
        return to_array(matrix, self.size * self.size).reshape(self.size, self.size)
