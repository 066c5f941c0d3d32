/* The gate that every BLAS call passes: a read lock with a limited number of readers.
 *
 * fork takes it for writing, or the child could inherit OpenBLAS's allocator locked. */
#ifndef LB_BLAS_GATE_H
#define LB_BLAS_GATE_H

#include <pthread.h>

/* OpenBLAS has 128 buffers, or 50 on Windows; it warns when they run out and later fails. */
#if defined(_WIN32)
#define LB_MOST_BLAS_CALLERS 48
#else
#define LB_MOST_BLAS_CALLERS 64
#endif

static pthread_mutex_t lb_gate_mutex = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t lb_gate_opened = PTHREAD_COND_INITIALIZER;
static pthread_cond_t lb_gate_emptied = PTHREAD_COND_INITIALIZER;
static int lb_blas_callers, lb_waiting_forks;

static void lb_enter_blas(void) {
    pthread_mutex_lock(&lb_gate_mutex);
    while (lb_waiting_forks || lb_blas_callers == LB_MOST_BLAS_CALLERS)
        pthread_cond_wait(&lb_gate_opened, &lb_gate_mutex);
    lb_blas_callers++;
    pthread_mutex_unlock(&lb_gate_mutex);
}

static void lb_leave_blas(void) {
    pthread_mutex_lock(&lb_gate_mutex);
    lb_blas_callers--;
    if (!lb_waiting_forks)
        pthread_cond_signal(&lb_gate_opened);
    else if (!lb_blas_callers)
        pthread_cond_broadcast(&lb_gate_emptied);
    pthread_mutex_unlock(&lb_gate_mutex);
}

#if defined(_WIN32)
static int lb_guard_forks(void) { return 0; }
#else
static void lb_before_fork(void) {
    pthread_mutex_lock(&lb_gate_mutex);
    lb_waiting_forks++;
    while (lb_blas_callers) pthread_cond_wait(&lb_gate_emptied, &lb_gate_mutex);
}

static void lb_after_fork_in_parent(void) {
    lb_waiting_forks--;
    pthread_cond_broadcast(&lb_gate_opened);
    pthread_mutex_unlock(&lb_gate_mutex);
}

/* The conditions still list waiting threads that the child does not have. */
static void lb_after_fork_in_child(void) {
    lb_waiting_forks = 0;
    lb_gate_opened = (pthread_cond_t)PTHREAD_COND_INITIALIZER;
    lb_gate_emptied = (pthread_cond_t)PTHREAD_COND_INITIALIZER;
    lb_gate_mutex = (pthread_mutex_t)PTHREAD_MUTEX_INITIALIZER;
}

static int lb_guard_forks(void) {
    return pthread_atfork(lb_before_fork, lb_after_fork_in_parent, lb_after_fork_in_child);
}
#endif

#endif
