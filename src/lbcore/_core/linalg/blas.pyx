"""The only module that calls the private OpenBLAS."""

from libc.limits cimport INT_MAX
from libc.stdlib cimport free, malloc


cdef extern from "blas_gate.h" nogil:
    void enter "lb_enter_blas"()
    void leave "lb_leave_blas"()
    int guard_forks "lb_guard_forks"()


# The C compiler checks these calls against the header's prototypes.
cdef extern from "blas_symbols.h" nogil:
    const int* size "LB_SIZE"(Py_ssize_t)
    const int* leading "LB_LEADING"(Py_ssize_t)
    void dgemm_ "LB_BLAS(dgemm_)"(...)
    void dsyrk_ "LB_BLAS(dsyrk_)"(...)
    void dtrsm_ "LB_BLAS(dtrsm_)"(...)
    void dtrsv_ "LB_BLAS(dtrsv_)"(...)
    void dpotrf_ "LB_BLAS(dpotrf_)"(...)
    void dpotri_ "LB_BLAS(dpotri_)"(...)
    void dsyevd_ "LB_BLAS(dsyevd_)"(...)
    const char* get_config "LB_BLAS(openblas_get_config)"()
    const char* get_corename "LB_BLAS(openblas_get_corename)"()
    int get_num_threads "LB_BLAS(openblas_get_num_threads)"()


cdef char NON_UNIT = b"N"

if guard_forks() != 0:
    raise MemoryError("lbcore could not register its fork handlers")


def build():
    """OpenBLAS's version and build options."""
    return get_config().decode()


def kernel():
    """The processor family whose routines OpenBLAS chose."""
    return get_corename().decode()


def threads():
    """The threads that OpenBLAS itself uses for one call."""
    return get_num_threads()


cdef void gemm(
    char transa, char transb, Py_ssize_t m, Py_ssize_t n, Py_ssize_t k, double alpha,
    const double* a, Py_ssize_t lda, const double* b, Py_ssize_t ldb,
    double beta, double* c, Py_ssize_t ldc,
) noexcept nogil:
    enter()
    dgemm_(
        &transa, &transb, size(m), size(n), size(k), &alpha, a, leading(lda), b, leading(ldb),
        &beta, c, leading(ldc),
    )
    leave()


cdef void syrk(
    char uplo, char trans, Py_ssize_t n, Py_ssize_t k, double alpha,
    const double* a, Py_ssize_t lda, double beta, double* c, Py_ssize_t ldc,
) noexcept nogil:
    enter()
    dsyrk_(&uplo, &trans, size(n), size(k), &alpha, a, leading(lda), &beta, c, leading(ldc))
    leave()


cdef void trsm(
    char side, char uplo, char transa, Py_ssize_t m, Py_ssize_t n, double alpha,
    const double* a, Py_ssize_t lda, double* b, Py_ssize_t ldb,
) noexcept nogil:
    enter()
    dtrsm_(
        &side, &uplo, &transa, &NON_UNIT, size(m), size(n), &alpha, a, leading(lda),
        b, leading(ldb),
    )
    leave()


cdef void trsv(
    char uplo, char trans, Py_ssize_t n, const double* a, Py_ssize_t lda, double* x,
) noexcept nogil:
    enter()
    dtrsv_(&uplo, &trans, &NON_UNIT, size(n), a, leading(lda), x, size(1))
    leave()


cdef int potrf(char uplo, Py_ssize_t n, double* a, Py_ssize_t lda) noexcept nogil:
    cdef int info = 0
    enter()
    dpotrf_(&uplo, size(n), a, leading(lda), &info, 1)
    leave()
    return info


cdef int potri(char uplo, Py_ssize_t n, double* a, Py_ssize_t lda) noexcept nogil:
    cdef int info = 0
    enter()
    dpotri_(&uplo, size(n), a, leading(lda), &info, 1)
    leave()
    return info


cdef int syev(
    char jobz, char uplo, Py_ssize_t n, double* a, Py_ssize_t lda, double* w,
) noexcept nogil:
    # LAPACK's minimum, and room to reduce to tridiagonal form in blocks of 32 columns.
    cdef Py_ssize_t n_reals = 1 + (6 + 32) * n + (2 * n * n if jobz in b"Vv" else 0)
    cdef Py_ssize_t n_integers = 3 + 5 * n
    cdef int info = 0
    if n_reals > INT_MAX:
        return -1
    cdef double* work = <double*>malloc(n_reals * sizeof(double) + n_integers * sizeof(int))
    if work == NULL:
        return -1
    enter()
    dsyevd_(
        &jobz, &uplo, size(n), a, leading(lda), w, work, size(n_reals),
        <int*>(work + n_reals), size(n_integers), &info, 1, 1,
    )
    leave()
    free(work)
    return info
