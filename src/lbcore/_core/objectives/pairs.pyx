"""A family with a link: by a fused kernel if it has one, and otherwise by the chain rule."""

import numpy as np

from libc.math cimport INFINITY, NAN, log

from lbcore._core.design.base cimport BLOCK
from lbcore._core.kernels.links cimport (
    LB_CLOGLOG, LB_IDENTITY, LB_LOGIT, LB_SQRT, chain_rule, change_link)

cdef double COMPOSING_COST = 30
# Under the cloglog link a success's curvature is exp(eta) times its slope, until both underflow.
cdef double CLOGLOG_CONCORDANCE = 700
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

    def rows(self, eta, y, weight):
        """For up to a block: the value, and the rows' slopes, curvatures and expected ones."""
        room = np.zeros((6, BLOCK))
        room[:3, :len(eta)] = eta, y, weight
        cdef double[:, ::1] at = room
        value = self.evaluate(Rows(BLOCK, &at[0, 0], &at[1, 0], &at[2, 0], &at[3, 0], &at[4, 0],
                                   &at[5, 0], self.parameter), False)
        return value, room[3:, :len(eta)]

    cdef double evaluate(self, Rows rows, bint has_huge_y) noexcept nogil:
        cdef double changed[3][BLOCK]
        if self.target >= 0:
            change_link(rows, self.link, self.target, changed[0], changed[1], changed[2])
            rows.eta = changed[0]
        cdef double value = (self.kernel.huge_rows if has_huge_y else self.kernel.rows)(rows)
        if self.target >= 0:
            chain_rule(rows, changed[1], changed[2])
        return value

    cdef double add_barrier(self, Rows rows, double width, double strength,
                            double* n_on_edge) noexcept nogil:
        """Add a logarithmic barrier to evaluated rows. It fades out smoothly at `width` from an
        edge, so a maximum inside the domain is untouched, and one on an edge is still stationary.
        """
        cdef Edge edge
        cdef Py_ssize_t i
        cdef double share, size, bend, value = 0
        for edge in self.edges[:self.n_edges]:
            for i in range(rows.count):
                share = edge.inward * (rows.eta[i] - edge.eta) / width
                if share < 1 and rows.weight[i] and edge.least_y <= rows.y[i] <= edge.greatest_y:
                    size = strength * rows.weight[i]
                    bend = size * (1 / (share * share) - 1) / (width * width)
                    n_on_edge[0] += 1
                    value += size * (log(share) + (1 - share) * (3 - share) / 2)
                    rows.residual[i] += edge.inward * size * (1 / share - 2 + share) / width
                    if rows.curvature != NULL:
                        rows.curvature[i] += bend
                    if rows.expected != NULL:
                        rows.expected[i] += bend
        return value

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
