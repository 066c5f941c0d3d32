"""The distinct rows of a table, if they are few, found with a hash table."""

import numpy as np

from libc.math cimport cos, sqrt
from libc.stdint cimport int32_t, uint64_t
from libc.stdlib cimport calloc, free, realloc

from lbcore._core.design.base cimport BLOCK, Block, Design, source_row
from lbcore._core.design.contingency cimport count_cells
from lbcore._core.design.dense cimport DenseDesign
from lbcore._core.design.hashing cimport slot_of
from lbcore._core.design.sweep cimport block_scratch, load_block
from lbcore._core.runtime.memory cimport Arena, prefetch
from lbcore._core.runtime.threads cimport ThreadPool

cdef enum:
    # A distinct row's entry in the table.
    HASH = 0
    FIRST_ROW = 1
    COPIES = 2
    NUMBERS = 3
    # The table's limits. So long a probe means that a huge column hides the others from the hash.
    MOST_NUMBERS = 1 << 22
    LONGEST_PROBE = 32
    SLOTS_PER_ENTRY = 4
    FIRST_BITS = 13


def find_repeats(list columns, rows, frequencies, ThreadPool pool):
    """Return the first of each set of equal `rows` of these matrices, and their total frequency.

    None if more than about a third are distinct, which usually shows in the first few rows.
    """
    cdef Design design = DenseDesign(columns, len(columns[0]), False)
    if rows is not None:
        design = design.view(rows)
    if (counted := count_cells(design, frequencies, pool)) is not None:
        return counted if 3 * len(counted[0]) <= design.n_rows else None
    cdef _Table table = _Table(design, frequencies)
    cdef bint is_short
    with nogil:
        is_short = table.fill(pool)
    if not is_short:
        return None
    entries = np.asarray(<double[:table.count, :table.entry_size]>table.entries)
    return entries[:, FIRST_ROW].astype(np.intp), entries[:, COPIES].copy()


cdef class _Table:
    """Open addressing. A row's hash is its product with a fixed vector; rows are compared whole."""

    cdef Arena arena
    cdef Design design
    cdef const double* frequencies
    cdef double* coef
    cdef double* scratch
    cdef double* entries
    cdef int32_t* slots  # an entry's number, from 1
    cdef Py_ssize_t count, entry_size
    cdef int bits

    def __init__(self, Design design, frequencies):
        cdef Py_ssize_t j
        self.arena, self.design, self.entry_size = Arena(), design, NUMBERS + design.n_columns
        self.frequencies = self.arena.borrow(frequencies)
        self.scratch = self.arena.doubles(block_scratch(design, BLOCK))
        self.coef = self.arena.doubles(design.n_columns)
        for j in range(design.n_columns):
            self.coef[j] = 2 + cos(j + 1)

    def __dealloc__(self):
        free(self.entries)
        free(self.slots)

    cdef bint fill(self, ThreadPool pool) except -1 nogil:
        cdef double hashes[BLOCK]
        cdef Py_ssize_t seen = 0
        cdef Block block
        while seen < self.design.n_rows:
            if SLOTS_PER_ENTRY * (self.count + BLOCK) > 1 << self.bits and not self.grow():
                return False
            block = load_block(self.design, seen, BLOCK, self.scratch)
            self.design.multiply(&block, self.coef, 1, hashes)
            seen += block.count
            if (not self.add(&block, hashes)
                    or _are_few(seen - self.count, seen, self.design.n_rows)):
                return False
            pool.poll()
        return True

    cdef bint grow(self) noexcept nogil:
        self.bits = max(self.bits + 1, <int>FIRST_BITS)
        cdef Py_ssize_t k, slot, n_slots = 1 << self.bits
        cdef Py_ssize_t n_numbers = n_slots // SLOTS_PER_ENTRY * self.entry_size
        cdef void* moved = NULL
        if n_numbers <= MOST_NUMBERS:
            moved = realloc(self.entries, n_numbers * sizeof(double))
        if moved == NULL:
            return False
        free(self.slots)
        self.entries, self.slots = <double*>moved, <int32_t*>calloc(n_slots, sizeof(int32_t))
        if self.slots == NULL:
            return False
        for k in range(self.count):
            slot = _slot(self.entries[k * self.entry_size + HASH], self.bits)
            while self.slots[slot]:
                slot = (slot + 1) & (n_slots - 1)
            self.slots[slot] = k + 1
        return True

    cdef bint add(self, const Block* block, const double* hashes) noexcept nogil:
        cdef Py_ssize_t i, j, _, slot, width = self.design.n_columns, stride = block.stride
        cdef Py_ssize_t homes[BLOCK]
        cdef double* entry
        # The table outgrows the nearest caches, so its lines are asked for ahead of their use.
        for i in range(block.count):
            homes[i] = _slot(hashes[i], self.bits)
            prefetch(self.slots + homes[i])
        for i in range(block.count):
            entry = self.entries + max(self.slots[homes[i]] - 1, 0) * self.entry_size
            prefetch(entry + COPIES)
            prefetch(entry + self.entry_size - 1)
        for i in range(block.count):
            slot = homes[i]
            for _ in range(LONGEST_PROBE):
                if not self.slots[slot]:
                    entry = self.entries + self.count * self.entry_size
                    entry[HASH], entry[COPIES] = hashes[i], 0
                    entry[FIRST_ROW] = source_row(self.design, block.start + i)
                    for j in range(width):
                        entry[NUMBERS + j] = block.panel[j * stride + i]
                    self.count += 1
                    self.slots[slot] = self.count
                    break
                entry = self.entries + (self.slots[slot] - 1) * self.entry_size
                if _are_equal(width, entry + NUMBERS, block.panel + i, stride):
                    break
                slot = (slot + 1) & ((1 << self.bits) - 1)
            else:
                return False
            entry[COPIES] += (1 if self.frequencies == NULL
                              else self.frequencies[source_row(self.design, block.start + i)])
        return True


cdef inline Py_ssize_t _slot(double hash, int bits) noexcept nogil:
    cdef _Word word
    word.number = hash
    return slot_of(word.bits, bits)


cdef union _Word:
    double number
    uint64_t bits


cdef inline bint _are_equal(Py_ssize_t width, const double* entry, const double* row,
                            Py_ssize_t stride) noexcept nogil:
    cdef uint64_t differences = 0
    cdef _Word ours, theirs
    cdef Py_ssize_t j
    for j in range(width):
        ours.number, theirs.number = entry[j], row[j * stride]
        differences |= ours.bits ^ theirs.bits
    return differences == 0


cdef inline bint _are_few(double n_repeats, double n_seen, double n_rows) noexcept nogil:
    """Whether there have been clearly fewer than if each row had three copies, in random order."""
    cdef double share = n_seen / n_rows
    cdef double expected = n_rows * share * share * (1 - share / 3)
    return n_repeats < 0.9 * expected - 3 * sqrt(expected)
