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

#if defined(__x86_64__)
#include <cpuid.h>

#define LB_HAS_ALL(word, bits) (((word) & (bits)) == (bits))

/* Not __builtin_cpu_supports, which needs the compiler's run-time library: Zig's always says no. */
static int lb_detect_isa(void) {
    enum { SAVES_YMM = 0x06, SAVES_ZMM = 0xe6 };
    unsigned a, b, c, d, by_system;
    __cpuid(1, a, b, c, d);
    if (!LB_HAS_ALL(c, bit_FMA | bit_F16C | bit_OSXSAVE)) return LB_BASELINE;
    __asm__ volatile("xgetbv" : "=a"(by_system), "=d"(d) : "c"(0));
    __cpuid_count(7, 0, a, b, c, d);
    if (!LB_HAS_ALL(b, bit_AVX2) || !LB_HAS_ALL(by_system, SAVES_YMM)) return LB_BASELINE;
    int wide = LB_HAS_ALL(b, bit_AVX512F | bit_AVX512DQ | bit_AVX512VL | bit_AVX512BW);
    return wide && LB_HAS_ALL(by_system, SAVES_ZMM) ? LB_AVX512 : LB_AVX2;
}
#else
static int lb_detect_isa(void) { return LB_BASELINE; }
#endif

#if defined(_WIN32)
/* MinGW's getenv may read a copy of the environment that os.environ does not change. */
__declspec(dllimport) unsigned long GetEnvironmentVariableA(const char *, char *, unsigned long);

static const char *lb_forced_isa(void) {
    static char name[16];
    GetEnvironmentVariableA("LBCORE_ISA", name, sizeof name);
    return name;
}
#else
static const char *lb_forced_isa(void) { return getenv("LBCORE_ISA"); }
#endif

__attribute__((constructor)) static void lb_choose_isa(void) {
    const char *forced = lb_forced_isa();
    lb_isa = lb_best_isa = lb_detect_isa();
    for (int isa = 0; forced && isa < lb_best_isa; isa++)
        if (strcmp(forced, lb_isa_names[isa]) == 0) lb_isa = isa;
}
#endif

#endif
