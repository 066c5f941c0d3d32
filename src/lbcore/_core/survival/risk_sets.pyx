"""Sums over risk sets, and over each row's times, that only ever add.

Rows are members of the nodes of a forest, and a time's risk set is the members of its node and
of that node's ancestors. Nested risk sets form a chain. When rows leave, the times are the
leaves of a binary tree and a row is in the few nodes that tile its interval: subtracting it from
a running total would leave its rounding behind, which can exceed all that remains.
"""

from libc.float cimport DBL_MAX

from lbcore._core.memory cimport clear, copy, fill, release, reserve, take, whole_groups
from lbcore._core.survival.event_times cimport allocate_times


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
        return _build_forest(self)

    cdef void drop_levels(self) noexcept nogil:
        self.is_scaled = False
        self.decay = self.linked

    cdef double set_levels(self) noexcept nogil:
        """Measure risks from each node's greatest `eta`, so that no sum overflows or vanishes.

        Returns the events' weighted sum of `eta` above their levels.
        """
        cdef Py_ssize_t i, node
        cdef double excess, total = 0
        self.find_extremes(self.eta)
        copy(self.n_nodes, self.highest, self.level)
        self.is_scaled = True
        self.decay = self.level + whole_groups(self.n_nodes)
        for node in range(self.n_nodes):
            self.decay[node] = 0
            if self.linked[node]:
                self.decay[node] = exp(self.level[parent(self, node)] - self.level[node])
        for i in range(self.n_rows):
            # Only a row that is in no risk set can lie above the level.
            excess = min(self.eta[i] - self.level[self.first_leaf + (self.slot[i] >> 1)], 0)
            self.risk[i] = weight_of(self, i) * exp(excess)
            total += self.event_weight[i] * excess
        return total

    cdef void find_extremes(self, const double* values) noexcept nogil:
        """Set `highest` and `lowest` to the extremes of the rows' values in each risk set."""
        cdef int nodes[MOST_NODES]
        cdef Py_ssize_t i, j, node
        cdef double* highest = self.highest
        cdef double* lowest = self.lowest
        fill(self.n_nodes, -DBL_MAX, highest)
        fill(self.n_nodes, DBL_MAX, lowest)
        for i in range(self.n_rows):
            for j in range(cover(self, i, nodes)):
                highest[nodes[j]] = max(highest[nodes[j]], values[i])
                lowest[nodes[j]] = min(lowest[nodes[j]], values[i])
        for node in range(self.n_nodes):
            if self.linked[node]:
                highest[node] = max(highest[node], highest[parent(self, node)])
                lowest[node] = min(lowest[node], lowest[parent(self, node)])

    cdef void add_up(self, const double* values, double* totals, double* failing) noexcept nogil:
        """Sum risk times value (NULL for 1) over each time's risk set, and over its events."""
        cdef int nodes[MOST_NODES]
        cdef Py_ssize_t i, j, k, node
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
        for node in range(1, self.n_nodes):
            self.flow[node] += self.decay[node] * self.flow[node >> 1]
        copy(self.n_times, self.flow + self.first_leaf, totals)

    cdef void spread(self, const double* hazard, const double* relief) noexcept nogil:
        """The transpose of `add_up`: pass the times' hazards towards the rows, for `collect`."""
        cdef Py_ssize_t k, node
        cdef double running = 0
        for k in range(self.n_times - 1, -1, -1):
            if self.is_nested:
                running += hazard[k]
            self.by_slot[2 * k] = running
            self.by_slot[2 * k + 1] = running - relief[k]
            running *= self.decay[k]
        if not self.is_nested:
            clear(self.first_leaf, self.flow)
            copy(self.n_times, hazard, self.flow + self.first_leaf)
            for node in range(self.n_nodes - 1, 0, -1):
                self.flow[node >> 1] += self.decay[node] * self.flow[node]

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


cdef int _build_forest(RiskSets self) except -1 nogil:
    cdef Py_ssize_t node, length
    self.first_leaf = 0 if self.is_nested else self.n_times
    self.n_nodes = self.first_leaf + self.n_times
    length = whole_groups(self.n_nodes)
    cdef double* memory = reserve(&self.node_room, 8 * length)
    self.linked = take(&memory, length)
    self.by_slot = take(&memory, 2 * whole_groups(self.n_times))
    self.highest = take(&memory, length)
    self.lowest = take(&memory, length)
    self.flow = take(&memory, length)
    self.level = memory  # followed by the decays
    for node in range(self.n_nodes):
        if self.is_nested:
            self.linked[node] = (node > 0 and self.n_failing[node] > 0
                                 and self.stratum[node] == self.stratum[node - 1])
        else:
            self.linked[node] = node > 1
    self.drop_levels()
    return 0
