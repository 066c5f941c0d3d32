/* Packing waits on memory and the products on arithmetic. So that the two overlap, `pack` notes
 * where the next block lies, and the products' inner loops prefetch it a line at a time. It is
 * only a hint: no result depends on it. */
#ifndef LB_LOOKAHEAD_H
#define LB_LOOKAHEAD_H

#include "vector.h"

#define CACHE_LINE 64
#define PREFETCH(address) __builtin_prefetch((const void *)(address), 0, 2)

typedef struct {
    uintptr_t next, end, step;
    /* How many prefetches the products have offered to make since the block was noted. */
    uintptr_t n_offered;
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

/* Spreads it over as many prefetches as the last block was offered, since a burst would stall. */
INLINE void note_next_block(uintptr_t start, uintptr_t bytes) {
    lookahead *block = this_threads_lookahead();
    const uintptr_t step = 1 + bytes / (block->n_offered + 1);
    *block = (lookahead){start, start + bytes, step < CACHE_LINE ? step : CACHE_LINE, 0};
}

/* Takes on so many prefetches of the block, if any of it is left. */
INLINE prefetcher claim_lines(lookahead *block, ptrdiff_t count) {
    block->n_offered += count;
    if (block->next >= block->end) return (prefetcher){(uintptr_t)block, 0};
    block->next += count * block->step;
    return (prefetcher){block->next - count * block->step, block->step};
}

INLINE void prefetch_line(prefetcher *lines) {
    PREFETCH(lines->next);
    lines->next += lines->step;
}

#endif
