"""One threaded pass over matched sets, which reads each row once.

Blocks do not end where sets do. A block's slopes are summed once its last set is complete, which
is usually while the next block is loaded, so two are kept.
"""

from libc.math cimport INFINITY
from libc.string cimport memmove

from lbcore._core.design.base cimport BLOCK, Block, Design, source_row
from lbcore._core.design.sweep cimport block_scratch, load_block
from lbcore._core.kernels.choices cimport Choices, center_choices, choice_terms
from lbcore._core.kernels.products cimport ROW_GROUP, add_multiple
from lbcore._core.linalg cimport blas
from lbcore._core.objectives.base cimport Moves
from lbcore._core.objectives.conditional.chain cimport (
    Chain, add_information, add_member, add_products, add_slopes, chain_room, empty_chain, end_set,
    new_chain, run_chain, write_rows)
from lbcore._core.objectives.conditional.set_means cimport SetMeans, add_block, means_room
from lbcore._core.objectives.conditional.sets cimport IDLE, SEVERAL, copies_of
from lbcore._core.runtime.memory cimport Buffer, clear, release, reserve, take, whole_groups
from lbcore._core.runtime.threads cimport Chunk, Job

# Estimated cycles for a step of the exact recursion, and for each column that it carries.
cdef double STEP_CYCLES = 12
cdef double STEP_CYCLES_PER_COLUMN = 1
# The share of a diagonal entry that must be left once the means are taken off.
cdef double LEAST_LEFT = 1e-2
cdef double CHUNK_CYCLES = 1e6
# A chunk must outweigh clearing and merging its sums.
cdef double CHUNK_CYCLES_PER_SUM = 60

cdef enum:
    MOST_CHUNK_BLOCKS = 48


cdef struct Plan:
    void* model
    void* sets
    Request* request
    Py_ssize_t chunk_rows
    Py_ssize_t length  # of a chunk's vectors
    Py_ssize_t width  # of the rows, if they are written out
    Py_ssize_t n_columns  # that the recursion carries
    Py_ssize_t n_vector
    Py_ssize_t n_matrix
    Py_ssize_t n_squares  # 0 unless the matrix is summed by `SetMeans`


# A chunk's work. Its vectors are indexed by the design's rows.
cdef struct Work:
    double* eta
    double* move
    double* mass
    double* slopes
    double* spare
    double* rows  # from the first set that is not complete
    double* blocks
    SetMeans means
    Chain chain
    double* value
    double* vector
    double* matrix


cdef double evaluation_cost(Regression model, MatchedSets sets) noexcept nogil:
    """The cycles per row of the value and the gradient."""
    return (model.design.load_cost + model.row_cost
            + STEP_CYCLES * sets.n_steps / max(model.design.n_rows, 1))


cdef double information_cost(Regression model, MatchedSets sets) noexcept nogil:
    """The cycles per row that the Hessian adds."""
    cdef double size = model.size, n_rows = max(model.design.n_rows, 1)
    if not sets.needs_rows:
        return model.design.gram_cost + size * (1 + 0.1 * size * sets.count / n_rows)
    return size * (3 + 0.1 * size + STEP_CYCLES_PER_COLUMN * sets.n_steps / n_rows)


cdef int sum_sets(Regression model, MatchedSets sets, Request* request) except -1 nogil:
    """Once the means cancel too much of a column, the rows are centred one by one instead."""
    cdef Py_ssize_t j
    _sum_once(model, sets, request)
    for j in range(model.size if request.matrix != NULL and not sets.needs_rows else 0):
        if request.matrix[j * (model.size + 1)] < LEAST_LEFT * sets.cancelled.data[j]:
            sets.needs_rows = True
            return _sum_once(model, sets, request)
    return 0


