"""A table of the risk sets' sums of x, and the score and Schoenfeld residuals that follow.

The rows may be in any order.
"""

from libc.math cimport sqrt

from lbcore._core.design.base cimport BLOCK, Block, source_row
from lbcore._core.design.sweep cimport block_scratch, load_block
from lbcore._core.kernels.products cimport add_multiple
from lbcore._core.linalg cimport blas
from lbcore._core.objectives.survival.event_times cimport score_terms
from lbcore._core.objectives.survival.passes cimport expected_and_residual
from lbcore._core.objectives.survival.risk_sets cimport MOST_NODES, cover, edge_at, risk_in
from lbcore._core.objectives.survival.sorting cimport Item, sort_items
from lbcore._core.runtime.memory cimport (
    clear, copy, fill, prefetch, release, reserve, take, whole_groups)

cdef enum:
    GROUPS_AT_ONCE = 4096
    ROWS_AHEAD = 16


cdef int sum_moments(RiskSets sets, Design design, ThreadPool pool, Buffer* room,
                     Moments* moments) except -1 nogil:
    cdef Py_ssize_t i, k, start = 0, n_tied = 0, width = whole_groups(design.n_columns)
    cdef Py_ssize_t n_places = whole_groups(sets.n_times // 2 + 1)
    cdef Block block
    for k in range(sets.n_times):
        n_tied += sets.times.n_terms[k] > 1
    cdef double* memory = reserve(room, (sets.n_nodes + n_tied + BLOCK) * width + n_places
                                  + 2 * BLOCK + block_scratch(design, BLOCK))
    clear((sets.n_nodes + n_tied) * width, memory)
    moments.nodes = take(&memory, sets.n_nodes * width)
    moments.totals = moments.nodes + sets.first_leaf * width
    moments.tied = take(&memory, n_tied * width)
    moments.tied_place = <int*>take(&memory, n_places)
    moments.work = memory
    cdef double* rows = take(&memory, BLOCK * width)
    moments.tied_place[0] = 0
    for k in range(sets.n_times):
        moments.tied_place[k + 1] = moments.tied_place[k] + (sets.times.n_terms[k] > 1)
    while start < sets.n_rows:
        block = load_block(design, start, BLOCK, memory)
        if sets.is_nested:
            _join_chain(sets, design, &block, moments)
        else:
            _join_nodes(sets, design, &block, moments, rows)
        pool.poll()
        start += BLOCK
    for k in range(sets.n_times if sets.is_nested else 0):
        if sets.times.n_terms[k] > 1:
            add_multiple(width, 1, moments.tied + moments.tied_place[k] * width,
                         moments.nodes + k * width)
    for i in range(sets.n_edges):
        add_multiple(width, sets.decay[i], moments.nodes + edge_at(sets, i).source * width,
                     moments.nodes + edge_at(sets, i).target * width)
    return 0


cdef inline bint _is_tied_event(RiskSets sets, Py_ssize_t row) noexcept nogil:
    return sets.slot[row] & (sets.times.n_terms[sets.slot[row] >> 1] > 1)


cdef void _join_chain(RiskSets sets, Design design, Block* block, Moments* moments) noexcept nogil:
    """Each row goes to one vector: a tied event reaches its node later, by way of `tied`."""
    cdef Py_ssize_t vector[BLOCK]
    cdef Py_ssize_t i, k
    for i in range(block.count):
        k = sets.slot[block.start + i] >> 1
        vector[i] = k + _is_tied_event(sets, block.start + i) * (
            sets.n_nodes + moments.tied_place[k] - k)
    design.scatter(block, sets.risk + block.start, vector, moments.nodes,
                   whole_groups(design.n_columns))


cdef void _join_nodes(RiskSets sets, Design design, Block* block, Moments* moments,
                      double* rows) noexcept nogil:
    cdef double ones[BLOCK]
    cdef int nodes[MOST_NODES]
    cdef Py_ssize_t i, j, width = whole_groups(design.n_columns)
    fill(block.count, 1, ones)
    clear(block.padded - block.count, ones + block.count)
    _lay_out_rows(design, block, ones, rows)
    for i in range(block.start, block.start + block.count):
        for j in range(cover(sets, i, nodes)):
            add_multiple(width, risk_in(sets, i, nodes[j]), rows, moments.nodes + nodes[j] * width)
        if _is_tied_event(sets, i):
            add_multiple(width, sets.risk[i], rows,
                         moments.tied + moments.tied_place[sets.slot[i] >> 1] * width)
        rows += width


cdef void _lay_out_rows(Design design, Block* block, const double* weights,
                        double* rows) noexcept nogil:
    cdef Py_ssize_t place[BLOCK]
    cdef Py_ssize_t i, width = whole_groups(design.n_columns)
    for i in range(block.count):
        place[i] = i
    clear(block.count * width, rows)
    design.scatter(block, weights, place, rows, width)


cdef int add_scores(RiskSets sets, Design design, ThreadPool pool, Buffer* room,
                    const Py_ssize_t* group, bint events_only, double* out) except -1 nogil:
    """Add each row's weighted score residual to vector `group[row]` of `out`.

    With `events_only` it is the Schoenfeld residual, and zero for a censored row.
    """
    cdef Py_ssize_t i, j, start = 0, size = design.n_columns, width = whole_groups(size)
    cdef Moments moments
    cdef Block block
    cdef Buffer means = Buffer(NULL, 0, NULL)
    cdef double* score
    cdef double* target
    sum_moments(sets, design, pool, room, &moments)
    cdef double* memory = moments.work
    cdef double* expected = take(&memory, BLOCK)
    cdef double* residual = take(&memory, BLOCK)
    cdef double* scores = take(&memory, BLOCK * width)
    try:
        _find_terms(sets, width, &moments, reserve(&means, sets.n_times * width), scores)
        if not events_only:
            _pull_up(sets, width, moments.nodes)
        while start < sets.n_rows:
            block = load_block(design, start, BLOCK, memory)
            if events_only:
                copy(block.padded, sets.event_weight + start, residual)
            else:
                expected_and_residual(sets, &block, expected, residual)
            _lay_out_rows(design, &block, residual, scores)
            for i in range(start, start + block.count):
                # Either the groups or the times come in no order.
                j = min(i + ROWS_AHEAD, sets.n_rows - 1)
                _prefetch_vector(size, out + group[j] * size)
                _prefetch_vector(size, moments.totals + (sets.slot[j] >> 1) * width)
                _prefetch_vector(size, means.data + (sets.slot[j] >> 1) * width)
                score, target = scores + (i - start) * width, out + group[i] * size
                add_multiple(width, -sets.event_weight[i],
                             means.data + (sets.slot[i] >> 1) * width, score)
                if not events_only:
                    _add_hazards(sets, i, width, &moments, score)
                for j in range(size):
                    target[j] += score[j]
            pool.poll()
            start += BLOCK
    finally:
        release(&means)
    return 0


cdef void _find_terms(RiskSets sets, Py_ssize_t width, Moments* moments, double* means,
                      double* relief) noexcept nogil:
    """Apply `score_terms` to every time; reliefs take the place of `tied`. `relief` is scratch."""
    cdef Py_ssize_t k
    cdef double* tied
    for k in range(sets.n_times):
        tied = moments.tied + moments.tied_place[k] * width
        score_terms(&sets.times, k, width, moments.totals + k * width, tied, means + k * width,
                    relief)
        if sets.times.n_terms[k] > 1:
            copy(width, relief, tied)


cdef inline void _prefetch_vector(Py_ssize_t size, const double* vector) noexcept nogil:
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


cdef inline void _add_hazards(RiskSets sets, Py_ssize_t row, Py_ssize_t width, Moments* moments,
                              double* score) noexcept nogil:
    """The row's risk times the hazards that it has been through, each times its mean of x."""
    cdef int nodes[MOST_NODES]
    cdef Py_ssize_t j
    for j in range(cover(sets, row, nodes)):
        add_multiple(width, risk_in(sets, row, nodes[j]), moments.nodes + nodes[j] * width, score)
    if _is_tied_event(sets, row):
        add_multiple(width, -sets.risk[row],
                     moments.tied + moments.tied_place[sets.slot[row] >> 1] * width, score)


cdef int sum_score_products(RiskSets sets, Design design, ThreadPool pool, Buffer* room,
                            const int* clusters, const double* frequencies,
                            double* matrix) except -1 nogil:
    """The middle of the sandwich; with no clusters, each copy of a row is its own.

    Returns the number of clusters.
    """
    cdef Py_ssize_t i, j, start = 0, size = design.n_columns, n_groups
    cdef Buffer groups = Buffer(NULL, 0, NULL), scores = Buffer(NULL, 0, NULL)
    cdef Py_ssize_t* group
    try:
        group = <Py_ssize_t*>reserve(&groups, sets.n_rows)
        n_groups = _number_groups(design, clusters, group, &scores)
        clear(n_groups * size, reserve(&scores, n_groups * size))
        add_scores(sets, design, pool, room, group, False, scores.data)
        for i in range(n_groups if clusters == NULL and frequencies != NULL else 0):
            for j in range(size):
                scores.data[i * size + j] /= sqrt(frequencies[i])
        clear(size * size, matrix)
        while start < n_groups:
            blas.syrk(c"L", c"N", size, min(<Py_ssize_t>GROUPS_AT_ONCE, n_groups - start), 1,
                      scores.data + start * size, size, 1, matrix, size)
            pool.poll()
            start += GROUPS_AT_ONCE
    finally:
        release(&groups)
        release(&scores)
    return n_groups


cdef Py_ssize_t _close_gaps(Py_ssize_t n_rows, Py_ssize_t n_codes, Py_ssize_t* group,
                            Buffer* room) except -1 nogil:
    cdef Py_ssize_t i, count = 0
    cdef double* place = reserve(room, n_codes)
    clear(n_codes, place)
    for i in range(n_rows):
        place[group[i]] = 1
    for i in range(n_codes):
        if place[i]:
            place[i] = count
            count += 1
    for i in range(n_rows):
        group[i] = <Py_ssize_t>place[group[i]]
    return count


cdef Py_ssize_t _number_groups(Design design, const int* clusters, Py_ssize_t* group,
                               Buffer* room) except -1 nogil:
    """Number the rows' groups without gaps, and count them."""
    cdef Py_ssize_t i, n_groups = 0, n_rows = design.n_rows
    for i in range(n_rows):
        group[i] = i if clusters == NULL else clusters[source_row(design, i)]
        n_groups = max(n_groups, group[i] + 1)
    if n_groups <= 4 * n_rows:
        return n_groups if clusters == NULL else _close_gaps(n_rows, n_groups, group, room)
    # One problem of a batch must not pay for the codes of all the others.
    cdef Item* items = <Item*>reserve(room, 4 * n_rows)
    for i in range(n_rows):
        items[i] = Item(group[i], i)
    sort_items(items, items + n_rows, n_rows)
    n_groups = 0
    for i in range(n_rows):
        n_groups += i == 0 or items[i].key != items[i - 1].key
        group[items[i].label] = n_groups - 1
    return n_groups
