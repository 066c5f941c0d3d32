"""A family with a link: by a fused kernel if it has one, and otherwise by the chain rule."""

import numpy as np

from libc.math cimport INFINITY, NAN, fabs

from lbcore._core.design.base cimport BLOCK
from lbcore._core.kernels.links cimport (
    LB_CLOGLOG, LB_IDENTITY, LB_LOGIT, LB_SQRT, chain_rule, change_link)

cdef double COMPOSING_COST = 30
# Under the cloglog link a success's curvature is exp(eta) times its slope, until both underflow.
cdef double CLOGLOG_CONCORDANCE = 700
# How near a row rests to an edge that it is pulled to by its own weight, in typical moves. The
# likelihood falls short by about as much.
cdef double RESTING_DISTANCE = 1e-9
# A step leaves a row this share of its distance from an end of the domain, or from its edge.
cdef double INSIDE_SHARE = 0.1
cdef double EDGE_SHARE = 1e-3
# The curvature of a row that is well inside the domain, while a start is being sought.
cdef double INSIDE_CURVATURE = 1e-6


cdef class Pair:
    """`composes` forgoes a second fused kernel, so that it can be checked."""

    def __init__(self, Family family, LinkKernels link, bint composes=False):
        cdef bint is_second = link is family.second_link and not composes
        self.kernel = family.second_kernel if is_second else family.kernel
        self.link, self.target, self.parameter = link.code, -1, family.parameter
        self.is_falling = link.exponent < 0
        self.least_y = NAN if link.exponent > 0 else 0
        self.greatest_y = 1 if link.gives_probability else NAN
        self.lower, self.upper = -INFINITY, INFINITY
        if composes or not (is_second or link is family.link):
            _compose(self, family)
            _find_edges(self, family, link)

    def rows(self, eta, y, weight, bint is_exact=False):
        """For up to a block: the value, and the rows' slopes, curvatures and expected ones."""
        room = np.zeros((6, BLOCK))
        room[:3, :len(eta)] = eta, y, weight
        cdef double[:, ::1] at = room
        value = self.evaluate(Rows(BLOCK, &at[0, 0], &at[1, 0], &at[2, 0], &at[3, 0], &at[4, 0],
                                   &at[5, 0], self.parameter, NULL), is_exact)
        return value, room[3:, :len(eta)]

    cdef double evaluate(self, Rows rows, bint is_exact) noexcept nogil:
        cdef double changed[3][BLOCK]
        if self.target >= 0:
            change_link(rows, self.link, self.target, changed[0], changed[1], changed[2])
            rows.eta = changed[0]
        cdef double value = (self.kernel.exact_rows if is_exact and self.kernel.exact_rows != NULL
                             else self.kernel.rows)(rows)
        if self.target >= 0:
            chain_rule(rows, changed[1], changed[2])
        return value

    cdef double add_barrier(self, Rows rows, double move, double loss) noexcept nogil:
        """Add a barrier to evaluated rows, given a typical change in eta and in a row's value.

        It fades out smoothly near each edge, so a maximum inside the domain is untouched, and one
        on an edge is stationary. It grows as the inverse square of the distance: a logarithm would
        let the pull of many rows press one into rounding.
        """
        cdef Edge edge
        cdef Py_ssize_t i
        cdef double depth, size, bend, value = 0, width = self.edge_width * move
        for edge in self.edges[:self.n_edges]:
            for i in range(rows.count):
                if not _is_on(edge, rows, i, width):
                    continue
                depth = width / _distance(edge, rows.eta[i])
                size = loss * rows.weight[i] * RESTING_DISTANCE ** 3 / (2 * self.edge_width ** 2)
                value -= size * (depth - 1) ** 2
                rows.residual[i] += edge.inward * 2 * size * (depth - 1) * depth * depth / width
                bend = 2 * size * (3 * depth - 2) * depth * (depth / width) ** 2
                if rows.curvature != NULL:
                    rows.curvature[i] += bend
                if rows.expected != NULL:
                    rows.expected[i] += bend
        return value

    cdef double count_on_edge(self, Rows rows, double move, const double* copies) noexcept nogil:
        """The rows that the barrier holds, each with its number of copies."""
        cdef Edge edge
        cdef Py_ssize_t i
        cdef double count = 0
        for edge in self.edges[:self.n_edges]:
            for i in range(rows.count):
                count += copies[i] if _is_on(edge, rows, i, self.edge_width * move) else 0
        return count

    cdef double overshoot(self, Rows rows, const double* moves, double move) noexcept nogil:
        """The most that a row's move exceeds what is safe for it, as a ratio."""
        cdef Py_ssize_t i, k
        cdef double distance, left, most = 0
        for i in range(rows.count):
            distance = rows.eta[i] - self.lower if moves[i] < 0 else self.upper - rows.eta[i]
            left = distance * INSIDE_SHARE
            for k in range(self.n_edges):
                if self.edges[k].inward * moves[i] < 0 and _can_reach(self.edges[k], rows, i):
                    left = max(distance * EDGE_SHARE, min(distance / 2, RESTING_DISTANCE * move))
            if rows.weight[i] and distance < INFINITY:
                most = max(most, fabs(moves[i]) / (distance - left))
        return most

    cdef double shortfall(self, Rows rows, double margin) noexcept nogil:
        """Evaluate minus half the squared distances from the domain, narrowed by `margin`."""
        cdef Py_ssize_t i
        cdef double distance, value = 0
        for i in range(rows.count):
            distance = min(max(rows.eta[i], self.lower + margin), self.upper - margin) - rows.eta[i]
            value -= rows.weight[i] * distance * distance / 2
            rows.residual[i] = rows.weight[i] * distance
            rows.curvature[i] = rows.weight[i] * (1 if distance else INSIDE_CURVATURE)
        return value


