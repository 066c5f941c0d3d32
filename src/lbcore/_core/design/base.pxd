from lbcore._core.design.basis cimport Basis
from lbcore._core.runtime.memory cimport Arena

cdef enum:
    # The most rows in a block, and the spacing of a block's per-row work vectors.
    BLOCK = 256


# Where each block in turn is multiplied by the same `coef` and then accumulated, a design may
# multiply the next block while it accumulates this one, and so never leave memory idle.
cdef struct Foresight:
    const double* coef
    Py_ssize_t stop  # where the blocks end
    Py_ssize_t start  # of the block whose products these are
    double* products


cdef struct Block:
    Py_ssize_t start  # position among the design's rows
    Py_ssize_t count
    Py_ssize_t padded  # count, rounded up to whole row groups
    Py_ssize_t stride  # of the panel
    double* scratch  # the design's own
    const double* panel  # the numeric columns, once loaded
    Foresight* foresight  # or NULL


cdef class Design:
    cdef Arena arena
    cdef readonly Py_ssize_t n_rows
    cdef readonly Py_ssize_t n_columns  # the intercept's included
    cdef readonly bint intercept
    # The caller's rows in use: rows[0..n_rows), or from `first` on if `rows` is NULL.
    cdef Py_ssize_t first
    cdef const Py_ssize_t* rows
    # Objectives see column j as x * scale[j] - shift[j].
    cdef double* scale
    cdef double* shift
    # The combinations of those that objectives see in their place, or None.
    cdef readonly Basis basis
    # Flags of the columns that came in single precision, where the design lacks the table itself.
    cdef object imposed_float32
    # Estimated cycles per row: to load, for one product with a vector, and for X'DX.
    cdef double load_cost
    cdef double product_cost
    cdef double gram_cost
    # Whether X'DX is multiplied in single precision, in a design that it suits.
    cdef bint is_float32

    cdef int allocate(self, Py_ssize_t n_rows, Py_ssize_t n_columns, bint intercept) except -1
    cdef Design twin(self)
    cpdef Design view(self, rows=*)
    cdef void select(self, Py_ssize_t first, const Py_ssize_t* rows,
                     Py_ssize_t n_rows) noexcept nogil
    cdef void standardize(self, bint center) noexcept nogil
    cdef int hold(self) except -1 nogil
    cdef int hold_if_small(self) except -1 nogil

    cdef Py_ssize_t block_rows(self) noexcept nogil
    cdef Py_ssize_t foreseen_rows(self) noexcept nogil
    cdef Py_ssize_t scratch_size(self, Py_ssize_t stride) noexcept nogil
    cdef void load(self, Block* block) noexcept nogil
    cdef bint stream(self, Block* block) noexcept nogil
    cdef void multiply(self, Block* block, const double* coef, Py_ssize_t k,
                       double* out) noexcept nogil
    cdef void accumulate(self, Block* block, const double* vectors, Py_ssize_t k,
                         double* sums) noexcept nogil
    cdef void gram(self, Block* block, const double* weight, double* matrix,
                   Py_ssize_t stride) noexcept nogil
    cdef Py_ssize_t grams_size(self, Py_ssize_t room) noexcept nogil
    cdef void grams(self, Block* block, const double* weights, Py_ssize_t k, Py_ssize_t room,
                    double* sums) noexcept nogil
    cdef void read_gram(self, const double* sums, Py_ssize_t c, Py_ssize_t room, double* matrix,
                        Py_ssize_t stride) noexcept nogil
    cdef void add_squares(self, Block* block, const double* weight, double* sums) noexcept nogil
    cdef void scatter(self, Block* block, const double* weight, const Py_ssize_t* group,
                      double* sums, Py_ssize_t stride) noexcept nogil


cdef inline Py_ssize_t source_row(Design design, Py_ssize_t position) noexcept nogil:
    return design.first + position if design.rows == NULL else design.rows[position]
