cdef extern from "<pthread.h>" nogil:
    ctypedef struct pthread_t:
        pass
    ctypedef struct pthread_mutex_t:
        pass
    ctypedef struct pthread_cond_t:
        pass

    int pthread_create(pthread_t*, void*, void* (*)(void*) noexcept nogil, void*)
    int pthread_join(pthread_t, void**)
    int pthread_mutex_init(pthread_mutex_t*, void*)
    int pthread_mutex_destroy(pthread_mutex_t*)
    int pthread_mutex_lock(pthread_mutex_t*)
    int pthread_mutex_unlock(pthread_mutex_t*)
    int pthread_cond_init(pthread_cond_t*, void*)
    int pthread_cond_destroy(pthread_cond_t*)
    int pthread_cond_wait(pthread_cond_t*, pthread_mutex_t*)
    int pthread_cond_broadcast(pthread_cond_t*)

cdef extern from * nogil:
    """
    #include <sched.h>
    #include <time.h>
    static inline double lb_seconds(void) {
        struct timespec now;
        clock_gettime(CLOCK_MONOTONIC, &now);
        return now.tv_sec + 1e-9 * now.tv_nsec;
    }
    #define lb_read(at) __atomic_load_n(at, __ATOMIC_ACQUIRE)
    #define lb_write(at, value) __atomic_store_n(at, value, __ATOMIC_RELEASE)
    """
    double seconds "lb_seconds"()
    int sched_yield()
    Py_ssize_t atomic_read "lb_read"(Py_ssize_t* at)
    void atomic_write "lb_write"(Py_ssize_t* at, Py_ssize_t value)
