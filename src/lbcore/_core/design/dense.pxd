from lbcore._core.design.base cimport Block, Design
from lbcore._core.kernels.packing cimport Source
from lbcore._core.runtime.memory cimport Buffer


cdef class DenseDesign(Design):
    cdef list arrays
    cdef Source* sources
    cdef Py_ssize_t n_sources
    cdef Buffer held
    cdef bint is_held
    cdef Py_ssize_t most_held_tiles
    # Whether products can read the caller's memory in place, along its rows or its columns.
    cdef bint streams_rows
    cdef bint streams_columns


cdef inline bint is_foreseen(Block* block, const double* coef) noexcept nogil:
    """Whether the block's products with `coef` were found beside the last block's sums."""
    return (block.foresight != NULL and block.foresight.start == block.start
            and block.foresight.coef == coef)


cdef inline bint foresees_next(Block* block) noexcept nogil:
    """Whether a whole block follows, whose products the caller must then write."""
    if block.foresight == NULL or block.start + 2 * block.count > block.foresight.stop:
        return False
    block.foresight.start = block.start + block.count
    return True
