"""The information matrix: X' diag(expected events) X less the risk sets' means, squared.

Nested risk sets take one pass and no table of means. A chunk of times cannot know the sum of the
rows before it, so its vectors have one more entry, the multiple of that sum which they lack, and
the merge puts it in.
"""

from lbcore._core.design.base cimport BLOCK, Block
from lbcore._core.design.sweep cimport block_scratch, load_block
from lbcore._core.kernels.products cimport add_multiple
from lbcore._core.kernels.survival cimport running_mean_terms
from lbcore._core.linalg cimport blas
from lbcore._core.objectives.survival.event_times cimport subtract_means
from lbcore._core.objectives.survival.passes cimport expected_and_residual, sum_residuals
from lbcore._core.objectives.survival.scores cimport Moments, sum_moments
from lbcore._core.runtime.memory cimport clear, copy, reserve, take, whole_groups
from lbcore._core.runtime.threads cimport Chunk, Job

cdef enum:
    # Chunks end with an event time, so the block in which they meet is loaded twice.
    CHUNK_ROWS = 32 * BLOCK
    # Two for each time that a block touches; and the terms left waiting, with those of a block.
    MOST_VECTORS = 2 * BLOCK + 4


cdef struct Plan:
    void* sets
    void* design
    Py_ssize_t size
    Py_ssize_t width
    double* gradient
    double* matrix
    double* uncentered
    double* earlier  # the sum over the risk set before the chunk


cdef struct Part:
    double* gradient
    double* running
    double* gram
    double* means


cdef int sum_information(RiskSets sets, Design design, ThreadPool pool, Buffer* room,
                         double* gradient, double* matrix, double* uncentered) except -1 nogil:
    """Follows `spread`. `uncentered` gets the diagonal as it was before the means came off."""
    cdef Py_ssize_t j, size = design.n_columns, width = whole_groups(size + 1)
    cdef Moments moments
    if not sets.is_nested:
        sum_residuals(sets, design, pool, gradient, matrix)
        for j in range(size):
            uncentered[j] = matrix[j * size + j]
        sum_moments(sets, design, pool, room, &moments)
        return subtract_means(&sets.times, size, moments.totals, moments.tied, matrix)
    cdef Plan plan = Plan(<void*>sets, <void*>design, size, width, gradient, matrix, uncentered,
                          reserve(room, size))
    cdef Job job = Job(
        _run_chunk, _merge, &plan, (sets.n_rows + CHUNK_ROWS - 1) // CHUNK_ROWS,
        3 * BLOCK + 2 * MOST_VECTORS * width + block_scratch(design, BLOCK),
        2 * width + size * size + (size + 1) * (size + 1),
        sets.n_rows * (design.load_cost + design.gram_cost + 2 * size))
    clear(size, gradient)
    clear(size, uncentered)
    clear(size, plan.earlier)
    clear(size * size, matrix)
    return pool.run(&job)


cdef inline Part _split(Plan* plan, double* sums) noexcept nogil:
    cdef double* gram = sums + 2 * plan.width
    return Part(sums, sums + plan.width, gram, gram + plan.size * plan.size)


cdef inline Py_ssize_t _time_of(RiskSets sets, Py_ssize_t row) noexcept nogil:
    return sets.slot[row] >> 1 if row < sets.n_rows else sets.n_times


cdef void _run_chunk(void* context, Chunk* chunk) noexcept nogil:
    cdef Plan* plan = <Plan*>context
    _sum_chunk(<RiskSets>plan.sets, <Design>plan.design, plan, chunk)


cdef void _sum_chunk(RiskSets sets, Design design, Plan* plan, Chunk* chunk) noexcept nogil:
    cdef Py_ssize_t group[BLOCK]
    cdef Py_ssize_t i, low, high, next_time, n_terms = 0, size = plan.size, width = plan.width
    cdef Py_ssize_t time = _time_of(sets, chunk.index * CHUNK_ROWS)
    cdef Py_ssize_t last_time = _time_of(sets, (chunk.index + 1) * CHUNK_ROWS)
    cdef Py_ssize_t row = sets.first_row[time], stop = sets.first_row[last_time]
    cdef Part part = _split(plan, chunk.sums)
    cdef double* scratch = chunk.scratch
    cdef double* expected = take(&scratch, BLOCK)
    cdef double* residual = take(&scratch, BLOCK)
    cdef double* risk = take(&scratch, BLOCK)
    cdef double* joining = take(&scratch, MOST_VECTORS * width)
    cdef double* terms = take(&scratch, MOST_VECTORS * width)
    cdef Block block
    clear(min(<Py_ssize_t>MOST_VECTORS, 2 * (last_time - time + 1)) * width, joining)
    part.running[size] = 1
    while row < stop:
        block = load_block(design, row - row % BLOCK, BLOCK, scratch)
        low = row - block.start
        high = min(block.count, stop - block.start)
        expected_and_residual(sets, &block, expected, residual)
        copy(high, sets.risk + block.start, risk)
        for i in range(low, high):
            group[i] = sets.slot[block.start + i] - 2 * time
        for i in range(block.padded if low or high < block.padded else 0):
            if not low <= i < high:
                expected[i] = residual[i] = risk[i] = group[i] = 0
        design.accumulate(&block, residual, 1, part.gradient)
        design.gram(&block, expected, part.gram, size)
        design.scatter(&block, risk, group, joining, width)
        row = block.start + high
        next_time = _time_of(sets, row)
        if next_time > time:
            n_terms += running_mean_terms(&sets.times, time, next_time, width, sets.decay,
                                          joining, part.running, terms + n_terms * width)
            copy(2 * width, joining + 2 * (next_time - time) * width, joining)
            clear(2 * width, joining + 2 * (next_time - time) * width)
            time = next_time
        if n_terms >= BLOCK or row == stop:
            blas.syrk(c"L", c"N", size + 1, n_terms, 1, terms, width, 1, part.means, size + 1)
            n_terms = 0


cdef void _merge(void* context, const double* sums) noexcept nogil:
    cdef Plan* plan = <Plan*>context
    cdef Part part = _split(plan, <double*>sums)
    cdef Py_ssize_t j, size = plan.size
    cdef double* earlier = plan.earlier
    cdef double* column
    # The gradient's place is free once it is added. Half the corner goes to each cross term.
    cdef double* cross = part.gradient
    add_multiple(size, 1, part.gradient, plan.gradient)
    for j in range(size):
        cross[j] = (part.means[j * (size + 1) + size]
                    + part.means[size * (size + 2)] * earlier[j] / 2)
    for j in range(size):
        column = plan.matrix + j * (size + 1)
        plan.uncentered[j] += part.gram[j * (size + 1)]
        add_multiple(size - j, 1, part.gram + j * (size + 1), column)
        add_multiple(size - j, -1, part.means + j * (size + 2), column)
        add_multiple(size - j, -earlier[j], cross + j, column)
        add_multiple(size - j, -cross[j], earlier + j, column)
    for j in range(size):
        earlier[j] = part.running[size] * earlier[j] + part.running[j]