cdef inline double _distance(Edge edge, double eta) noexcept nogil:
    return edge.inward * (eta - edge.eta)


cdef inline bint _is_on(Edge edge, Rows rows, Py_ssize_t i, double width) noexcept nogil:
    return 0 < _distance(edge, rows.eta[i]) < width and _can_reach(edge, rows, i)


cdef inline bint _can_reach(Edge edge, Rows rows, Py_ssize_t i) noexcept nogil:
    return rows.weight[i] > 0 and edge.least_y <= rows.y[i] <= edge.greatest_y


cdef void _compose(Pair self, Family family) noexcept:
    self.target = family.link.code
    self.kernel.cost += COMPOSING_COST
    self.kernel.is_canonical = False
    self.kernel.is_concave = self.link == LB_CLOGLOG and self.target == LB_LOGIT
    self.kernel.self_concordance = CLOGLOG_CONCORDANCE if self.link == LB_CLOGLOG else 40
    self.kernel.bound = self.kernel.cubic_bound = NAN
    self.kernel.local_bound = NULL


cdef void _find_edges(Pair self, Family family, LinkKernels link) noexcept:
    # Under the square root a row's slope vanishes at the edge, so it stops further away.
    self.edge_width = 1e-5 if self.link == LB_SQRT else 1e-7
    if link.exponent:
        self.lower = 0
    if link.exponent > 0:  # a mean of 0
        _add_edge(self, Edge(0, 1, -INFINITY, INFINITY if self.target == LB_IDENTITY else 0))
    elif link.exponent < 0 and link.exponent * (2 - family.power) >= 1:  # an infinite mean
        _add_edge(self, Edge(0, 1, -INFINITY, INFINITY))
    if self.target == LB_LOGIT and not link.gives_probability:  # a mean of 1
        if self.is_falling:
            self.lower = 1
        else:
            self.upper = link.of_mean(1)
        _add_edge(self, Edge(link.of_mean(1), 1 if self.is_falling else -1, 1, 1))


cdef inline void _add_edge(Pair self, Edge edge) noexcept:
    self.edges[self.n_edges] = edge
    self.n_edges += 1
