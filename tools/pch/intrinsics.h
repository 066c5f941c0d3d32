/* Precompiled, since it takes longer to read than most kernels take to compile. */
#if defined(__x86_64__)
#include <immintrin.h>
#endif
