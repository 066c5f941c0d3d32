"""Threads that live for one call, share out fixed chunks of work and sum them in order.

The chunks depend on the problem alone, so results are the same for any number of threads. No
thread outlives its pool, so a forked child inherits nothing that it could wait for.
"""

from cpython.exc cimport PyErr_CheckSignals
from libc.stdlib cimport calloc, free

from lbcore._core.runtime cimport posix_threads as posix
from lbcore._core.runtime.memory cimport clear, release, reserve, whole_groups

cdef extern from "placement.h" nogil:
    void move_to_another_core "lb_move_to_another_core"(posix.pthread_t thread)

cdef double CYCLES_TO_START_A_THREAD = 1e6
cdef double CYCLES_TO_WAKE_A_THREAD = 1e5
cdef double SECONDS_BETWEEN_POLLS = 0.05
cdef double SECONDS_TO_SPIN = 2e-4

cdef enum:
    # Room for chunks that finish early, so that one slow thread does not hold up the rest.
    SPARE_SUMS = 1 << 17


cdef class ThreadPool:
    """Use as a context manager. A pool within a `parent`'s job stops when that job fails."""

    def __cinit__(self, int size, ThreadPool parent=None):
        self.workers = <Worker*>calloc(size, sizeof(Worker))
        if self.workers == NULL:
            raise MemoryError
        self.size = size
        self.parent = parent
        self.n_started = 1
        self.next_poll = posix.seconds() + SECONDS_BETWEEN_POLLS
        posix.pthread_mutex_init(&self.mutex, NULL)
        posix.pthread_cond_init(&self.changed, NULL)

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        with nogil:
            _dismiss(self)

    def __dealloc__(self):
        cdef int number
        if self.workers == NULL:
            return
        _dismiss(self)
        for number in range(self.size):
            release(&self.workers[number].scratch)
        free(self.workers)
        release(&self.sums)
        release(&self.finished)
        posix.pthread_mutex_destroy(&self.mutex)
        posix.pthread_cond_destroy(&self.changed)

    cdef int run(self, Job* job) except -1 nogil:
        cdef int number, n_threads = _recruit(self, job)
        self.n_slots = 1
        if n_threads > 1:
            self.n_slots = min(job.n_chunks, n_threads + SPARE_SUMS // (job.n_sums + 1))
        reserve(&self.sums, self.n_slots * whole_groups(job.n_sums))
        clear(self.n_slots, reserve(&self.finished, self.n_slots))
        for number in range(n_threads):
            reserve(&self.workers[number].scratch, job.n_scratch)
        if n_threads == 1:
            return _run_alone(self, job)

        posix.pthread_mutex_lock(&self.mutex)
        self.job = job
        self.n_taken = self.n_merged = 0
        self.n_wanted = n_threads
        _announce(self)
        _work(self, 0)
        while self.n_busy:
            _wait(self)
        self.job = NULL
        posix.pthread_mutex_unlock(&self.mutex)
        return self.poll()

    cdef int poll(self) except -1 nogil:
        """Raise if Ctrl-C was pressed or the work has failed. Cheap enough to call often."""
        return _raise_error(self) if _should_stop(self, True) else 0

    cdef void fail(self, object error) noexcept:
        """Stop the job; `run` then raises the first error given here."""
        if not self.failed:
            self.error = error
            posix.atomic_write(&self.failed, True)


# These two are kept apart: a function with a Python variable takes the GIL on every return.

cdef int _raise_error(ThreadPool pool) except -1 with gil:
    error = pool.error if pool.error is not None else InterruptedError()
    pool.error = None
    raise error


cdef void _check_signals(ThreadPool pool) noexcept with gil:
    try:
        PyErr_CheckSignals()
    except BaseException as error:
        pool.fail(error)


cdef bint _should_stop(ThreadPool pool, bint may_check_signals) noexcept nogil:
    if may_check_signals and posix.seconds() > pool.next_poll:
        _check_signals(pool)
        pool.next_poll = posix.seconds() + SECONDS_BETWEEN_POLLS
    if pool.parent is not None and posix.atomic_read(&pool.parent.failed):
        return True
    return posix.atomic_read(&pool.failed)


cdef int _run_alone(ThreadPool pool, Job* job) except -1 nogil:
    """The same chunks without the locks, which would show in a small problem's passes."""
    cdef Chunk chunk = Chunk(0, 0, pool.workers[0].scratch.data, pool.sums.data)
    while chunk.index < job.n_chunks:
        clear(job.n_sums, chunk.sums)
        job.run(job.context, &chunk)
        if job.merge != NULL:
            job.merge(job.context, chunk.sums)
        pool.poll()
        chunk.index += 1
    return 0


cdef int _recruit(ThreadPool pool, Job* job) noexcept nogil:
    """Start the threads that the job is worth, and say how many will work on it."""
    cdef Py_ssize_t most = min(<Py_ssize_t>pool.size, job.n_chunks)
    cdef Worker* worker
    while pool.n_started < min(<double>most, job.cycles / CYCLES_TO_START_A_THREAD):
        worker = &pool.workers[pool.n_started]
        worker.pool = <void*>pool
        worker.number = pool.n_started
        if posix.pthread_create(&worker.thread, NULL, _serve, worker):
            break
        move_to_another_core(worker.thread)
        pool.n_started += 1
    most = min(most, <Py_ssize_t>(job.cycles / CYCLES_TO_WAKE_A_THREAD))
    return max(1, min(most, <Py_ssize_t>pool.n_started))


cdef void _dismiss(ThreadPool pool) noexcept nogil:
    posix.pthread_mutex_lock(&pool.mutex)
    pool.closing = True
    _announce(pool)
    posix.pthread_mutex_unlock(&pool.mutex)
    while pool.n_started > 1:
        pool.n_started -= 1
        posix.pthread_join(pool.workers[pool.n_started].thread, NULL)
    pool.closing = False


cdef void* _serve(void* worker) noexcept nogil:
    _serve_pool(<ThreadPool>(<Worker*>worker).pool, (<Worker*>worker).number)
    return NULL


cdef void _serve_pool(ThreadPool pool, int number) noexcept nogil:
    posix.pthread_mutex_lock(&pool.mutex)
    while not pool.closing:
        if pool.job != NULL and number < pool.n_wanted and pool.n_taken < pool.job.n_chunks:
            _work(pool, number)
        else:
            _wait(pool)
    posix.pthread_mutex_unlock(&pool.mutex)


# The functions below are entered and left with the mutex held.

cdef void _announce(ThreadPool pool) noexcept nogil:
    posix.atomic_write(&pool.n_changes, pool.n_changes + 1)
    posix.pthread_cond_broadcast(&pool.changed)


cdef void _wait(ThreadPool pool) noexcept nogil:
    """Wait for an announcement. Passes follow each other faster than a sleeper wakes."""
    cdef Py_ssize_t seen = pool.n_changes
    cdef double until = posix.seconds() + SECONDS_TO_SPIN
    posix.pthread_mutex_unlock(&pool.mutex)
    while posix.atomic_read(&pool.n_changes) == seen and posix.seconds() < until:
        posix.sched_yield()
    posix.pthread_mutex_lock(&pool.mutex)
    while pool.n_changes == seen:
        posix.pthread_cond_wait(&pool.changed, &pool.mutex)


cdef inline double* _sums_of(ThreadPool pool, Py_ssize_t chunk) noexcept nogil:
    return pool.sums.data + chunk % pool.n_slots * whole_groups(pool.job.n_sums)


cdef void _work(ThreadPool pool, int number) noexcept nogil:
    cdef Job* job = pool.job
    cdef double* finished = pool.finished.data
    cdef Chunk chunk = Chunk(0, number, pool.workers[number].scratch.data, NULL)
    cdef bint stop
    pool.n_busy += 1
    while pool.n_taken < job.n_chunks:
        if pool.n_taken >= pool.n_merged + pool.n_slots:
            _wait(pool)
            continue
        chunk.index = pool.n_taken
        chunk.sums = _sums_of(pool, chunk.index)
        pool.n_taken += 1
        posix.pthread_mutex_unlock(&pool.mutex)
        clear(job.n_sums, chunk.sums)
        job.run(job.context, &chunk)
        stop = _should_stop(pool, number == 0)
        posix.pthread_mutex_lock(&pool.mutex)
        if stop:
            pool.n_taken = job.n_chunks
        finished[chunk.index % pool.n_slots] = True
        while finished[pool.n_merged % pool.n_slots]:
            finished[pool.n_merged % pool.n_slots] = False
            if job.merge != NULL:
                job.merge(job.context, _sums_of(pool, pool.n_merged))
            pool.n_merged += 1
        _announce(pool)
    pool.n_busy -= 1
    _announce(pool)
