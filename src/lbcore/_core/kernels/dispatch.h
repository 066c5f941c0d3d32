/* Every .c file here is compiled once per instruction set, with LB_ISA naming the set.
 *
 * A header declares a kernel with LB_DECLARE, its .c file defines LB_KERNEL(name),
 * and Cython calls LB_DISPATCH(name). */
#ifndef LB_DISPATCH_H
#define LB_DISPATCH_H

#include <stddef.h>
#include <stdint.h>

/* Kernels see rows in whole groups of this many, so that none needs a scalar tail. */
#define LB_ROW_GROUP 8

#define LB_JOIN_(name, isa) lb_##name##_##isa
#define LB_JOIN(name, isa) LB_JOIN_(name, isa)
#define LB_KERNEL(name) LB_JOIN(name, LB_ISA)

enum { LB_BASELINE, LB_AVX2, LB_AVX512 };

#if defined(__x86_64__)
#define LB_DECLARE(result, name, arguments) \
    result lb_##name##_baseline arguments;  \
    result lb_##name##_avx2 arguments;      \
    result lb_##name##_avx512 arguments
#define LB_DISPATCH(name)                     \
    (lb_isa == LB_AVX512 ? lb_##name##_avx512 \
     : lb_isa == LB_AVX2 ? lb_##name##_avx2   \
                         : lb_##name##_baseline)
#else
#define LB_DECLARE(result, name, arguments) result lb_##name##_baseline arguments
#define LB_DISPATCH(name) lb_##name##_baseline
#endif

#ifndef LB_ISA
#include <stdlib.h>
#include <string.h>

static const char *const lb_isa_names[] = {"baseline", "avx2", "avx512"};
static int lb_isa, lb_best_isa;

__attribute__((constructor)) static void lb_choose_isa(void) {
#if defined(__x86_64__)
    __builtin_cpu_init();
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) {
        int wide = __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
                   __builtin_cpu_supports("avx512vl") && __builtin_cpu_supports("avx512bw");
        lb_best_isa = wide ? LB_AVX512 : LB_AVX2;
    }
#endif
    const char *forced = getenv("LBCORE_ISA");
    lb_isa = lb_best_isa;
    for (int isa = 0; forced && isa < lb_best_isa; isa++)
        if (strcmp(forced, lb_isa_names[isa]) == 0) lb_isa = isa;
}
#endif

#endif
