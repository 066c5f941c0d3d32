"""One threaded pass over a design's rows, which reads each of them once."""

from lbcore._core.design.base cimport BLOCK, Foresight
from lbcore._core.kernels.products cimport ROW_GROUP, add_multiple
from lbcore._core.runtime.memory cimport clear, whole_groups
from lbcore._core.runtime.threads cimport Chunk, Job

cdef double LEAST_CHUNK_CYCLES = 2e5
# A chunk must outweigh clearing and merging its sums.
cdef double CHUNK_CYCLES_PER_SUM = 60

cdef enum:
    # A chunk's first block is not prefetched, so chunks are long if that leaves enough of them.
    LONG_CHUNK_BLOCKS = 48
    ENOUGH_CHUNKS = 64


cdef struct Pass:
    void* design
    Sweep* sweep
    Py_ssize_t block_rows
    Py_ssize_t chunk_rows
    bint foresees


cdef Py_ssize_t block_scratch(Design design, Py_ssize_t most_rows) noexcept nogil:
    return whole_groups(design.scratch_size(most_rows + ROW_GROUP))


cdef inline Block _place_block(Design design, Py_ssize_t start, Py_ssize_t most_rows,
                               double* scratch) noexcept nogil:
    cdef Py_ssize_t count = min(most_rows, design.n_rows - start)
    return Block(start, count, whole_groups(count), most_rows + ROW_GROUP, scratch, NULL, NULL)


cdef Block load_block(Design design, Py_ssize_t start, Py_ssize_t most_rows,
                      double* scratch) noexcept nogil:
    """`most_rows` divides BLOCK and `start`; `scratch` has room for `block_scratch`."""
    cdef Block block = _place_block(design, start, most_rows, scratch)
    design.load(&block)
    return block


cdef int run_sweep(Design design, ThreadPool pool, Sweep* sweep) except -1 nogil:
    cdef Py_ssize_t n_sums = ROW_GROUP + whole_groups(sweep.n_vector) + sweep.n_matrix
    cdef double row_cost = design.load_cost + sweep.cost
    cdef Py_ssize_t foreseen = design.foreseen_rows() if sweep.streams and sweep.coef else 0
    cdef bint needs_long_blocks = sweep.n_matrix or sweep.cost > design.load_cost
    cdef Py_ssize_t block_rows = foreseen or (BLOCK if needs_long_blocks else design.block_rows())
    cdef Pass plan = Pass(<void*>design, sweep, block_rows,
                          _chunk_rows(design.n_rows, block_rows, row_cost, n_sums), foreseen > 0)
    cdef Job job = Job(
        _run_chunk, _merge, &plan, (design.n_rows + plan.chunk_rows - 1) // plan.chunk_rows,
        sweep.n_work_vectors * BLOCK + block_scratch(design, plan.block_rows), n_sums,
        row_cost * design.n_rows)
    sweep.value = 0
    if sweep.n_vector:
        clear(sweep.n_vector, sweep.vector)
    if sweep.n_matrix:
        clear(sweep.n_matrix, sweep.matrix)
    return pool.run(&job)


cdef Py_ssize_t _chunk_rows(Py_ssize_t n_rows, Py_ssize_t block_rows, double row_cost,
                            Py_ssize_t n_sums) noexcept nogil:
    cdef double chunk_cycles = max(LEAST_CHUNK_CYCLES, CHUNK_CYCLES_PER_SUM * n_sums)
    cdef Py_ssize_t n_chunks = max(1, <Py_ssize_t>(n_rows * row_cost / chunk_cycles + 0.5))
    n_chunks = min(n_chunks,
                   max(<Py_ssize_t>ENOUGH_CHUNKS, n_rows // (LONG_CHUNK_BLOCKS * block_rows)))
    # A few chunks must share out evenly among the usual numbers of threads.
    if n_chunks > 2:
        n_chunks = (n_chunks + 2) // 4 * 4
    return block_rows * (1 + max(n_rows - 1, 0) // (n_chunks * block_rows))


cdef inline Sums _split(Sweep* sweep, double* sums) noexcept nogil:
    return Sums(sums + ROW_GROUP, sums + ROW_GROUP + whole_groups(sweep.n_vector))


cdef void _run_chunk(void* context, Chunk* chunk) noexcept nogil:
    cdef Pass* plan = <Pass*>context
    cdef Sweep* sweep = plan.sweep
    cdef Sums sums = _split(sweep, chunk.sums)
    cdef Py_ssize_t start = chunk.index * plan.chunk_rows
    cdef Py_ssize_t stop = min(start + plan.chunk_rows, (<Design>plan.design).n_rows)
    cdef double products[BLOCK]
    cdef Foresight foresight = Foresight(sweep.coef, stop, -1, &products[0])
    cdef Block block
    while start < stop:
        block = _place_block(<Design>plan.design, start, plan.block_rows,
                             chunk.scratch + sweep.n_work_vectors * BLOCK)
        if plan.foresees:
            block.foresight = &foresight
        if not (sweep.streams and (<Design>plan.design).stream(&block)):
            (<Design>plan.design).load(&block)
        chunk.sums[0] += sweep.visit(sweep.context, &block, chunk.scratch, &sums)
        start += plan.block_rows


cdef void _merge(void* context, const double* chunk_sums) noexcept nogil:
    cdef Sweep* sweep = (<Pass*>context).sweep
    cdef Sums sums = _split(sweep, <double*>chunk_sums)
    cdef Py_ssize_t j
    sweep.value += chunk_sums[0]
    if sweep.keep_largest:
        for j in range(sweep.n_vector):
            sweep.vector[j] = max(sweep.vector[j], sums.vector[j])
    else:
        add_multiple(sweep.n_vector, 1, sums.vector, sweep.vector)
    add_multiple(sweep.n_matrix, 1, sums.matrix, sweep.matrix)
