# BLAS and LAPACK on one thread, safe under fork and from any number of threads.
#
# Matrices are column-major and arguments mean what they do in Fortran. Each size and leading
# dimension must fit 32 bits. Vectors are contiguous; triangles have no unit diagonal.

cdef void gemm(
    char transa, char transb, Py_ssize_t m, Py_ssize_t n, Py_ssize_t k, double alpha,
    const double* a, Py_ssize_t lda, const double* b, Py_ssize_t ldb,
    double beta, double* c, Py_ssize_t ldc,
) noexcept nogil

cdef void syrk(
    char uplo, char trans, Py_ssize_t n, Py_ssize_t k, double alpha,
    const double* a, Py_ssize_t lda, double beta, double* c, Py_ssize_t ldc,
) noexcept nogil

cdef void trsm(
    char side, char uplo, char transa, Py_ssize_t m, Py_ssize_t n, double alpha,
    const double* a, Py_ssize_t lda, double* b, Py_ssize_t ldb,
) noexcept nogil

cdef void trsv(
    char uplo, char trans, Py_ssize_t n, const double* a, Py_ssize_t lda, double* x,
) noexcept nogil

# These return LAPACK's info, which is 0 on success.

cdef int potrf(char uplo, Py_ssize_t n, double* a, Py_ssize_t lda) noexcept nogil

cdef int potri(char uplo, Py_ssize_t n, double* a, Py_ssize_t lda) noexcept nogil

# Also returns -1 if there is no room for its workspace.
cdef int syev(
    char jobz, char uplo, Py_ssize_t n, double* a, Py_ssize_t lda, double* w,
) noexcept nogil
