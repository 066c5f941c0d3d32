"""Sums over risk sets, and over each row's times, that only ever add.

Rows are members of the nodes of a graph, and a time's risk set is the members of all the nodes
from which its own can be reached. Nested risk sets form a chain. When rows leave, each is in a
few nodes that tile its interval: subtracting it from a running total would leave its rounding
behind, which can exceed all that remains.

With few times the graph is a table that has, for each power of two, the heads and tails of the
aligned stretches of that length; any interval is one tail and one head. Where that table would
outnumber the rows, it is a binary tree.
"""

from libc.float cimport DBL_MAX

from lbcore._core.objectives.survival.event_times cimport allocate_times
from lbcore._core.runtime.memory cimport clear, copy, fill, release, reserve, take, whole_groups


cdef class RiskSets(Timeline):
    def __dealloc__(self):
        release(&self.time_room)
        release(&self.node_room)

    cdef int weigh(self, const double* weights) except -1 nogil:
        """Follow `arrange`, with weights by the design's rows or NULL."""
        cdef Py_ssize_t i, k, length = whole_groups(self.n_rows)
        self.weights = weights
        self.event_weight = self.spare
        self.eta = self.spare + length
        self.risk = self.eta + length
        self.move = self.risk + length
        allocate_times(&self.times, self.n_times, &self.time_room)
        for i in range(self.n_rows):
            self.event_weight[i] = (self.slot[i] & 1) * weight_of(self, i)
        clear(length - self.n_rows, self.event_weight + self.n_rows)
        for i in range(self.n_rows if weights != NULL else 0):
            self.times.weight[self.slot[i] >> 1] += self.event_weight[i]
        for k in range(self.n_times):
            self.times.n_terms[k] = self.n_failing[k] if self.efron else 1
            if weights == NULL:
                self.times.weight[k] = self.n_failing[k]
        return _build_graph(self)

    cdef void drop_levels(self) noexcept nogil:
        self.is_scaled = False
        self.decay = self.linked

    cdef double set_levels(self) noexcept nogil:
        """Measure risks from each node's greatest `eta`, so that no sum overflows or vanishes.

        Returns the events' weighted sum of `eta` above their levels.
        """
        cdef Py_ssize_t i
        cdef Edge edge
        cdef double excess, total = 0
        self.find_extremes(self.eta)
        copy(self.n_nodes, self.highest, self.level)
        self.is_scaled = True
        self.decay = self.level + whole_groups(self.n_nodes)
        for i in range(self.n_edges):
            edge = edge_at(self, i)
            self.decay[i] = 0
            if self.linked[i]:
                self.decay[i] = exp(self.level[edge.source] - self.level[edge.target])
        for i in range(self.n_rows):
            # Only a row that is in no risk set can lie above the level.
            excess = min(self.eta[i] - self.level[self.first_leaf + (self.slot[i] >> 1)], 0)
            self.risk[i] = weight_of(self, i) * exp(excess)
            total += self.event_weight[i] * excess
        return total

    cdef void find_extremes(self, const double* values) noexcept nogil:
        """Set `highest` and `lowest` to the extremes of the rows' values in each risk set."""
        cdef int nodes[MOST_NODES]
        cdef Py_ssize_t i, j
        cdef Edge edge
        cdef double* highest = self.highest
        cdef double* lowest = self.lowest
        fill(self.n_nodes, -DBL_MAX, highest)
        fill(self.n_nodes, DBL_MAX, lowest)
        for i in range(self.n_rows):
            for j in range(cover(self, i, nodes)):
                highest[nodes[j]] = max(highest[nodes[j]], values[i])
                lowest[nodes[j]] = min(lowest[nodes[j]], values[i])
        for i in range(self.n_edges):
            if self.linked[i]:
                edge = edge_at(self, i)
                highest[edge.target] = max(highest[edge.target], highest[edge.source])
                lowest[edge.target] = min(lowest[edge.target], lowest[edge.source])

    cdef void add_up(self, const double* values, double* totals, double* failing) noexcept nogil:
        """Sum risk times value (NULL for 1) over each time's risk set, and over its events."""
        cdef int nodes[MOST_NODES]
        cdef Py_ssize_t i, j, k
        cdef double running = 0
        cdef double* joining = self.by_slot
        clear(2 * self.n_times, joining)
        for i in range(self.n_rows):
            joining[self.slot[i]] += self.risk[i] * (1 if values == NULL else values[i])
        for k in range(self.n_times):
            failing[k] = joining[2 * k + 1]
        if self.is_nested:
            for k in range(self.n_times):
                running = self.decay[k] * running + (joining[2 * k] + failing[k])
                totals[k] = running
            return
        clear(self.n_nodes, self.flow)
        for i in range(self.n_rows):
            for j in range(cover(self, i, nodes)):
                self.flow[nodes[j]] += risk_in(self, i, nodes[j]) * (
                    1 if values == NULL else values[i])
        for i in range(self.n_edges):
            self.flow[self.edges[i].target] += self.decay[i] * self.flow[self.edges[i].source]
        copy(self.n_times, self.flow + self.first_leaf, totals)

    cdef void spread(self, const double* hazard, const double* relief) noexcept nogil:
        """The transpose of `add_up`: pass the times' hazards towards the rows, for `collect`."""
        cdef Py_ssize_t k
        cdef double running = 0
        for k in range(self.n_times - 1, -1, -1):
            if self.is_nested:
                running += hazard[k]
            self.by_slot[2 * k] = running
            self.by_slot[2 * k + 1] = running - relief[k]
            if self.is_nested:
                running *= self.decay[k]
        if not self.is_nested:
            clear(self.first_leaf, self.flow)
            copy(self.n_times, hazard, self.flow + self.first_leaf)
            for k in range(self.n_edges - 1, -1, -1):
                self.flow[self.edges[k].source] += self.decay[k] * self.flow[self.edges[k].target]

    cdef void collect(self, Py_ssize_t start, Py_ssize_t count, double* out) noexcept nogil:
        """The expected events of these rows: risk times the hazard that each has been through."""
        cdef int nodes[MOST_NODES]
        cdef Py_ssize_t i, j
        cdef double total
        cdef const double* risk = self.risk + start
        cdef const int* slot = self.slot + start
        for i in range(count):
            out[i] = risk[i] * self.by_slot[slot[i]]
        for i in range(0 if self.is_nested else count):
            total = 0
            for j in range(cover(self, start + i, nodes)):
                total += risk_in(self, start + i, nodes[j]) * self.flow[nodes[j]]
            out[i] += total


