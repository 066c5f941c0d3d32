/* Linux may queue a new thread behind its creator while another core is idle, and move it only
 * milliseconds later. So it is sent to any other core, and then allowed them all again. */
#ifndef LB_PLACEMENT_H
#define LB_PLACEMENT_H

#include <pthread.h>
#include <sched.h>

static inline void lb_move_to_another_core(pthread_t thread) {
#if defined(__linux__)
    cpu_set_t allowed, others;
    int here = sched_getcpu();
    if (here < 0 || sched_getaffinity(0, sizeof allowed, &allowed)) return;
    others = allowed;
    CPU_CLR(here, &others);
    if (CPU_COUNT(&others) && !pthread_setaffinity_np(thread, sizeof others, &others))
        pthread_setaffinity_np(thread, sizeof allowed, &allowed);
#endif
}

#endif
