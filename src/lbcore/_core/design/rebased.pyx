"""Any design in another basis. The new columns are worked out as each block is loaded."""

import numpy as np

from lbcore._core.design.base cimport BLOCK, Block
from lbcore._core.design.basis cimport Basis
from lbcore._core.kernels.products cimport add_multiple, dot, scale_rows
from lbcore._core.runtime.memory cimport copy, whole_groups

# Heads this short multiply whole numbers exactly, so that an exact total leaves no noise.
HEAD_BITS = 20


cdef class RebasedDesign(Design):
    """It shares its units and its rows with `base`, whose products it corrects."""

    def __init__(self, Design base, Basis basis):
        self.allocate(base.n_rows, base.n_columns, base.intercept)
        self.base, self.basis, self.scale, self.shift = base, basis, base.scale, base.shift
        self.first, self.rows = base.first, base.rows
        vectors = basis.vectors[:, :basis.width]
        exponents = np.frexp(np.abs(vectors).max(axis=1, keepdims=True))[1] - HEAD_BITS
        heads = np.ldexp(np.ldexp(vectors, -exponents).round(), exponents)
        self.heads = self.arena.borrow(heads.ravel())
        self.tails = self.arena.borrow((vectors - heads).ravel())
        cdef Py_ssize_t room = max(whole_groups(self.n_columns), <Py_ssize_t>BLOCK)
        self.saved_at = basis.count * BLOCK
        self.work_at = self.saved_at + basis.count * room
        self.base_at = self.work_at + room
        self.load_cost = base.load_cost + 2 * basis.count * base.product_cost
        self.product_cost = base.product_cost + 0.2 * basis.count
        self.gram_cost = base.gram_cost + basis.count * self.product_cost

    cdef Design twin(self):
        return RebasedDesign(self.base.twin(), self.basis)

    cdef void select(self, Py_ssize_t first, const Py_ssize_t* rows,
                     Py_ssize_t n_rows) noexcept nogil:
        Design.select(self, first, rows, n_rows)
        self.base.select(first, rows, n_rows)

    cdef int hold(self) except -1 nogil:
        return self.base.hold()

    cdef Py_ssize_t scratch_size(self, Py_ssize_t stride) noexcept nogil:
        return self.base_at + self.base.scratch_size(stride)

    cdef void load(self, Block* block) noexcept nogil:
        cdef Block part = _base_block(self, block)
        cdef double* tails = block.scratch + self.saved_at
        cdef Py_ssize_t i, r
        self.base.load(&part)
        block.panel, block.stride = part.panel, part.stride
        self.base.multiply(&part, self.heads, self.basis.count, block.scratch)
        self.base.multiply(&part, self.tails, self.basis.count, tails)
        for r in range(self.basis.count):
            for i in range(r * BLOCK, r * BLOCK + block.padded):
                block.scratch[i] += self.basis.vector[r, self.n_columns]
                block.scratch[i] += tails[i]

    cdef void multiply(self, Block* block, const double* coef, Py_ssize_t k,
                       double* out) noexcept nogil:
        cdef Block part = _base_block(self, block)
        cdef double* others = block.scratch + self.work_at
        cdef Py_ssize_t r, _
        for _ in range(k):
            copy(self.n_columns, coef, others)
            for r in range(self.basis.count):
                others[self.basis.column[r]] = 0
            self.base.multiply(&part, others, 1, out)
            for r in range(self.basis.count):
                add_multiple(block.padded, coef[self.basis.column[r]], _residual(block, r), out)
            coef += self.n_columns
            out += BLOCK

    cdef void accumulate(self, Block* block, const double* vectors, Py_ssize_t k,
                         double* sums) noexcept nogil:
        cdef Block part = _base_block(self, block)
        cdef double* own = block.scratch + self.work_at
        cdef Py_ssize_t r, _
        for _ in range(k):
            for r in range(self.basis.count):
                own[r] = (sums[self.basis.column[r]]
                          + dot(block.padded, _residual(block, r), vectors))
            self.base.accumulate(&part, vectors, 1, sums)
            _overwrite(self, own, sums)
            sums += self.n_columns
            vectors += BLOCK

    cdef void gram(self, Block* block, const double* weight, double* matrix,
                   Py_ssize_t stride) noexcept nogil:
        cdef Block part = _base_block(self, block)
        cdef double* own = block.scratch + self.saved_at
        cdef double weighted[BLOCK]
        cdef Py_ssize_t j, r, width = self.n_columns
        for r in range(self.basis.count):
            for j in range(width):
                own[r * width + j] = matrix[_in_lower(self.basis.column[r], j, stride)]
            scale_rows(block.padded, _residual(block, r), 0, 1, weight, weighted, 0)
            self.accumulate(block, weighted, 1, own + r * width)
        self.base.gram(&part, weight, matrix, stride)
        for r in range(self.basis.count):
            for j in range(width):
                matrix[_in_lower(self.basis.column[r], j, stride)] = own[r * width + j]

    cdef void add_squares(self, Block* block, const double* weight, double* sums) noexcept nogil:
        cdef Block part = _base_block(self, block)
        cdef double* own = block.scratch + self.work_at
        cdef double weighted[BLOCK]
        cdef Py_ssize_t r
        for r in range(self.basis.count):
            scale_rows(block.padded, _residual(block, r), 0, 1, weight, weighted, 0)
            own[r] = sums[self.basis.column[r]] + dot(block.padded, _residual(block, r), weighted)
        self.base.add_squares(&part, weight, sums)
        _overwrite(self, own, sums)

    cdef void scatter(self, Block* block, const double* weight, const Py_ssize_t* group,
                      double* sums, Py_ssize_t stride) noexcept nogil:
        cdef Block part = _base_block(self, block)
        cdef double* before = block.scratch + self.saved_at
        cdef double* entries
        cdef Py_ssize_t i, r
        for r in range(self.basis.count):
            for i in range(block.count):
                before[r * BLOCK + i] = sums[group[i] * stride + self.basis.column[r]]
        self.base.scatter(&part, weight, group, sums, stride)
        for r in range(self.basis.count):
            entries = sums + self.basis.column[r]
            for i in range(block.count):
                entries[group[i] * stride] = before[r * BLOCK + i]
            for i in range(block.count):
                entries[group[i] * stride] += weight[i] * _residual(block, r)[i]


cdef inline Block _base_block(RebasedDesign self, Block* block) noexcept nogil:
    cdef Block part = block[0]
    part.scratch += self.base_at
    return part


cdef inline const double* _residual(Block* block, Py_ssize_t r) noexcept nogil:
    return block.scratch + r * BLOCK


cdef inline Py_ssize_t _in_lower(Py_ssize_t i, Py_ssize_t j, Py_ssize_t stride) noexcept nogil:
    return min(i, j) * stride + max(i, j)


cdef inline void _overwrite(RebasedDesign self, const double* own, double* sums) noexcept nogil:
    cdef Py_ssize_t r
    for r in range(self.basis.count):
        sums[self.basis.column[r]] = own[r]
