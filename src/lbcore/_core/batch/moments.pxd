from lbcore._core.batch.base_rows cimport BaseRows
from lbcore._core.batch.interpolation cimport Interpolation
from lbcore._core.batch.listed_rows cimport ListedRows
from lbcore._core.linalg.cholesky cimport Cholesky
from lbcore._core.objectives.base cimport Point
from lbcore._core.runtime.memory cimport Arena
from lbcore._core.solvers.base cimport Solver

cdef enum:
    # Of the Hessian as a polynomial in the step. The value's is two more.
    HIGHEST_DEGREE = 3


# A step's size in the base fit's standard errors: along the first column, and across it. For a
# row, the most that such a step of size 1 can move it.
cdef struct Extent:
    double along, across


cdef class Moments:
    cdef Arena arena
    cdef Solver base
    cdef BaseRows rows
    cdef Py_ssize_t width, n_pairs
    cdef int top_degree
    # At the base fit, with room for a candidate; and the factor of its Hessian.
    cdef Point origin
    cdef double* hessian
    cdef Cholesky factor
    # The polynomial leaves out a few rows of great leverage, which are evaluated exactly.
    cdef const Py_ssize_t[::1] outliers
    cdef Point constant
    cdef const double* tables[HIGHEST_DEGREE + 1]
    cdef Py_ssize_t n_monomials[HIGHEST_DEGREE + 1]
    # Each row's extent, the greatest among the polynomial's rows, and the greatest of all.
    cdef Extent* extents
    cdef Extent reach, greatest
    # For each degree, the norms of the extents that bound what is left out.
    cdef Extent norms[HIGHEST_DEGREE + 1]
    # Only for building.
    cdef Interpolation interpolation
    cdef double* whitener

    cdef Py_ssize_t scratch_size(self) noexcept nogil
    cdef void evaluate(self, const double* step, int degree, Point* point, double* hessian,
                       double* scratch) noexcept nogil
    cdef ListedRows list_outliers(self, double sign)
    cdef Extent extent(self, const double* step) noexcept nogil
    cdef double error(self, Extent step, int degree) noexcept nogil
    cdef double longest_move(self, const double* step) noexcept nogil
    cdef double least_pivot_share(self, Cholesky hessian) noexcept nogil