cdef int _sum_once(Regression model, MatchedSets sets, Request* request) except -1 nogil:
    cdef Plan plan
    cdef Py_ssize_t size = model.size, n_rows = model.design.n_rows
    cdef double cycles = evaluation_cost(model, sets)
    plan.model, plan.sets, plan.request = <void*>model, <void*>sets, request
    plan.width = plan.n_matrix = plan.n_squares = 0
    plan.n_columns = request.direction != NULL
    plan.n_vector = size if request.params != NULL else 2 * plan.n_columns
    if request.matrix != NULL:
        plan.n_matrix = size * size
        cycles += information_cost(model, sets)
        if sets.needs_rows:
            plan.width, plan.n_columns = whole_groups(size), size
        else:
            plan.n_squares = size
            clear(size, reserve(&sets.cancelled, size))
    plan.chunk_rows = BLOCK * min(<Py_ssize_t>MOST_CHUNK_BLOCKS, 1 + <Py_ssize_t>(
        max(CHUNK_CYCLES, CHUNK_CYCLES_PER_SUM * plan.n_matrix) / (cycles * BLOCK)))
    plan.length = whole_groups(min(plan.chunk_rows + sets.most_rows, n_rows)) + 3 * BLOCK
    cdef Job job = Job(
        _run_chunk, _merge, &plan, (n_rows + plan.chunk_rows - 1) // plan.chunk_rows,
        5 * plan.length + 3 * BLOCK + (sets.most_rows + BLOCK) * plan.width
        + means_room(plan.n_squares) + 2 * block_scratch(model.design, BLOCK)
        + (chain_room(sets.most_members, sets.most_swaps, plan.n_columns) if sets.n_several else 0),
        1 + plan.n_vector + plan.n_matrix + plan.n_squares, cycles * n_rows)
    request.value = 0
    if plan.n_vector:
        clear(plan.n_vector, request.vector)
    if plan.n_matrix:
        clear(plan.n_matrix, request.matrix)
    if model.pool.size > 1:
        _load_shared_blocks(model.design, sets, plan.chunk_rows)
    return model.pool.run(&job)


