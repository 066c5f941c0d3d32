"""Threads that live for one call, share out fixed slabs of work and sum them in order.

The slabs depend on the problem alone, so results are the same for any number of threads. No
thread outlives its team, so a forked child inherits nothing that it could wait for.
"""

from cpython.exc cimport PyErr_CheckSignals
from libc.stdlib cimport calloc, free

from lbcore._core.runtime cimport posix_threads as posix
from lbcore._core.runtime.memory cimport clear, release, reserve, whole_groups

cdef double CYCLES_TO_START_A_THREAD = 1e6
cdef double CYCLES_TO_WAKE_A_THREAD = 1e5
cdef double SECONDS_BETWEEN_POLLS = 0.05
cdef double SECONDS_TO_SPIN = 2e-4

cdef enum:
    # Room for slabs that finish early, so that one slow thread does not hold up the rest.
    SPARE_SUMS = 1 << 17


cdef class Team:
    """Use as a context manager. A team within a `parent`'s job stops when that job fails."""

    def __cinit__(self, int size, Team parent=None):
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
            self.n_slots = min(job.n_slabs, n_threads + SPARE_SUMS // (job.n_sums + 1))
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

cdef int _raise_error(Team team) except -1 with gil:
    error = team.error if team.error is not None else InterruptedError()
    team.error = None
    raise error


cdef void _check_signals(Team team) noexcept with gil:
    try:
        PyErr_CheckSignals()
    except BaseException as error:
        team.fail(error)


cdef bint _should_stop(Team team, bint may_check_signals) noexcept nogil:
    if may_check_signals and posix.seconds() > team.next_poll:
        _check_signals(team)
        team.next_poll = posix.seconds() + SECONDS_BETWEEN_POLLS
    if team.parent is not None and posix.atomic_read(&team.parent.failed):
        return True
    return posix.atomic_read(&team.failed)


cdef int _run_alone(Team team, Job* job) except -1 nogil:
    """The same slabs without the locks, which would show in a small problem's passes."""
    cdef Slab slab = Slab(0, 0, team.workers[0].scratch.data, team.sums.data)
    while slab.index < job.n_slabs:
        clear(job.n_sums, slab.sums)
        job.run(job.context, &slab)
        if job.merge != NULL:
            job.merge(job.context, slab.sums)
        team.poll()
        slab.index += 1
    return 0


cdef int _recruit(Team team, Job* job) noexcept nogil:
    """Start the threads that the job is worth, and say how many will work on it."""
    cdef Py_ssize_t most = min(<Py_ssize_t>team.size, job.n_slabs)
    cdef Worker* worker
    while team.n_started < min(<double>most, job.cycles / CYCLES_TO_START_A_THREAD):
        worker = &team.workers[team.n_started]
        worker.team = <void*>team
        worker.number = team.n_started
        if posix.pthread_create(&worker.thread, NULL, _serve, worker):
            break
        team.n_started += 1
    most = min(most, <Py_ssize_t>(job.cycles / CYCLES_TO_WAKE_A_THREAD))
    return max(1, min(most, <Py_ssize_t>team.n_started))


cdef void _dismiss(Team team) noexcept nogil:
    posix.pthread_mutex_lock(&team.mutex)
    team.closing = True
    _announce(team)
    posix.pthread_mutex_unlock(&team.mutex)
    while team.n_started > 1:
        team.n_started -= 1
        posix.pthread_join(team.workers[team.n_started].thread, NULL)
    team.closing = False


cdef void* _serve(void* worker) noexcept nogil:
    _serve_team(<Team>(<Worker*>worker).team, (<Worker*>worker).number)
    return NULL


cdef void _serve_team(Team team, int number) noexcept nogil:
    posix.pthread_mutex_lock(&team.mutex)
    while not team.closing:
        if team.job != NULL and number < team.n_wanted and team.n_taken < team.job.n_slabs:
            _work(team, number)
        else:
            _wait(team)
    posix.pthread_mutex_unlock(&team.mutex)


# The functions below are entered and left with the mutex held.

cdef void _announce(Team team) noexcept nogil:
    posix.atomic_write(&team.n_changes, team.n_changes + 1)
    posix.pthread_cond_broadcast(&team.changed)


cdef void _wait(Team team) noexcept nogil:
    """Wait for an announcement. Passes follow each other faster than a sleeper wakes."""
    cdef Py_ssize_t seen = team.n_changes
    cdef double until = posix.seconds() + SECONDS_TO_SPIN
    posix.pthread_mutex_unlock(&team.mutex)
    while posix.atomic_read(&team.n_changes) == seen and posix.seconds() < until:
        posix.sched_yield()
    posix.pthread_mutex_lock(&team.mutex)
    while team.n_changes == seen:
        posix.pthread_cond_wait(&team.changed, &team.mutex)


cdef inline double* _sums_of(Team team, Py_ssize_t slab) noexcept nogil:
    return team.sums.data + slab % team.n_slots * whole_groups(team.job.n_sums)


cdef void _work(Team team, int number) noexcept nogil:
    cdef Job* job = team.job
    cdef double* finished = team.finished.data
    cdef Slab slab = Slab(0, number, team.workers[number].scratch.data, NULL)
    cdef bint stop
    team.n_busy += 1
    while team.n_taken < job.n_slabs:
        if team.n_taken >= team.n_merged + team.n_slots:
            _wait(team)
            continue
        slab.index = team.n_taken
        slab.sums = _sums_of(team, slab.index)
        team.n_taken += 1
        posix.pthread_mutex_unlock(&team.mutex)
        clear(job.n_sums, slab.sums)
        job.run(job.context, &slab)
        stop = _should_stop(team, number == 0)
        posix.pthread_mutex_lock(&team.mutex)
        if stop:
            team.n_taken = job.n_slabs
        finished[slab.index % team.n_slots] = True
        while finished[team.n_merged % team.n_slots]:
            finished[team.n_merged % team.n_slots] = False
            if job.merge != NULL:
                job.merge(job.context, _sums_of(team, team.n_merged))
            team.n_merged += 1
        _announce(team)
    team.n_busy -= 1
    _announce(team)
