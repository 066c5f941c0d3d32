from lbcore._core.runtime.memory cimport Buffer
from lbcore._core.runtime.posix_threads cimport pthread_cond_t, pthread_mutex_t, pthread_t


cdef struct Chunk:
    Py_ssize_t index
    int worker  # 0 is the calling thread
    double* scratch
    double* sums  # zero on entry


cdef struct Job:
    void (*run)(void* context, Chunk* chunk) noexcept nogil
    # Called once for each chunk's sums, in the order of the chunks. May be NULL.
    void (*merge)(void* context, const double* sums) noexcept nogil
    void* context
    Py_ssize_t n_chunks
    Py_ssize_t n_scratch
    Py_ssize_t n_sums
    double cycles  # an estimated cost, which decides how many threads are worth waking


cdef struct Worker:
    void* pool
    int number
    pthread_t thread
    Buffer scratch


cdef class ThreadPool:
    cdef readonly int size
    cdef ThreadPool parent
    cdef object error
    cdef Py_ssize_t failed
    cdef double next_poll

    cdef Worker* workers
    cdef int n_started
    cdef int n_wanted
    cdef int n_busy
    cdef bint closing
    cdef pthread_mutex_t mutex
    cdef pthread_cond_t changed
    cdef Py_ssize_t n_changes

    cdef Job* job
    cdef Py_ssize_t n_taken
    cdef Py_ssize_t n_merged
    cdef Buffer sums
    cdef Py_ssize_t n_slots
    cdef Buffer finished

    cdef int run(self, Job* job) except -1 nogil
    cdef int poll(self) except -1 nogil
    cdef void fail(self, object error) noexcept
