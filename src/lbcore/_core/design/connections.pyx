"""The graph whose nodes are the levels of two factors, and whose edges are the rows.

The two factors share one run of `n_levels` codes.
"""

import numpy as np

from libc.stdint cimport int8_t

# A row's side is LOW or HIGH if it gains from an ever lower or higher mean.
cpdef enum:
    LOW = -1
    INNER = 0
    HIGH = 1
    LEFT_OUT = 2


cdef inline int _root(int* parent, int node) noexcept nogil:
    while parent[node] != node:
        parent[node] = parent[parent[node]]
        node = parent[node]
    return node


cdef inline bint _unite(int* parent, int a, int b) noexcept nogil:
    """The greater code becomes the root, so that the smaller factor has the roots."""
    a, b = _root(parent, a), _root(parent, b)
    parent[min(a, b)] = max(a, b)
    return a != b


cdef void _flatten(int[::1] parent) noexcept nogil:
    cdef Py_ssize_t node
    for node in range(parent.shape[0] - 1, -1, -1):
        parent[node] = parent[parent[node]]


def spanning_forest(const int[:] first, const int[:] second, Py_ssize_t n_levels):
    """Return rows that connect all that is connected, and one level of each level's component."""
    roots, rows = np.arange(n_levels, dtype=np.int32), np.empty(n_levels + 1, np.intp)
    cdef int[::1] parent = roots
    cdef Py_ssize_t[::1] tree = rows
    cdef Py_ssize_t i, count = 0
    with nogil:
        for i in range(first.shape[0]):
            if parent[first[i]] != parent[second[i]] and _unite(&parent[0], first[i], second[i]):
                tree[count] = i
                count += 1
        _flatten(parent)
    return rows[:count], roots


def leave_out_separated(const int[:] first, const int[:] second, Py_ssize_t n_levels,
                        int8_t[::1] sides):
    """Mark the rows that two factors can fit ever better at no cost to others, and count them.

    Such a change adds a[i] - b[j] to the rows of levels i and j. Each row is an edge along which
    that potential must not fall: in both directions if it is INNER. It can rise on just the edges
    between strongly connected components. A level with one outcome is the simplest case.
    """
    cdef int[::1] parent = np.arange(n_levels, dtype=np.int32)
    cdef Py_ssize_t[::1] ends = np.zeros(n_levels + 1, np.intp)
    cdef Py_ssize_t i, count = 0, n_rows = sides.shape[0]
    cdef int a, b
    with nogil:
        for i in range(n_rows):
            if (sides[i] == INNER) & (parent[first[i]] != parent[second[i]]):
                _unite(&parent[0], first[i], second[i])
        _flatten(parent)
        for i in range(n_rows):
            a, b = parent[first[i]], parent[second[i]]
            if a != b and sides[i] != LEFT_OUT:
                ends[1 + (a if sides[i] == LOW else b)] += 1
        for i in range(n_levels):
            ends[i + 1] += ends[i]
    if not ends[n_levels]:
        return 0
    cdef int[::1] heads = np.empty(ends[n_levels], np.int32)
    cdef Py_ssize_t[::1] cursor = np.array(ends)
    with nogil:
        for i in range(n_rows):
            a, b = parent[first[i]], parent[second[i]]
            if a != b and sides[i] != LEFT_OUT:
                a, b = (a, b) if sides[i] == LOW else (b, a)
                heads[cursor[a]] = b
                cursor[a] += 1
    cdef int[::1] component = _strong_components(ends, heads)[parent]
    with nogil:
        for i in range(n_rows):
            if component[first[i]] != component[second[i]] and sides[i] != LEFT_OUT:
                sides[i] = LEFT_OUT
                count += 1
    return count


cdef object _strong_components(Py_ssize_t[::1] starts, int[::1] heads):
    """Tarjan's algorithm, without recursion."""
    cdef Py_ssize_t size = starts.shape[0] - 1, depth, n_open = 0
    result = np.full(size, -1, np.int32)
    cdef int[::1] component = result, entered, lowest, path, still_open
    entered, lowest, path, still_open = np.zeros((4, size), np.int32)
    cdef Py_ssize_t[::1] cursor = np.array(starts)
    cdef int node, other, origin, clock = 0
    with nogil:
        for origin in range(size):
            path[0], depth = origin, not entered[origin]
            while depth:
                node = path[depth - 1]
                if not entered[node]:
                    clock += 1
                    entered[node] = lowest[node] = clock
                    still_open[n_open] = node
                    n_open += 1
                if cursor[node] < starts[node + 1]:
                    other = heads[cursor[node]]
                    if not entered[other]:
                        path[depth] = other
                        depth += 1
                        continue
                    if component[other] < 0:
                        lowest[node] = min(lowest[node], lowest[other])
                    cursor[node] += 1
                    continue
                depth -= 1
                while lowest[node] == entered[node] and component[node] < 0:
                    n_open -= 1
                    component[still_open[n_open]] = node
    return result


def sort_by_level(const int[:] codes, Py_ssize_t n_levels, const int8_t[::1] sides):
    """Return the rows that are not LEFT_OUT, by level and then in order; and where levels start."""
    bounds = np.zeros(n_levels + 1, np.intp)
    cdef Py_ssize_t[::1] cursor = bounds
    cdef Py_ssize_t i
    with nogil:
        for i in range(sides.shape[0]):
            cursor[codes[i] + 1] += sides[i] != LEFT_OUT
    bounds = bounds.cumsum()
    rows, cursor = np.empty(bounds[n_levels], np.intp), bounds.copy()
    cdef Py_ssize_t[::1] order = rows
    with nogil:
        for i in range(sides.shape[0]):
            if sides[i] != LEFT_OUT:
                order[cursor[codes[i]]] = i
                cursor[codes[i]] += 1
    return rows, bounds
