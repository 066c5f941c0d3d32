"""The exact rank of the dummies of three or more factors, in arithmetic modulo a prime.

Effects that add up to 0 in every row are sought. A row with one undecided level decides it, and
where there is none a level becomes a free seed. The rows that decided nothing then constrain the
seeds, of which there are usually few.
"""

cimport cython
import numpy as np

from libc.stdint cimport uint64_t

cdef enum:
    PRIME = 2147483647
    WORK_PER_ROW = 200
    LEAST_WORK = 300_000_000


def independent_rows(const int[:, ::1] levels, const int[::1] components):
    """Return rows that span all the rows of the dummies; None if that would take too long.

    `levels` has a row for each factor, with codes in one run. `components` labels every level by
    its connected component in the first two factors.
    """
    cdef _Solutions solutions = _Solutions(levels, components)
    cdef Py_ssize_t i, work = LEAST_WORK + WORK_PER_ROW * levels.shape[1]
    cdef Py_ssize_t n_seeds = len(solutions.seeds)
    found, constraints = [], []
    solutions.draw(constraints)
    for i in range(levels.shape[1]):
        if solutions.row_sum(i):
            found.append(i)
            solutions.constrain(i, constraints)
            solutions.draw(constraints)
            work -= 2 * (levels.shape[0] * components.shape[0] + n_seeds * len(found))
            if work < 0:
                return None
    return np.append(solutions.deciders[:solutions.n_decided], np.array(found, np.intp))


@cython.final
cdef class _Solutions:
    cdef const int[:, ::1] levels
    cdef Py_ssize_t[::1] seeds, decided, deciders
    cdef Py_ssize_t n_decided
    cdef uint64_t[::1] values
    cdef uint64_t state

    def __init__(self, const int[:, ::1] levels, const int[::1] components):
        cdef Py_ssize_t n_factors = levels.shape[0], n_rows = levels.shape[1]
        cdef Py_ssize_t f, i, k, level, size = components.shape[0], n_ready = 0, n_close = 0
        cdef Py_ssize_t unvisited = 0
        cdef Py_ssize_t[::1] starts
        cdef int[::1] rows
        starts, rows = _rows_by_level(levels, size)
        # Stacks of the rows with one undecided level, and with two.
        cdef int[::1] ready = np.empty(n_rows, np.int32), close = np.empty(n_rows, np.int32)
        cdef int[::1] n_open = np.full(n_rows, n_factors, np.int32)
        cdef unsigned char[::1] is_known = np.zeros(size, np.uint8), is_pinned = is_known.copy()
        self.levels, self.values = levels, np.zeros(size, np.uint64)
        self.decided, self.deciders = np.empty((2, size), np.intp)
        seeds = []
        while n_ready or n_close or unvisited < n_rows:
            if n_ready:
                n_ready -= 1
                i = ready[n_ready]
            elif n_close:
                n_close -= 1
                i = close[n_close]
            else:
                i = unvisited
                unvisited += n_open[i] == 0
            if not n_open[i]:
                continue
            f = n_factors - 1
            while is_known[levels[f, i]]:
                f -= 1
            level = levels[f, i]
            if n_open[i] == 1:
                self.decided[self.n_decided], self.deciders[self.n_decided] = level, i
                self.n_decided += 1
            elif f > 1 or is_pinned[components[level]]:
                seeds.append(level)
            # The first two factors can trade a constant in each component, so one level may be 0.
            is_known[level] = is_pinned[components[level]] = True
            for k in range(starts[level], starts[level + 1]):
                n_open[rows[k]] -= 1
                if n_open[rows[k]] == 1:
                    ready[n_ready] = rows[k]
                    n_ready += 1
                elif n_open[rows[k]] == 2:
                    close[n_close] = rows[k]
                    n_close += 1
        self.seeds = np.array(seeds, np.intp)

    cdef inline uint64_t row_sum(self, Py_ssize_t row) noexcept:
        cdef uint64_t total = 0
        cdef Py_ssize_t f
        for f in range(self.levels.shape[0]):
            total += self.values[self.levels[f, row]]
        return total % PRIME

    cdef int draw(self, list constraints) except -1:
        """Set `values` to a random solution of the deciding rows and the constraints."""
        cdef uint64_t[::1] x = np.empty(self.seeds.shape[0], np.uint64), constraint
        cdef Py_ssize_t j, pivot
        cdef uint64_t total
        for j in range(x.shape[0]):
            self.state = self.state * 6364136223846793005ULL + 1442695040888963407ULL
            x[j] = (self.state >> 24) % PRIME
        for pivot, constraint in reversed(constraints):
            x[pivot] = total = 0
            for j in range(x.shape[0]):
                total += constraint[j] * x[j] % PRIME
            x[pivot] = (PRIME - total % PRIME) % PRIME
        for j in range(x.shape[0]):
            self.values[self.seeds[j]] = x[j]
        for j in range(self.n_decided):
            self.values[self.decided[j]] = 0
            self.values[self.decided[j]] = PRIME - self.row_sum(self.deciders[j])
        return 0

    cdef int constrain(self, Py_ssize_t row, list constraints) except -1:
        """Write a row in terms of the seeds, and add it to the constraints' echelon form."""
        terms = np.zeros(self.values.shape[0], np.uint64)
        cdef uint64_t[::1] weights = terms, new, earlier
        cdef Py_ssize_t f, j, pivot
        cdef uint64_t factor
        for f in range(self.levels.shape[0]):
            weights[self.levels[f, row]] = 1
        for j in range(self.n_decided - 1, -1, -1):
            factor = weights[self.decided[j]] % PRIME
            for f in range(self.levels.shape[0] if factor else 0):
                weights[self.levels[f, self.deciders[j]]] += PRIME - factor
        new = terms = terms[self.seeds] % PRIME
        for pivot, earlier in constraints:
            factor = new[pivot]
            for j in range(new.shape[0] if factor else 0):
                new[j] = (new[j] + (PRIME - factor) * earlier[j]) % PRIME
        pivot = terms.argmax()
        constraints.append((pivot, terms * int(terms[pivot]).__pow__(PRIME - 2, PRIME) % PRIME))
        return 0


cdef tuple _rows_by_level(const int[:, ::1] levels, Py_ssize_t size):
    cdef Py_ssize_t[::1] cursor = np.zeros(size + 1, np.intp)
    cdef int[::1] rows = np.empty(levels.shape[0] * levels.shape[1], np.int32)
    cdef Py_ssize_t f, i
    for f in range(levels.shape[0]):
        for i in range(levels.shape[1]):
            cursor[levels[f, i] + 1] += 1
    starts = np.cumsum(cursor)
    cursor = starts.copy()
    for f in range(levels.shape[0]):
        for i in range(levels.shape[1]):
            rows[cursor[levels[f, i]]] = i
            cursor[levels[f, i]] += 1
    return starts, rows
