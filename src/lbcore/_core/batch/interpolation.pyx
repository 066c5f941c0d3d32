"""Each row's curvature as a polynomial in its move, found with no formula from the family."""

import numpy as np

from lbcore._core.design.base cimport BLOCK
from lbcore._core.kernels.products cimport add_multiple, panel_product
from lbcore._core.runtime.memory cimport take, to_array
from lbcore._core.solvers.base cimport Solver


cdef class Interpolation:
    """For moves of up to `reach` from the solver's result."""

    def __init__(self, Solver base, double reach):
        self.arena, self.model = Arena(), base.objective
        self.origin = self.arena.borrow(to_array(base.current.params, base.size))
        nodes = reach * np.cos(np.pi * (np.arange(TERMS) + 0.5) / TERMS)
        powers = nodes[:, None] ** np.arange(1, TERMS + 1)
        self.nodes = self.arena.borrow(nodes)
        self.inverse = self.arena.borrow(np.linalg.inv(powers).ravel())

    cdef void write_terms(self, Block* block, double* curvatures, double* terms,
                          double* scratch) noexcept nogil:
        """A move d adds d * sum(terms[k] * d^k) to a row's curvature."""
        cdef Py_ssize_t k
        cdef double* changes = take(&scratch, TERMS * BLOCK)
        cdef double* eta = take(&scratch, BLOCK)
        self.model.design.multiply(block, self.origin, 1, eta)
        _curvatures(self, block, eta, 0, terms, curvatures, scratch)
        for k in range(TERMS):
            _curvatures(self, block, eta, self.nodes[k], terms, changes + k * BLOCK, scratch)
            add_multiple(block.padded, -1, curvatures, changes + k * BLOCK)
        panel_product(block.padded, changes, BLOCK, TERMS, self.inverse, TERMS, TERMS, terms, BLOCK)


cdef void _curvatures(Interpolation self, Block* block, const double* eta, double move,
                      double* slopes, double* curvatures, double* scratch) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(block.count):
        scratch[i] = eta[i] + move
    self.model.rows_at(block, scratch, slopes, curvatures, scratch + BLOCK)
