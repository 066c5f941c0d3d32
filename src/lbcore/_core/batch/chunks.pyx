"""Shares chunks of problems among a team's threads."""

from lbcore._core.batch.fitter cimport Fitter
from lbcore._core.runtime.memory cimport Arena
from lbcore._core.runtime.threads cimport Job, Slab, Team

cdef double CYCLES_PER_CHUNK = 1e6


cdef struct Chunks:
    void* team
    void** fitters
    const Py_ssize_t* problems
    const Py_ssize_t* bounds


def fit_chunks(Team team, list fitters, const Py_ssize_t[::1] problems,
               const Py_ssize_t[::1] bounds):
    """Chunk c is problems[bounds[c]:bounds[c + 1]]. Each of the team's threads has a fitter."""
    cdef Arena arena = Arena()
    cdef Py_ssize_t k, n_chunks = bounds.shape[0] - 1
    cdef Chunks chunks = Chunks(<void*>team, <void**>arena.doubles(team.size), &problems[0],
                                &bounds[0])
    for k in range(team.size):
        chunks.fitters[k] = <void*><Fitter?>fitters[k]
    cdef Job job = Job(_fit_chunk, NULL, &chunks, n_chunks, 0, 0, n_chunks * CYCLES_PER_CHUNK)
    with nogil:
        team.run(&job)


cdef void _fit_chunk(void* context, Slab* slab) noexcept nogil:
    _fit_or_fail(<Chunks*>context, slab)


cdef void _fit_or_fail(Chunks* chunks, Slab* slab) noexcept with gil:
    """An error needs the Python thread state, which a worker has only within this call."""
    cdef Py_ssize_t first = chunks.bounds[slab.index], stop = chunks.bounds[slab.index + 1]
    cdef Fitter fitter = <Fitter>chunks.fitters[slab.worker]
    try:
        with nogil:
            fitter.fit_chunk(chunks.problems + first, stop - first)
    except BaseException as error:
        (<Team>chunks.team).fail(error)
