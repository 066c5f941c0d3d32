/* Packing waits on memory and the products on arithmetic. So that the two overlap, `pack` notes
 * where the next block lies, and the products' inner loops prefetch it a line at a time. It is
 * only a hint: no result depends on it. */
#ifndef LB_LOOKAHEAD_H
#define LB_LOOKAHEAD_H

#include "vector.h"

#define CACHE_LINE 64
#define PREFETCH(address) __builtin_prefetch((const void *)(address), 0, 2)

typedef struct {
    uintptr_t next, end;
} lookahead;

extern _Thread_local lookahead LB_KERNEL(next_block);

/* Without the barrier, the compiler repeats this slow look-up inside loops. */
INLINE lookahead *this_threads_lookahead(void) {
    lookahead *block = &LB_KERNEL(next_block);
    __asm__("" : "+r"(block));
    return block;
}

typedef struct {
    uintptr_t next, step;
} prefetcher;

/* Takes on the next `lines` of the block, if any are left. */
INLINE prefetcher claim_lines(lookahead *block, ptrdiff_t lines) {
    if (block->next >= block->end) return (prefetcher){(uintptr_t)block, 0};
    block->next += lines * CACHE_LINE;
    return (prefetcher){block->next - lines * CACHE_LINE, CACHE_LINE};
}

INLINE void prefetch_line(prefetcher *lines) {
    PREFETCH(lines->next);
    lines->next += lines->step;
}

#endif
