from lbcore._core.design.base cimport Block, Design
from lbcore._core.linalg.cholesky cimport Cholesky
from lbcore._core.objectives.regression cimport RowScores

cdef enum:
    # The most vectors of scratch that `whitened_lengths` needs.
    COLUMNS_AT_ONCE = 32

# What a row adds to the middle of a sandwich.
cdef enum Term:
    SQUARED_SCORE
    OVER_REST  # that, over 1 - leverage
    OVER_SQUARED_REST
    EXACT_ROWS  # its information if its leverage is 1, and otherwise nothing


cdef class LeveragedScores(RowScores):
    cdef void derivatives(self, Block* block, const double* params, double* slopes,
                          double* information, double* scratch) noexcept nogil
    cdef Py_ssize_t sum_terms(self, const double* params, Term term, const double* whitener,
                              double* matrix) except -1 nogil


cdef void write_whitener(Cholesky information, double* whitener) noexcept nogil
cdef void whitened_lengths(Design design, Block* block, const double* whitener, double* scratch,
                           double* squares) noexcept nogil
