from lbcore._core.linalg.cholesky cimport Cholesky
from lbcore._core.runtime.memory cimport Arena
from lbcore._core.linalg.preconditioner cimport Preconditioner
from lbcore._core.runtime.threads cimport ThreadPool


cdef struct Point:
    double* params
    double* gradient
    double value


# How far a direction moves the rows' linear predictors: the most for any row, and the most
# for a row whose likelihood must fall if it is followed far enough.
cdef struct Moves:
    double largest
    double wrong


cdef class Objective:
    cdef Arena arena
    cdef readonly ThreadPool pool
    cdef readonly Py_ssize_t size
    # The parameters of one linear predictor, if there are several; otherwise all of them.
    cdef Py_ssize_t width
    cdef Py_ssize_t n_intercepts
    # The sum and the mean of the case weights, which set the scale of rounding and of `tol`.
    cdef readonly double total_weight
    cdef readonly double unit_weight
    # What the Hessian adds to an evaluation, in evaluations. Infinite if it must not be formed.
    cdef public double hessian_cost
    cdef readonly bint has_approximate_hessian
    # A row's log curvature changes by at most this much per unit of move, and its curvature is
    # at most this many times its slope.
    cdef double self_concordance
    # In a subsample, the most rows that one row stands for.
    cdef double inflation
    # A caller's parameter is `scale` times the uncentred one.
    cdef double* scale
    # The diagonal of the L2 penalty, and whether any of it is positive.
    cdef double* ridge
    cdef bint has_ridge
    # Unless NULL, an objective that has a small sample writes here, at each evaluation, the
    # unpenalised Hessian's products with the intercept's unit vector and with the parameters.
    cdef double* probes

    cdef int allocate(self, Py_ssize_t size, ThreadPool pool) except -1

    cdef int log_likelihood(self, Point* point, double* hessian) except -1 nogil
    cdef int data_bound(self, double* matrix) except -1 nogil
    cdef int default_start(self, Point* point) except -1 nogil
    cdef int moves(self, const double* direction, Moves* moves) except -1 nogil
    cdef double constant(self) noexcept nogil

    cdef int evaluate(self, Point* point, double* hessian) except -1 nogil
    cdef double apply_ridge(self, const double* params, double* gradient) noexcept nogil
    cdef void add_ridge(self, double* matrix) noexcept nogil
    cdef int factor(self, Cholesky cholesky, unsigned char* dropped,
                    bint may_drop) except -1 nogil
    cdef Preconditioner new_bound(self, bint exact)
    cdef int factor_bound(self, Preconditioner bound, unsigned char* dropped) except -1 nogil

    cdef bint is_tall(self) noexcept nogil
    cdef Objective subsample(self)
    cdef void set_prior(self, double precision) noexcept nogil
    cdef Preconditioner new_approximate_hessian(self)
    cdef int factor_approximate_hessian(self, Preconditioner approximate_hessian,
                                        Preconditioner bound, const double* params) except -1 nogil
    cdef int hessian_product(self, const double* params, const double* vector,
                             double* product) except -1 nogil

    cdef double line_bound(self, const double* direction) except? -1 nogil
    cdef double line_curvature(self, const double* params,
                               const double* direction) except? -1 nogil
    cdef int local_bound(self, const double* params, double* matrix) except -1 nogil
    cdef double scalar_bound(self, const unsigned char* dropped) except -1 nogil
    cdef double cubic_bound(self, const unsigned char* dropped) except -1 nogil

    cdef int expected_information(self, const double* params, double* matrix) except -1 nogil
    cdef int score_scatter(self, const double* params, const int* clusters,
                           double* matrix) except -1 nogil

    cdef void uncenter(self, double* params) noexcept nogil
    cdef void center(self, double* params) noexcept nogil
    cdef void uncenter_gradient(self, double* gradient) noexcept nogil
    cdef void to_caller(self, double* params) noexcept nogil
    cdef void from_caller(self, double* params) noexcept nogil
    cdef void gradient_to_caller(self, double* gradient) noexcept nogil
    cdef void matrix_to_caller(self, double* matrix, bint is_covariance) noexcept nogil
    cdef int caller_spectrum(self, double* matrix, const unsigned char* dropped, char job,
                             double* eigenvalues) except -1 nogil
    cdef double largest_eigenvalue(self, double* matrix,
                                   const unsigned char* dropped) except -1 nogil
