"""Shares chunks of problems among a pool's threads."""

from lbcore._core.batch.fitter cimport Fitter
from lbcore._core.runtime.memory cimport Arena
from lbcore._core.runtime.threads cimport Job, Chunk, ThreadPool

cdef double CYCLES_PER_CHUNK = 1e6


cdef struct Chunks:
    void* pool
    void** fitters
    const Py_ssize_t* problems
    const Py_ssize_t* bounds


def fit_chunks(ThreadPool pool, list fitters, const Py_ssize_t[::1] problems,
               const Py_ssize_t[::1] bounds):
    """Chunk c is problems[bounds[c]:bounds[c + 1]]. Each of the pool's threads has a fitter."""
    cdef Arena arena = Arena()
    cdef Py_ssize_t k, n_chunks = bounds.shape[0] - 1
    cdef Chunks chunks = Chunks(<void*>pool, <void**>arena.doubles(pool.size), &problems[0],
                                &bounds[0])
    for k in range(pool.size):
        chunks.fitters[k] = <void*><Fitter?>fitters[k]
    cdef Job job = Job(_fit_chunk, NULL, &chunks, n_chunks, 0, 0, n_chunks * CYCLES_PER_CHUNK)
    with nogil:
        pool.run(&job)


cdef void _fit_chunk(void* context, Chunk* chunk) noexcept nogil:
    _fit_or_fail(<Chunks*>context, chunk)


cdef void _fit_or_fail(Chunks* chunks, Chunk* chunk) noexcept with gil:
    """An error needs the Python thread state, which a worker has only within this call."""
    cdef Py_ssize_t first = chunks.bounds[chunk.index], stop = chunks.bounds[chunk.index + 1]
    cdef Fitter fitter = <Fitter>chunks.fitters[chunk.worker]
    try:
        with nogil:
            fitter.fit_chunk(chunks.problems + first, stop - first)
    except BaseException as error:
        (<ThreadPool>chunks.pool).fail(error)
