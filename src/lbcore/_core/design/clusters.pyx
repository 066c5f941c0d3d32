"""The middle of a sandwich covariance, without a matrix of all the clusters' scores."""

from libc.stdlib cimport qsort
from libc.string cimport memset

from lbcore._core.design.base cimport BLOCK, source_row
from lbcore._core.design.sweep cimport block_scratch, load_block
from lbcore._core.linalg cimport blas
from lbcore._core.runtime.memory cimport clear, copy, release, reserve, take, whole_groups


cdef struct ResidualScoring:
    void* design
    Residuals* residuals


cdef int _compare_pairs(const void* left, const void* right) noexcept nogil:
    cdef const Py_ssize_t* a = <const Py_ssize_t*>left
    cdef const Py_ssize_t* b = <const Py_ssize_t*>right
    cdef Py_ssize_t difference = a[0] - b[0] if a[0] != b[0] else a[1] - b[1]
    return (difference > 0) - (difference < 0)


cdef Py_ssize_t* sort_by_cluster(Design design, const int* clusters,
                                 Buffer* room) except NULL nogil:
    """The design's rows of the table, with each cluster's together. Codes start at 0."""
    cdef Py_ssize_t i, row, n_rows = design.n_rows, n_codes = 0
    cdef Py_ssize_t* order
    cdef Py_ssize_t* next_place
    for i in range(n_rows):
        n_codes = max(n_codes, <Py_ssize_t>clusters[source_row(design, i)] + 1)
    # One small problem of a batch must not pay for the codes of all the others.
    if n_codes > 16 * n_rows:
        order = <Py_ssize_t*>reserve(room, 2 * n_rows)
        for i in range(n_rows):
            order[2 * i + 1] = source_row(design, i)
            order[2 * i] = clusters[order[2 * i + 1]]
        qsort(order, n_rows, 2 * sizeof(Py_ssize_t), _compare_pairs)
        for i in range(n_rows):
            order[i] = order[2 * i + 1]
        return order
    order = <Py_ssize_t*>reserve(room, n_rows + n_codes + 1)
    next_place = order + n_rows
    memset(next_place, 0, (n_codes + 1) * sizeof(Py_ssize_t))
    for i in range(n_rows):
        next_place[clusters[source_row(design, i)] + 1] += 1
    for i in range(n_codes):
        next_place[i + 1] += next_place[i]
    for i in range(n_rows):
        row = source_row(design, i)
        order[next_place[clusters[row]]] = row
        next_place[clusters[row]] += 1
    return order


cdef int sum_outer_products(Design design, ThreadPool pool, Residuals* scores, const int* clusters,
                            double* matrix) except -1 nogil:
    """`sum_score_products`, for scores that are residuals times rows."""
    cdef ResidualScoring context = ResidualScoring(<void*>design, scores)
    cdef RowScoring scoring = RowScoring(_add_residual_scores, &context,
                                         scores.n_predictors * design.n_columns,
                                         scores.n_predictors + scores.n_work_vectors)
    return sum_score_products(design, pool, &scoring, clusters, matrix)


cdef void _add_residual_scores(void* context, Block* block, const Py_ssize_t* groups,
                               double* totals, double* scratch) noexcept nogil:
    cdef void* design = (<ResidualScoring*>context).design
    cdef Residuals* scores = (<ResidualScoring*>context).residuals
    cdef Py_ssize_t k, width = (<Design>design).n_columns
    scores.residuals(scores.context, block, scratch, scratch + scores.n_predictors * BLOCK)
    for k in range(scores.n_predictors):
        (<Design>design).scatter(block, scratch + k * BLOCK, groups, totals + k * width,
                                 scores.n_predictors * width)


cdef int sum_score_products(Design design, ThreadPool pool, RowScoring* scoring,
                            const int* clusters, double* matrix) except -1 nogil:
    """Sum over clusters, and count them. Their rows must be adjacent; with none, each row is its
    own."""
    cdef Py_ssize_t size = scoring.size
    cdef Py_ssize_t n_totals = whole_groups((2 * BLOCK + 1) * size)
    cdef Py_ssize_t i, start = 0, open_cluster = -1, n_closed = 0
    cdef Py_ssize_t place[BLOCK]
    cdef Buffer room = Buffer(NULL, 0, NULL)
    cdef double* scratch = reserve(
        &room, n_totals + scoring.n_work_vectors * BLOCK + block_scratch(design, BLOCK))
    cdef double* totals = take(&scratch, n_totals)
    cdef double* work = take(&scratch, scoring.n_work_vectors * BLOCK)
    cdef Block block
    clear(size * size, matrix)
    clear(n_totals, totals)
    try:
        while start < design.n_rows:
            block = load_block(design, start, BLOCK, scratch)
            for i in range(start, start + block.count):
                open_cluster += i == 0 or clusters == NULL or (
                    clusters[source_row(design, i)] != clusters[source_row(design, i - 1)])
                place[i - start] = open_cluster
            scoring.add(scoring.context, &block, place, totals, work)
            if open_cluster >= BLOCK:
                blas.syrk(c"L", c"N", size, open_cluster, 1, totals, size, 1, matrix, size)
                copy(size, totals + open_cluster * size, totals)
                clear(open_cluster * size, totals + size)
                n_closed += open_cluster
                open_cluster = 0
            pool.poll()
            start += BLOCK
        blas.syrk(c"L", c"N", size, open_cluster + 1, 1, totals, size, 1, matrix, size)
    finally:
        release(&room)
    return n_closed + open_cluster + 1
