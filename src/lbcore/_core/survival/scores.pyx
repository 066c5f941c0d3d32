"""A table of the risk sets' sums of x, and the score and Schoenfeld residuals that follow."""

from lbcore._core cimport blas
from lbcore._core.design.base cimport BLOCK, Block, source_row
from lbcore._core.design.sweep cimport block_scratch, load_block
from lbcore._core.kernels.products cimport add_multiple
from lbcore._core.memory cimport clear, fill, release, reserve, take, whole_groups
from lbcore._core.survival.event_times cimport score_terms
from lbcore._core.survival.passes cimport expected_and_residual
from lbcore._core.survival.risk_sets cimport MOST_NODES, cover, edge_at, risk_in
from lbcore._core.survival.sorting cimport Item, sort_items

cdef extern from * nogil:
    void prefetch "__builtin_prefetch"(const void* address) noexcept

cdef enum:
    GROUPS_AT_ONCE = 4096
    ROWS_AHEAD = 16


cdef int sum_moments(RiskSets sets, Design design, Team team, Buffer* room,
                     Moments* moments) except -1 nogil:
    cdef Py_ssize_t place[BLOCK]
    cdef int nodes[MOST_NODES]
    cdef Py_ssize_t i, j, k, start = 0, n_tied = 0, width = whole_groups(design.n_columns)
    cdef const double* n_terms = sets.times.n_terms
    cdef Block block
    for k in range(sets.n_times):
        n_tied += n_terms[k] > 1
    cdef double* memory = reserve(
        room, (sets.n_nodes + n_tied + BLOCK) * width + 2 * BLOCK + block_scratch(design, BLOCK))
    clear((sets.n_nodes + n_tied) * width, memory)
    moments.nodes = take(&memory, sets.n_nodes * width)
    moments.totals = moments.nodes + sets.first_leaf * width
    moments.tied = take(&memory, n_tied * width)
    moments.work = memory
    cdef double* ones = take(&memory, BLOCK)
    cdef double* rows = take(&memory, BLOCK * width)
    cdef double* tied = moments.tied
    cdef const double* x
    for i in range(BLOCK):
        place[i] = i
    while start < sets.n_rows:
        block = load_block(design, start, BLOCK, memory)
        fill(block.count, 1, ones)
        clear(block.padded - block.count, ones + block.count)
        clear(block.count * width, rows)
        design.scatter(&block, ones, place, rows, width)
        for i in range(start, start + block.count):
            x = rows + (i - start) * width
            for j in range(cover(sets, i, nodes)):
                add_multiple(width, risk_in(sets, i, nodes[j]), x, moments.nodes + nodes[j] * width)
            k = sets.slot[i] >> 1
            if n_terms[k] > 1:
                add_multiple(width, sets.risk[i] * (sets.slot[i] & 1), x, tied)
                tied += width * (i + 1 == sets.first_row[k + 1])
        team.poll()
        start += BLOCK
    for i in range(sets.n_edges):
        add_multiple(width, sets.decay[i], moments.nodes + edge_at(sets, i).source * width,
                     moments.nodes + edge_at(sets, i).target * width)
    return 0