cdef int _load_shared_blocks(Design design, MatchedSets sets,
                             Py_ssize_t chunk_rows) except -1 nogil:
    """The first to load a held block packs it, which must not be left to two chunks at once."""
    cdef Buffer room = Buffer(NULL, 0, NULL)
    cdef Py_ssize_t k, start
    for k in range(1, (design.n_rows + chunk_rows - 1) // chunk_rows):
        start = sets.starts[sets.first_from(k * chunk_rows)]
        if start % BLOCK and start < design.n_rows:
            _open_block(design, start - start % BLOCK, True,
                        reserve(&room, block_scratch(design, BLOCK)))
    release(&room)
    return 0


cdef inline Block _open_block(Design design, Py_ssize_t start, bint may_stream,
                              double* scratch) noexcept nogil:
    cdef Py_ssize_t count = min(<Py_ssize_t>BLOCK, design.n_rows - start)
    cdef Block block = Block(start, count, whole_groups(count), BLOCK + ROW_GROUP, scratch, NULL,
                             NULL)
    if may_stream and design.stream(&block):
        return block
    return load_block(design, start, BLOCK, scratch)


cdef void _run_chunk(void* context, Chunk* chunk) noexcept nogil:
    cdef Plan* plan = <Plan*>context
    _sum_chunk(<Regression>plan.model, <MatchedSets>plan.sets, plan, chunk)


cdef Work _lay_out(Regression model, MatchedSets sets, Plan* plan, Chunk* chunk,
                   Py_ssize_t base) noexcept nogil:
    cdef Work work
    cdef double* scratch = chunk.scratch
    work.eta = take(&scratch, plan.length) - base
    work.move = take(&scratch, plan.length) - base
    work.mass = take(&scratch, plan.length) - base
    work.slopes = take(&scratch, plan.length) - base
    work.spare = take(&scratch, plan.length + 3 * BLOCK)
    work.rows = take(&scratch, (sets.most_rows + BLOCK) * plan.width)
    work.blocks = take(&scratch, 2 * block_scratch(model.design, BLOCK))
    work.means.vectors = take(&scratch, means_room(plan.n_squares))
    work.chain = new_chain(scratch, sets.most_members, plan.n_columns, model.pool, chunk.worker)
    work.value, work.vector = chunk.sums, chunk.sums + 1
    work.matrix = work.means.matrix = work.vector + plan.n_vector
    work.means.squares = work.matrix + plan.n_matrix
    return work


cdef void _sum_chunk(Regression model, MatchedSets sets, Plan* plan, Chunk* chunk) noexcept nogil:
    cdef Py_ssize_t done = sets.first_from(chunk.index * plan.chunk_rows)
    cdef Py_ssize_t last = sets.first_from((chunk.index + 1) * plan.chunk_rows)
    if done == last:
        return
    cdef Py_ssize_t first = sets.starts[done], stop = sets.starts[last], width = plan.width
    cdef Py_ssize_t start = first - first % BLOCK, room = block_scratch(model.design, BLOCK)
    cdef Py_ssize_t i, turn, complete, waiting = start, written = start
    cdef Work work = _lay_out(model, sets, plan, chunk, start)
    cdef Request* request = plan.request
    cdef Block blocks[2]
    work.means.first, work.means.next, work.means.last = done, done, last
    clear(first - start, work.slopes + start)
    while done < last:
        turn = start // BLOCK % 2
        blocks[turn] = _open_block(model.design, start, not plan.n_matrix,
                                   work.blocks + turn * room)
        if request.params != NULL:
            model.linear_predictor(&blocks[turn], request.params, work.eta + start)
        if request.direction != NULL:
            model.design.multiply(&blocks[turn], request.direction, 1, work.move + start)
        if width:
            write_rows(model.design, &blocks[turn], work.rows + (start - written) * width)
        start += blocks[turn].count
        complete = done
        while complete < last and sets.starts[complete + 1] <= start:
            complete += 1
        if complete > done:
            _add_sets(model.design, sets, plan, &work, done, complete,
                      work.rows + (sets.starts[done] - written) * width)
            done = complete
        _keep_rows(work.rows, (sets.starts[done] - written) * width,
                   (start - sets.starts[done]) * width)
        written = sets.starts[done]
        if done == last:
            clear(BLOCK, work.slopes + stop)
        while waiting < start and (done == last or waiting + BLOCK <= sets.starts[done]):
            _finish_block(model.design, sets, plan, &work, blocks, waiting, turn)
            waiting += BLOCK
    for i in range(first, stop if request.slopes != NULL else first):
        request.slopes[source_row(model.design, i)] = work.slopes[i]


cdef inline void _keep_rows(double* rows, Py_ssize_t n_done, Py_ssize_t n_left) noexcept nogil:
    if n_done and n_left:
        memmove(rows, rows + n_done, n_left * sizeof(double))


cdef void _finish_block(Design design, MatchedSets sets, Plan* plan, Work* work, Block* blocks,
                        Py_ssize_t start, Py_ssize_t latest) noexcept nogil:
    """A set that is longer than a block has to be read again."""
    cdef Block* block = blocks + latest
    if plan.request.params == NULL and not plan.n_squares:
        return
    if block.start != start:
        block = blocks + (1 - latest)
    if block.start != start:
        block[0] = _open_block(design, start, not plan.n_matrix, block.scratch)
    if plan.request.params != NULL:
        design.accumulate(block, work.slopes + start, 1, work.vector)
    if plan.n_squares:
        add_block(&work.means, design, sets, block, work.mass)


cdef void _add_sets(Design design, MatchedSets sets, Plan* plan, Work* work, Py_ssize_t low,
                    Py_ssize_t high, double* rows) noexcept nogil:
    cdef Choices some = Choices(high - low, sets.starts + low, sets.chosen + low, sets.weight + low)
    cdef Py_ssize_t s, first = sets.starts[low], size = design.n_columns
    cdef Request* request = plan.request
    cdef bint has_single = request.params == NULL
    if request.params != NULL:
        work.value[0] += choice_terms(some, work.eta + first, work.mass + first,
                                      work.slopes + first, work.spare)
    for s in range(low, high if request.params == NULL or plan.n_columns or sets.n_several else 0):
        has_single |= sets.chosen[s] >= 0
        if request.params == NULL and request.direction == NULL:
            _weigh_for_bound(design, sets, s, work.mass)
        elif request.params == NULL:
            _add_moves(design, sets, s, work.move, <Moves*>work.vector)
        elif sets.chosen[s] == SEVERAL:
            _add_exact(design, sets, s, plan, work, rows - first * plan.width)
        elif request.direction != NULL and sets.chosen[s] != IDLE:
            _curve_moves(sets, s, work)
    if plan.width and has_single:
        center_choices(some, work.mass + first, plan.width, rows)
        blas.syrk(c"L", c"N", size, sets.starts[high] - first, 1, rows, plan.width, 1, work.matrix,
                  size)


cdef void _weigh_for_bound(Design design, MatchedSets sets, Py_ssize_t s,
                           double* mass) noexcept nogil:
    """Böhning's bound, half the set's scatter matrix, holds for any number of cases."""
    cdef Py_ssize_t i
    for i in range(sets.starts[s], sets.starts[s + 1]):
        mass[i] = sets.weight[s] * copies_of(sets, source_row(design, i)) / 2


cdef void _add_moves(Design design, MatchedSets sets, Py_ssize_t s, const double* move,
                     Moves* moves) noexcept nogil:
    """A set's move is the range of its rows'; it is wrong if a control gains on a case."""
    cdef double highest[2]
    cdef double lowest[2]
    cdef Py_ssize_t i, kind
    if sets.chosen[s] == IDLE:
        return
    highest[0] = highest[1] = -INFINITY
    lowest[0] = lowest[1] = INFINITY
    for i in range(sets.starts[s], sets.starts[s + 1]):
        kind = sets.y[source_row(design, i)] != 0
        highest[kind], lowest[kind] = max(highest[kind], move[i]), min(lowest[kind], move[i])
    moves.largest = max(moves.largest, max(highest[0], highest[1]) - min(lowest[0], lowest[1]))
    moves.wrong = max(moves.wrong, highest[0] - lowest[1])


cdef void _curve_moves(MatchedSets sets, Py_ssize_t s, Work* work) noexcept nogil:
    """Put the Hessian in the linear predictors, times their moves, in the place of the slopes."""
    cdef Py_ssize_t i, start = sets.starts[s], stop = sets.starts[s + 1]
    cdef double mean = 0, origin = work.move[start + sets.chosen[s]]
    for i in range(start, stop):
        mean += work.mass[i] * (work.move[i] - origin)
    mean /= sets.weight[s]
    for i in range(start, stop):
        work.slopes[i] = work.mass[i] * (work.move[i] - origin - mean)


cdef void _add_exact(Design design, MatchedSets sets, Py_ssize_t s, Plan* plan, Work* work,
                     const double* rows) noexcept nogil:
    cdef Py_ssize_t i, row, n_controls = 0
    cdef Chain* chain = &work.chain
    cdef int is_case
    empty_chain(chain)
    for is_case in range(2):
        n_controls = chain.rows.count
        for i in range(sets.starts[s], sets.starts[s + 1]):
            row = source_row(design, i)
            if (sets.y[row] != 0) == is_case:
                add_member(chain, i, copies_of(sets, row))
    end_set(chain, chain.rows.count - n_controls)
    if plan.request.direction != NULL:
        run_chain(chain, work.eta, work.move, 1)
        add_products(chain, sets.weight[s], work.slopes)
        return
    work.value[0] += sets.weight[s] * run_chain(chain, work.eta, rows, plan.width)
    add_slopes(chain, sets.weight[s], work.slopes)
    if plan.width:
        add_information(chain, sets.weight[s], work.matrix)


cdef void _merge(void* context, const double* sums) noexcept nogil:
    cdef Plan* plan = <Plan*>context
    cdef Request* request = plan.request
    cdef Py_ssize_t j
    request.value += sums[0]
    for j in range(plan.n_vector):
        if request.params == NULL:
            request.vector[j] = max(request.vector[j], sums[1 + j])
        else:
            request.vector[j] += sums[1 + j]
    add_multiple(plan.n_matrix, 1, sums + 1 + plan.n_vector, request.matrix)
    add_multiple(plan.n_squares, 1, sums + 1 + plan.n_vector + plan.n_matrix,
                 (<MatchedSets>plan.sets).cancelled.data)
