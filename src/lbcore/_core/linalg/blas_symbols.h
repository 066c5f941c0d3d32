/* The routines used from the private OpenBLAS. Its own headers are unreliable.
 *
 * A trailing size_t is the length that Fortran passes with each character argument. */
#ifndef LB_BLAS_SYMBOLS_H
#define LB_BLAS_SYMBOLS_H

#include <stddef.h>

/* tools/copy_openblas.py renames the symbols only where one library's can hide another's. */
#if defined(__ELF__)
#define LB_BLAS(name) lbcore_scipy_##name
#else
#define LB_BLAS(name) scipy_##name
#endif

typedef const char *lb_flag;
typedef const int *lb_size;

void LB_BLAS(dgemm_)(lb_flag, lb_flag, lb_size, lb_size, lb_size, const double *, const double *,
                     lb_size, const double *, lb_size, const double *, double *, lb_size);
void LB_BLAS(dsyrk_)(lb_flag, lb_flag, lb_size, lb_size, const double *, const double *, lb_size,
                     const double *, double *, lb_size);
void LB_BLAS(dtrsm_)(lb_flag, lb_flag, lb_flag, lb_flag, lb_size, lb_size, const double *,
                     const double *, lb_size, double *, lb_size);
void LB_BLAS(dtrsv_)(lb_flag, lb_flag, lb_flag, lb_size, const double *, lb_size, double *,
                     lb_size);
void LB_BLAS(dpotrf_)(lb_flag, lb_size, double *, lb_size, int *, size_t);
void LB_BLAS(dpotri_)(lb_flag, lb_size, double *, lb_size, int *, size_t);
void LB_BLAS(dsyevd_)(lb_flag, lb_flag, lb_size, double *, lb_size, double *, double *, lb_size,
                      int *, lb_size, int *, size_t, size_t);
const char *LB_BLAS(openblas_get_config)(void);
const char *LB_BLAS(openblas_get_corename)(void);
int LB_BLAS(openblas_get_num_threads)(void);

/* For passing a value where Fortran wants an address. */
#define LB_SIZE(value) (&(const int){(int)(value)})
/* BLAS refuses a leading dimension of 0 even for an empty matrix. */
#define LB_LEADING(value) LB_SIZE((value) > 1 ? (value) : 1)

#endif