cdef int _build_graph(RiskSets self) except -1 nogil:
    cdef Py_ssize_t k, n_times = self.n_times
    cdef int top_power = 31 - leading_zeros(max(n_times - 1, 1))
    self.is_table = not self.is_nested and (top_power + 1) * n_times <= self.n_rows
    self.first_leaf = 0 if self.is_nested else n_times * (top_power if self.is_table else 1)
    self.n_nodes = self.first_leaf + n_times
    self.nodes_per_row = 1 if self.is_nested else 2 if self.is_table else top_power
    cdef Py_ssize_t length = whole_groups(self.n_nodes)
    cdef Py_ssize_t most_edges = 2 * length if self.is_table else length
    cdef double* memory = reserve(&self.node_room, 6 * length + 3 * most_edges)
    self.linked = take(&memory, most_edges)
    self.by_slot = take(&memory, 2 * whole_groups(n_times))
    self.highest = take(&memory, length)
    self.lowest = take(&memory, length)
    self.flow = take(&memory, length)
    self.edges = <Edge*>take(&memory, most_edges)
    self.level = memory  # followed by the decays
    self.drop_levels()
    if self.is_nested:
        self.n_edges = n_times
        for k in range(n_times):
            self.linked[k] = (k > 0 and self.n_failing[k] > 0
                              and self.stratum[k] == self.stratum[k - 1])
        return 0
    self.n_edges = 0
    for k in range(1, top_power + 1 if self.is_table else 0):
        _link_table_row(self, k)
    for k in range(2, 0 if self.is_table else self.n_nodes):
        _link(self, k >> 1, k)
    return 0


cdef inline void _link(RiskSets self, Py_ssize_t source, Py_ssize_t target) noexcept nogil:
    self.edges[self.n_edges] = Edge(source, target)
    self.linked[self.n_edges] = 1
    self.n_edges += 1


cdef void _link_table_row(RiskSets self, int power) noexcept nogil:
    """A node runs from its time to the end of an even stretch, or to the start of an odd one."""
    cdef Py_ssize_t k, start = table_row(self, power), length = 1 << power
    for k in range(1, self.n_times):
        if not k & length and k & (length - 1):
            _link(self, start + k - 1, start + k)
    for k in range(self.n_times - 1, 0, -1):
        if k & length and k & (length - 1):
            _link(self, start + k, start + k - 1)
    for k in range(self.n_times):
        _link(self, start + k, self.first_leaf + k)
