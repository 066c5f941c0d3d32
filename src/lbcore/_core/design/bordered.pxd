from lbcore._core.design.base cimport Block, Design


cdef class BorderedDesign(Design):
    cdef Design base
    cdef Design border
    cdef object column
    cdef Py_ssize_t base_at
    cdef bint is_held

    cdef int renew_border(self, bint center) except -1 nogil
    cdef void add_border_products(self, Block* block, const double* weight,
                                  double* sums) noexcept nogil


cdef inline const double* border_of(Block* block) noexcept nogil:
    """The last column of a loaded block."""
    return (<const double**>block.scratch)[0]
