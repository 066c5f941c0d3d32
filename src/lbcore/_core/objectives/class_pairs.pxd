from lbcore._core.design.base cimport Block, Design


cdef Py_ssize_t n_pair_sums(Design design, Py_ssize_t n_classes) noexcept nogil
cdef Py_ssize_t n_pair_vectors(Py_ssize_t n_classes) noexcept nogil
cdef void add_pairs(Design design, Block* block, Py_ssize_t n_classes, const double* probability,
                    const double* weights, double* scratch, double* sums) noexcept nogil
cdef void assemble_pairs(Design design, Py_ssize_t n_classes, const double* sums,
                         double* hessian) noexcept nogil


cdef inline double* class_block(double* matrix, Py_ssize_t size, Py_ssize_t width, Py_ssize_t a,
                                Py_ssize_t b) noexcept nogil:
    """Where linear predictors a and b meet, in a matrix of order `size`."""
    return matrix + (b * size + a) * width
