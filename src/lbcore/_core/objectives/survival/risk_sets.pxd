from libc.math cimport exp

from lbcore._core.kernels.survival cimport EventTimes
from lbcore._core.objectives.survival.timeline cimport Timeline
from lbcore._core.runtime.memory cimport Buffer

cdef enum:
    MOST_NODES = 64  # that one row is in


cdef extern from *:
    int leading_zeros "__builtin_clz"(unsigned int) noexcept nogil


cdef struct Edge:
    int source
    int target


cdef class RiskSets(Timeline):
    cdef EventTimes times
    cdef bint efron

    # By the design's rows. `risk` is relative to the level of the row's first time.
    cdef const double* weights
    cdef double* event_weight
    cdef double* eta
    cdef double* risk
    cdef double* move

    # By node; time k is node `first_leaf + k`. Unless `is_scaled`, every level is 0.
    cdef Py_ssize_t n_nodes
    cdef Py_ssize_t first_leaf
    cdef double nodes_per_row  # roughly
    cdef bint is_scaled
    cdef double* level
    cdef double* flow
    cdef double* highest
    cdef double* lowest
    cdef double* by_slot

    # By edge, in the order of flow. If nested, edge k leads to node k and `edges` is not used.
    cdef Py_ssize_t n_edges
    cdef Edge* edges
    cdef bint is_table
    cdef double* linked  # 0 where a chain is broken, else 1
    cdef double* decay  # `linked` times exp(the source's level - the target's)

    cdef Buffer time_room
    cdef Buffer node_room

    cdef int weigh(self, const double* weights) except -1 nogil
    cdef void drop_levels(self) noexcept nogil
    cdef double set_levels(self) noexcept nogil
    cdef void find_extremes(self, const double* values) noexcept nogil
    cdef void add_up(self, const double* values, double* totals, double* failing) noexcept nogil
    cdef void spread(self, const double* hazard, const double* relief) noexcept nogil
    cdef void collect(self, Py_ssize_t start, Py_ssize_t count, double* out) noexcept nogil


cdef inline Edge edge_at(RiskSets sets, Py_ssize_t index) noexcept nogil:
    return Edge(max(index - 1, 0), index) if sets.is_nested else sets.edges[index]


cdef inline Py_ssize_t table_row(RiskSets sets, int power) noexcept nogil:
    """The first node for stretches of 2**power times; those of one time are the times' own."""
    return sets.first_leaf - power * sets.n_times


cdef inline int cover(RiskSets sets, Py_ssize_t row, int* nodes) noexcept nogil:
    """List the nodes that the row is a member of, and say how many."""
    cdef int count = 0, left = sets.slot[row] >> 1, right, start
    if sets.is_nested:
        nodes[0] = left
        return 1
    right = sets.leaves[row]
    if sets.is_table:
        start = table_row(sets, 31 - leading_zeros(left ^ max(right - 1, left) | 1))
        nodes[0] = start + left
        nodes[1] = start + right - 1
        return min(right - left, 2)
    left += sets.first_leaf
    right += sets.first_leaf
    while left < right:
        nodes[count] = left
        count += left & 1
        nodes[count] = right - 1
        count += right & 1
        left = (left + 1) >> 1
        right >>= 1
    return count


cdef inline double weight_of(RiskSets sets, Py_ssize_t row) noexcept nogil:
    return 1 if sets.weights == NULL else sets.weights[row]


cdef inline double risk_in(RiskSets sets, Py_ssize_t row, Py_ssize_t node) noexcept nogil:
    if sets.is_scaled:
        return weight_of(sets, row) * exp(sets.eta[row] - sets.level[node])
    return sets.risk[row]
