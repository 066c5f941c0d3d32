from lbcore._core.design.base cimport Block, Design
from lbcore._core.objectives.conditional.sets cimport MatchedSets


cdef struct SetMeans:
    Py_ssize_t first  # the set whose vector is at the front
    Py_ssize_t next  # the first that is not complete
    Py_ssize_t last  # the first of the next chunk
    double* vectors
    double* matrix
    double* squares  # what the means take off the diagonal


cdef Py_ssize_t means_room(Py_ssize_t n_columns) noexcept nogil
cdef void add_block(SetMeans* means, Design design, MatchedSets sets, Block* block,
                    const double* mass) noexcept nogil
