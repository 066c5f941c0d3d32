"""The interface of a design matrix. Objectives never see how the columns are stored."""

import numpy as np

from lbcore._core.runtime.memory cimport copy, fill

cdef enum:
    # Beyond this a packed copy is read no faster than the table itself.
    HELD_NUMBERS = 1 << 22


cdef class Design:
    """Some rows of the caller's table, with a first column of ones if there is an intercept.

    Per-row vectors of a block are BLOCK apart and `block.padded` long. What `multiply` writes
    past `block.count` is some row's value; what the other products read there must be zero.
    """

    cdef int allocate(self, Py_ssize_t n_rows, Py_ssize_t n_columns, bint intercept) except -1:
        self.arena = Arena()
        self.n_rows = n_rows
        self.n_columns = n_columns
        self.intercept = intercept
        self.scale = self.arena.doubles(2 * n_columns)
        self.shift = self.scale + n_columns
        fill(n_columns, 1, self.scale)
        return 0

    cdef Design twin(self):
        """A new design over the same table."""
        raise NotImplementedError

    def table_parts(self):
        """What `assemble_design` would build this design from."""
        raise NotImplementedError

    def float32_columns(self):
        """Flag the columns that the table holds in single precision."""
        if self.imposed_float32 is not None:
            return self.imposed_float32
        flags = [False] * self.intercept
        for part in self.table_parts():
            is_factor = isinstance(part, tuple)
            flags += [False] * (part[1] - 1) if is_factor else [part.dtype == "f4"] * part.shape[1]
        return np.array(flags, np.bool_)

    cpdef Design view(self, rows=None):
        """The same columns, scaled alike, on these rows of the table (default: the same rows)."""
        cdef Design other = self.twin()
        cdef const Py_ssize_t[::1] index = rows
        copy(self.n_columns, self.scale, other.scale)
        copy(self.n_columns, self.shift, other.shift)
        if rows is None:
            other.arena.owned.append(self)
            other.select(self.first, self.rows, self.n_rows)
        else:
            other.arena.owned.append(rows)
            other.select(0, &index[0] if index.shape[0] else NULL, index.shape[0])
        return other

    cdef void select(self, Py_ssize_t first, const Py_ssize_t* rows,
                     Py_ssize_t n_rows) noexcept nogil:
        """Turn to other rows of the table. The caller keeps `rows` alive."""
        self.first = first
        self.rows = rows
        self.n_rows = n_rows

    cdef void standardize(self, bint center) noexcept nogil:
        """Choose `scale`, and `shift` if the model can absorb one, from a few rows."""

    cdef int hold(self) except -1 nogil:
        """Keep a packed copy of the rows until the next `select` or `standardize`."""
        return 0

    cdef int hold_if_small(self) except -1 nogil:
        return self.hold() if self.n_rows * self.n_columns <= HELD_NUMBERS else 0

    def prepare_to_hold(self, Py_ssize_t n_table_rows):
        """In a subsample of so many rows, limit `hold` to a small share of their memory, and say
        whether it beats gathering the rows in every pass."""
        return False

    def suits_float32(self, Py_ssize_t n_grams):
        """Whether X'DX, for so many D at once, is quicker in single precision."""
        return False

    cdef Py_ssize_t block_rows(self) noexcept nogil:
        """The best block for a pass of vector products: a power of two, at most BLOCK."""
        return BLOCK

    cdef Py_ssize_t foreseen_rows(self) noexcept nogil:
        """The best block for a streamed pass with `Foresight`, in whole groups; 0 for none."""
        return 0

    cdef Py_ssize_t scratch_size(self, Py_ssize_t stride) noexcept nogil:
        return 0

    cdef void load(self, Block* block) noexcept nogil:
        """Make the block ready for the products below."""

    cdef bint stream(self, Block* block) noexcept nogil:
        """If it is quicker than `load`, get ready to multiply and accumulate single vectors."""
        return False

    cdef void multiply(self, Block* block, const double* coef, Py_ssize_t k,
                       double* out) noexcept nogil:
        """out = X coef, for k coefficient vectors laid end to end."""

    cdef void accumulate(self, Block* block, const double* vectors, Py_ssize_t k,
                         double* sums) noexcept nogil:
        """sums += X' vectors, as k sums laid end to end."""

    cdef void gram(self, Block* block, const double* weight, double* matrix,
                   Py_ssize_t stride) noexcept nogil:
        """The lower triangle of matrix += X' diag(weight) X, for weights of at least 0."""

    cdef Py_ssize_t grams_size(self, Py_ssize_t room) noexcept nogil:
        """The numbers in which `grams` keeps up to `room` matrices, in a layout of its own."""
        return room * self.n_columns * self.n_columns

    cdef void grams(self, Block* block, const double* weights, Py_ssize_t k, Py_ssize_t room,
                    double* sums) noexcept nogil:
        """`gram` for k <= room vectors of weights."""
        cdef Py_ssize_t c, width = self.n_columns
        for c in range(k):
            self.gram(block, weights + c * BLOCK, sums + c * width * width, width)

    cdef void read_gram(self, const double* sums, Py_ssize_t c, Py_ssize_t room, double* matrix,
                        Py_ssize_t stride) noexcept nogil:
        """Write the lower triangle of the c-th matrix that `grams` has summed."""
        cdef Py_ssize_t j, width = self.n_columns
        for j in range(width):
            copy(width - j, sums + (c * width + j) * width + j, matrix + j * stride + j)

    cdef void add_squares(self, Block* block, const double* weight, double* sums) noexcept nogil:
        """sums += the diagonal of X' diag(weight) X."""

    cdef void scatter(self, Block* block, const double* weight, const Py_ssize_t* group,
                      double* sums, Py_ssize_t stride) noexcept nogil:
        """Add weight[i] times row i to the vector at sums + group[i] * stride."""
