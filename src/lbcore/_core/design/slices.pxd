from lbcore._core.design.base cimport Block, Design
from lbcore._core.runtime.memory cimport Arena
from lbcore._core.runtime.threads cimport ThreadPool


cdef class Slices:
    cdef Arena arena
    cdef Py_ssize_t count
    cdef void** designs
    # Enough to load a block of any of them.
    cdef Py_ssize_t n_scratch


cdef Design slice_of(Design design, columns, ThreadPool pool=*)
cdef void write_rows(Design design, Block* block, double* rows) noexcept nogil
