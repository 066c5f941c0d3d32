"""Kyng and Sachdeva's approximate Cholesky factor of a graph's Laplacian plus a diagonal.

Eliminating a node joins all of its neighbours to each other. Here a random tree with the same
expectation joins them instead, so the graph never grows. The factor is exact for a forest, and
makes conjugate gradients quick however thin the graph's connections are.
"""

cimport cython
import numpy as np

from libc.stddef cimport ptrdiff_t
from libc.stdint cimport uint64_t
from libc.stdlib cimport qsort

from lbcore._core.kernels.effects cimport SparseFactor, solve_sparse

cdef enum:
    SHORT_SORT = 48


cdef struct Neighbour:
    double weight
    double rest  # the weight of the later ones
    int node
    int half  # of the edge, in the list of the node being eliminated; -1 if there is none


@cython.final
cdef class ApproximateCholesky:
    """The graph is what eliminating some stars leaves. Star s joins the `nodes` from `starts[s]`
    up to `starts[s + 1]` with these `weights`, and has `star_excess[s]` on the diagonal besides.
    `excess` is that of the nodes themselves.
    """

    # Edge e has the halves 2e and 2e + 1, one in the list of each end. A dead edge has no weight.
    cdef int[::1] head, following, target
    cdef double[::1] weight, excess
    cdef Py_ssize_t n_halves
    # A list of the nodes with each degree; no list before `least` has any.
    cdef int[::1] degree, bucket, before, after
    cdef Py_ssize_t least
    cdef int[::1] slot
    cdef uint64_t state
    # The factor.
    cdef int[::1] node, neighbour
    cdef Py_ssize_t[::1] starts
    cdef double[::1] share, inverse_pivot

    def __init__(self, const Py_ssize_t[::1] starts, const int[::1] nodes,
                 const double[::1] weights, const double[::1] star_excess, excess):
        cdef Py_ssize_t c, s, count, size = len(excess), n_edges = nodes.shape[0] + 1
        cdef double[::1] room = np.empty((size + 1) * sizeof(Neighbour) // sizeof(double))
        cdef Neighbour* around = <Neighbour*>&room[0]
        self.excess, self.weight = np.array(excess), np.empty(n_edges)
        self.head, self.slot, self.before, self.after = np.full((4, size), -1, np.int32)
        self.following, self.target = np.empty((2, 2 * n_edges), np.int32)
        self.degree, self.node = np.zeros((2, size), np.int32)
        self.bucket = np.full(size + 1, -1, np.int32)
        self.starts, self.inverse_pivot = np.zeros(size + 1, np.intp), np.empty(size)
        self.neighbour, self.share = np.empty(size, np.int32), np.empty(size)
        for s in range(size):
            self.enqueue(s)
        for s in range(starts.shape[0] - 1):
            count = 0
            for c in range(starts[s], starts[s + 1]):
                around[count] = Neighbour(weights[c], 0, nodes[c], -1)
                count += weights[c] > 0
            self.join(around, count, star_excess[s])
        for s in range(size):
            if self.starts[s] + size > self.share.shape[0]:
                self.neighbour = np.resize(self.neighbour, 2 * self.share.shape[0])
                self.share = np.resize(self.share, self.neighbour.shape[0])
            self.eliminate(s, around)
        self.following = self.target = None
        self.weight = None

    def solve(self, double[:, ::1] table):
        """Solve for each column, in place."""
        cdef SparseFactor factor = SparseFactor(
            self.node.shape[0], &self.node[0], &self.neighbour[0],
            <const ptrdiff_t*>&self.starts[0], &self.share[0], &self.inverse_pivot[0])
        with nogil:
            solve_sparse(factor, table.shape[1], &table[0, 0])

    cdef void eliminate(self, Py_ssize_t turn, Neighbour* around) noexcept:
        """Take a node of least degree, and write its column of the factor."""
        while self.bucket[self.least] < 0:
            self.least += 1
        cdef int other, node = self.bucket[self.least], half = self.head[node]
        cdef Py_ssize_t i, count = 0, start = self.starts[turn]
        self.dequeue(node)
        while half >= 0:
            other = self.target[half]
            if self.weight[half // 2] > 0 and self.slot[other] < 0:
                self.slot[other] = count
                around[count] = Neighbour(self.weight[half // 2], 0, other, half)
                count += 1
            elif self.weight[half // 2] > 0:
                around[self.slot[other]].weight += self.weight[half // 2]
                self.weight[half // 2] = 0
                self.change_degree(other, -1)
            half = self.following[half]
        cdef double inverse = self.join(around, count, self.excess[node])
        for i in range(count):
            self.slot[around[i].node] = -1
            self.neighbour[start + i] = around[i].node
            self.share[start + i] = around[i].weight * inverse
        self.node[turn], self.inverse_pivot[turn] = node, inverse
        self.starts[turn + 1] = start + count

    cdef double join(self, Neighbour* around, Py_ssize_t count, double excess) noexcept:
        """Join each neighbour to a heavier one, drawn by weight. Return the pivot's inverse."""
        cdef Py_ssize_t i
        cdef double total = 0
        _sort(around, count)
        for i in range(count - 1, -1, -1):
            around[i].rest = total
            total += around[i].weight
        cdef double inverse = 1 / (total + excess) if total + excess > 1e-300 else 0
        for i in range(count):
            self.excess[around[i].node] += around[i].weight * inverse * excess
            if i < count - 1:
                self.connect(around + i, self.draw(around, i, count),
                             around[i].weight * inverse * around[i].rest)
            elif around[i].half >= 0:
                self.weight[around[i].half // 2] = 0
                self.change_degree(around[i].node, -1)
        return inverse

    cdef int draw(self, Neighbour* around, Py_ssize_t i, Py_ssize_t count) noexcept:
        self.state = self.state * 6364136223846793005ULL + 1442695040888963407ULL
        cdef double mark = around[i].rest * (self.state >> 11) / <double>(1ULL << 53)
        cdef Py_ssize_t middle, low = i + 1, high = count - 1
        while low < high:
            middle = (low + high) // 2
            if around[middle].rest <= mark:
                high = middle
            else:
                low = middle + 1
        return around[low].node

    cdef void connect(self, Neighbour* one, int other, double weight) noexcept:
        """The edge to the eliminated node is used again, if there is one."""
        cdef int half = one.half
        if half < 0:
            half = self.n_halves
            self.n_halves += 2
            self.target[half] = one.node
            self.attach(half + 1, one.node)
        self.target[half ^ 1], self.weight[half // 2] = other, weight
        self.attach(half, other)

    cdef inline void attach(self, int half, int node) noexcept:
        self.following[half], self.head[node] = self.head[node], half
        self.change_degree(node, 1)

    cdef inline void change_degree(self, int node, int change) noexcept:
        self.dequeue(node)
        self.degree[node] += change
        self.enqueue(node)

    cdef inline Py_ssize_t key(self, int node) noexcept:
        return min(<Py_ssize_t>self.degree[node], self.degree.shape[0])

    cdef inline void enqueue(self, int node) noexcept:
        cdef Py_ssize_t key = self.key(node)
        self.before[node], self.after[node] = -1, self.bucket[key]
        if self.bucket[key] >= 0:
            self.before[self.bucket[key]] = node
        self.bucket[key], self.least = node, min(self.least, key)

    cdef inline void dequeue(self, int node) noexcept:
        if self.before[node] < 0:
            self.bucket[self.key(node)] = self.after[node]
        else:
            self.after[self.before[node]] = self.after[node]
        if self.after[node] >= 0:
            self.before[self.after[node]] = self.before[node]


cdef int _compare(const void* left, const void* right) noexcept nogil:
    cdef const Neighbour* a = <const Neighbour*>left
    cdef const Neighbour* b = <const Neighbour*>right
    return (a.weight > b.weight) - (a.weight < b.weight) or a.node - b.node


cdef void _sort(Neighbour* around, Py_ssize_t count) noexcept:
    """By rising weight."""
    cdef Py_ssize_t i, j
    cdef Neighbour moved
    if count > SHORT_SORT:
        qsort(around, count, sizeof(Neighbour), _compare)
        return
    for i in range(1, count):
        moved, j = around[i], i
        while j and around[j - 1].weight > moved.weight:
            around[j] = around[j - 1]
            j -= 1
        around[j] = moved
