cimport cython

from lbcore._core.design.transforms cimport Recipe
from lbcore._core.runtime.memory cimport Arena


# A variable within a term.
cdef struct Member:
    Py_ssize_t place  # of its numbers, or its code, in the working space
    Py_ssize_t width
    Py_ssize_t stride  # from one of its columns to the next, among the term's
    Py_ssize_t skipped  # levels that have no column


cdef struct Term:
    const Member* members  # the factors, then the numbers
    Py_ssize_t n_factors
    Py_ssize_t n_numbers
    Py_ssize_t first  # among the coefficients


@cython.final
cdef class TermScorer:
    cdef Arena arena
    cdef Recipe* recipes
    cdef Term* terms
    cdef Py_ssize_t* offsets
    cdef Py_ssize_t n_columns, n_recipes, n_terms, n_offsets, n_work

    cdef bint evaluate(self, double* work) noexcept
    cdef double total(self, const double* work, const double* coef) noexcept
