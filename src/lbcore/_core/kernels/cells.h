/* For loops that add to scattered cells, where a branch on the data would be mispredicted. */
#ifndef LB_CELLS_H
#define LB_CELLS_H

#include "vector.h"

/* The address of base[index] if `condition` holds, and otherwise `fallback`. */
INLINE double *cell_or(int condition, const double *base, ptrdiff_t index, double *fallback) {
    uintptr_t cell = (uintptr_t)base + (uintptr_t)index * sizeof(double);
    uintptr_t other = (uintptr_t)fallback;
    /* With both addresses already in registers, compilers choose by a conditional move. */
    __asm__("" : "+r"(cell), "+r"(other), "+r"(condition));
    return (double *)(condition ? cell : other);
}

#endif
