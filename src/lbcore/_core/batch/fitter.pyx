"""One thread's objective and solver, which fit problem after problem without the GIL."""

import numpy as np

cimport cython
from libc.string cimport memcpy

from lbcore._core.objectives.base cimport full_loglik
from lbcore._core.objectives.parts cimport Baseline
from lbcore._core.runtime.memory cimport Arena, copy
from lbcore._core.runtime.threads cimport Chunk, Job, ThreadPool
from lbcore._core.solvers.base cimport CONVERGED, INVALID

cdef double CYCLES_PER_CHUNK = 1e6


cdef struct Chunks:
    void* pool
    void** fitters
    const Py_ssize_t* problems
    const Py_ssize_t* bounds


cdef class Results:
    """A row for each problem, in `arrays`. A problem is invalid until it has been fitted.

    `cov` holds lower triangles, row by row. Given `baseline_starts`, each problem's baseline
    hazard is written from its start on.
    """

    def __init__(self, Py_ssize_t count, Py_ssize_t size, bint has_cov, Py_ssize_t n_statistics,
                 baseline_starts=None):
        self.arrays = arrays = {}
        self.loglik, self.null_loglik, self.value = numbers = np.full((3, count), np.nan)
        self.n_iter, self.n_obs, self.n_times = counts = np.zeros((3, count), np.intp)
        arrays["loglik"], arrays["null_loglik"], arrays["value"] = numbers
        arrays["n_iter"], arrays["n_obs"], arrays["n_times"] = counts
        self.statistics = arrays["statistics"] = np.zeros((count, n_statistics))
        self.status = arrays["status"] = np.full(count, INVALID, np.uint8)
        self.params = arrays["params"] = np.zeros((count, size))
        self.cov = arrays["cov"] = np.zeros((count, size * (size + 1) // 2 * has_cov))
        self.aliased = arrays["aliased"] = np.zeros((count, size), np.uint8)
        self.infinite = arrays["infinite"] = np.zeros((count, size), np.uint8)
        self.baseline_starts = baseline_starts
        if baseline_starts is not None:
            self.reference = arrays["reference"] = np.zeros((count, size))
            self.strata = arrays["strata"] = np.empty(baseline_starts[count], np.int32)
            self.event_times = arrays["event_times"] = np.empty(baseline_starts[count])
            self.log_hazard = arrays["log_hazard"] = np.empty(baseline_starts[count])


cdef class Fitter:
    """`start` is in the caller's units. `new_null_solver()` serves the model with no columns.

    If `restarts`, the objective must be restarted for every problem, even one on the same rows.
    """

    def __init__(self, Results results, Solver solver, Covariance covariance, new_null_solver,
                 start, bint restarts):
        self.arena = Arena()
        self.restarts = restarts
        self.results = results
        self.solver = solver
        self.objective = solver.objective
        self.covariance = covariance
        self.null = NullModel(new_null_solver, follows_rows=True)
        if self.objective.statistics is not None:
            self.statistics = self.arena.doubles(self.objective.statistics.count)
        self.start = self.arena.borrow(start)
        self.guess = self.arena.doubles(solver.size)
        self.matrix = self.arena.doubles(0 if covariance is None else solver.size * solver.size)

    cdef int fit_chunk(self, const Py_ssize_t* problems, Py_ssize_t count) except -1 nogil:
        return 0

    cdef int take_rows(self, Py_ssize_t first, const Py_ssize_t* rows,
                       Py_ssize_t n_rows) except -1 nogil:
        self.null.is_known = False
        self.objective.design.select(first, rows, n_rows)
        return self.objective.restart()

    cdef int solve(self) except -1 nogil:
        """Just as a single fit does."""
        self.solver.warm = False
        if self.start == NULL:
            return self.solver.run(NULL)
        copy(self.solver.size, self.start, self.guess)
        self.objective.units.from_caller(self.guess)
        return self.solver.run(self.guess)

    cdef int solve_from_guess(self, Py_ssize_t n_steps) except -1 nogil:
        """Go on from `guess`, which took so many steps to find."""
        self.solver.warm = True
        self.solver.run(self.guess)
        self.solver.n_iter += n_steps
        # Without a maximum the result depends on the route, so take the single fit's.
        return 0 if self.solver.status == CONVERGED else self.solve()

    cdef int record(self, Py_ssize_t problem) except -1 nogil:
        return _record(self, self.solver, self.results, problem)


cdef class GroupFitter(Fitter):
    """Problem b has the table's rows[starts[b]:starts[b + 1]], which ascend; None lists all."""

    def __init__(self, rows, starts, *arguments):
        Fitter.__init__(self, *arguments)
        self.rows = rows
        self.starts = starts

    cdef int fit_chunk(self, const Py_ssize_t* problems, Py_ssize_t count) except -1 nogil:
        cdef Py_ssize_t i
        for i in range(count):
            self.take_problem(problems[i])
            self.solve()
            self.record(problems[i])
        return 0

    cdef int take_problem(self, Py_ssize_t problem) except -1 nogil:
        cdef Py_ssize_t first = self.starts[problem], n_rows = self.starts[problem + 1] - first
        if self.rows is None:
            return self.take_rows(first, NULL, n_rows)
        cdef const Py_ssize_t* rows = &self.rows[first]
        if rows[n_rows - 1] - rows[0] == n_rows - 1:
            return self.take_rows(rows[0], NULL, n_rows)
        return self.take_rows(0, rows, n_rows)


@cython.boundscheck(False)  # a model may have no columns
cdef int _record(Fitter self, Solver solver, Results out, Py_ssize_t b) except -1 nogil:
    cdef Py_ssize_t at, size = solver.size
    cdef const double* params = solver.current.params
    out.status[b] = solver.status
    out.n_obs[b] = self.objective.n_obs
    if solver.status == INVALID:
        return 0
    self.null.measure(solver)
    cdef double reached = solver.current.value + solver.penalty(params)
    out.n_iter[b] = solver.n_iter
    out.value[b] = solver.current.value
    out.loglik[b] = full_loglik(self.objective, reached, self.null.constant)
    out.null_loglik[b] = self.null.loglik
    copy(size, params, &out.params[b, 0])
    self.objective.units.to_caller(&out.params[b, 0])
    memcpy(&out.aliased[b, 0], solver.dropped, size)
    memcpy(&out.infinite[b, 0], solver.infinite, size)
    if self.covariance is not None:
        self.covariance.compute(solver, self.matrix)
        _pack_triangle(size, self.matrix, &out.cov[b, 0])
    if out.statistics.shape[1]:
        self.null.write_statistics(solver, self.statistics)
        copy(out.statistics.shape[1], self.statistics, &out.statistics[b, 0])
    if out.baseline_starts is not None:
        at = out.baseline_starts[b]
        out.n_times[b] = self.objective.statistics.write_baseline(params, Baseline(
            &out.reference[b, 0], &out.strata[at], &out.event_times[at], &out.log_hazard[at]))
    return 0


cdef void _pack_triangle(Py_ssize_t size, const double* matrix, double* out) noexcept nogil:
    cdef Py_ssize_t j
    for j in range(size):
        copy(j + 1, matrix + j * size, out + j * (j + 1) // 2)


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