cdef int add_scores(RiskSets sets, Design design, Team team, Buffer* room, const Py_ssize_t* group,
                    bint events_only, double* out) except -1 nogil:
    """Add each row's weighted score residual to vector `group[row]` of `out`.

    With `events_only` it is the Schoenfeld residual, and zero for a censored row.
    """
    cdef Py_ssize_t i, k, start = 0, size = design.n_columns, width = whole_groups(size)
    cdef Moments moments
    cdef Block block
    sum_moments(sets, design, team, room, &moments)
    cdef double* memory = moments.work
    cdef double* expected = take(&memory, BLOCK)
    cdef double* residual = take(&memory, BLOCK)
    cdef double* mean = take(&memory, width)
    cdef double* relief = take(&memory, width)
    for k in range(sets.n_times):
        score_terms(&sets.times, k, size, moments.totals + k * width, moments.tied, mean, relief)
        moments.tied += width * (sets.times.n_terms[k] > 1)
        for i in range(sets.first_row[k], sets.first_row[k + 1]):
            if i + ROWS_AHEAD < sets.n_rows and sets.slot[i + ROWS_AHEAD] & 1:
                _prefetch_vector(size, out + group[i + ROWS_AHEAD] * size)
            if sets.slot[i] & 1:
                add_multiple(size, -sets.event_weight[i], mean, out + group[i] * size)
                if sets.times.n_terms[k] > 1 and not events_only:
                    add_multiple(size, -sets.risk[i], relief, out + group[i] * size)
    if not events_only:
        _pull_up(sets, width, moments.nodes)
    while start < sets.n_rows:
        block = load_block(design, start, BLOCK, memory)
        if events_only:
            design.scatter(&block, sets.event_weight + start, group + start, out, size)
        else:
            expected_and_residual(sets, &block, expected, residual)
            design.scatter(&block, residual, group + start, out, size)
            for i in range(start, start + block.count):
                if i + BLOCK < sets.n_rows:
                    _prefetch_vector(size, out + group[i + BLOCK] * size)
                _add_nodes(sets, i, size, moments.nodes, out + group[i] * size)
        team.poll()
        start += BLOCK
    return 0


cdef inline void _prefetch_vector(Py_ssize_t size, const double* vector) noexcept nogil:
    """Rows come in the order of time, so their vectors lie all over a large result."""
    cdef Py_ssize_t j
    for j in range(0, size, 8):
        prefetch(vector + j)
    prefetch(vector + size - 1)


cdef void _pull_up(RiskSets sets, Py_ssize_t width, double* vectors) noexcept nogil:
    cdef Py_ssize_t i
    clear(sets.first_leaf * width, vectors)
    for i in range(sets.n_edges - 1, -1, -1):
        add_multiple(width, sets.decay[i], vectors + edge_at(sets, i).target * width,
                     vectors + edge_at(sets, i).source * width)


cdef inline void _add_nodes(RiskSets sets, Py_ssize_t row, Py_ssize_t size, const double* vectors,
                            double* out) noexcept nogil:
    cdef int nodes[MOST_NODES]
    cdef Py_ssize_t j, width = whole_groups(size)
    for j in range(cover(sets, row, nodes)):
        add_multiple(size, risk_in(sets, row, nodes[j]), vectors + nodes[j] * width, out)


cdef int sum_score_products(RiskSets sets, Design design, Team team, Buffer* room,
                            const int* clusters, double* matrix) except -1 nogil:
    """The middle of the sandwich; with no clusters, each row is its own."""
    cdef Py_ssize_t start = 0, size = design.n_columns, n_groups
    cdef Buffer groups = Buffer(NULL, 0, NULL), scores = Buffer(NULL, 0, NULL)
    cdef Py_ssize_t* group
    try:
        group = <Py_ssize_t*>reserve(&groups, 5 * sets.n_rows)
        n_groups = _number_groups(design, clusters, <Item*>(group + sets.n_rows), group)
        clear(n_groups * size, reserve(&scores, n_groups * size))
        add_scores(sets, design, team, room, group, False, scores.data)
        clear(size * size, matrix)
        while start < n_groups:
            blas.syrk(c"L", c"N", size, min(<Py_ssize_t>GROUPS_AT_ONCE, n_groups - start), 1,
                      scores.data + start * size, size, 1, matrix, size)
            team.poll()
            start += GROUPS_AT_ONCE
    finally:
        release(&groups)
        release(&scores)
    return 0


cdef Py_ssize_t _number_groups(Design design, const int* clusters, Item* items,
                               Py_ssize_t* group) noexcept nogil:
    """Codes without gaps, since one problem of a batch has few of the table's clusters."""
    cdef Py_ssize_t i, n_groups = 0, n_rows = design.n_rows
    if clusters == NULL:
        for i in range(n_rows):
            group[i] = i
        return n_rows
    for i in range(n_rows):
        items[i] = Item(clusters[source_row(design, i)], i)
    sort_items(items, items + n_rows, n_rows)
    for i in range(n_rows):
        n_groups += i == 0 or items[i].key != items[i - 1].key
        group[items[i].label] = n_groups - 1
    return n_groups
