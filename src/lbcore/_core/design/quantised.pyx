"""A 16-bit copy of a table, which gives X'v to within a known error from far fewer bytes.

Its steps go by column, where those of `coarse` go by row, so that an outlier loosens the bound on
its own column alone.
"""

from libc.math cimport sqrt
from libc.stdint cimport int16_t
from libc.string cimport memset

from lbcore._core.design.base cimport Block
from lbcore._core.design.dense cimport DenseDesign
from lbcore._core.design.slices cimport Slices
from lbcore._core.design.sweep cimport load_block
from lbcore._core.kernels.products cimport dot
from lbcore._core.kernels.quantised cimport (
    QUANTISED_GROUP, QUANTISED_TILE, quantise, quantised_dot)
from lbcore._core.runtime.memory cimport release, reserve
from lbcore._core.runtime.threads cimport Chunk, Job, ThreadPool

# In steps: half of one from rounding an entry, and under a tenth from summing in single precision.
cdef double ENTRY_ERROR = 0.6

cdef enum:
    SLICE_WIDTH = 192
    LEAD = 3  # how many columns ahead memory is asked for
    # A smaller table is read from the cache, and a larger copy would be a burden.
    LEAST_ENTRIES = 1 << 18
    MOST_ENTRIES = 1 << 30
    LEAST_ITEM_SIZE = 4


cdef struct CopyJob:
    void* copy
    void** slices


cdef bint suits_quantising(Design design) except -1:
    return (isinstance(design, DenseDesign)
            and LEAST_ENTRIES <= design.n_rows * design.n_columns <= MOST_ENTRIES
            and sum([part.itemsize * part.shape[1] for part in design.table_parts()])
            >= LEAST_ITEM_SIZE * (design.n_columns - design.intercept))


cdef class QuantisedColumns:
    """Of a dense design's finite columns, without the intercept."""

    def __init__(self, Design design, ThreadPool pool):
        self.arena, self.n_rows = Arena(), design.n_rows
        self.width = design.n_columns - design.intercept
        self.n_padded = _n_groups(self.n_rows, QUANTISED_GROUP) * QUANTISED_GROUP
        self.n_tiles = _n_groups(self.n_rows, QUANTISED_TILE)
        self.steps = self.arena.doubles(self.width * self.n_tiles)
        self.errors, self.lengths = self.arena.doubles(self.width), self.arena.doubles(self.width)
        self.unit_vector = <float*>self.arena.flags(self.n_padded * sizeof(float))
        reserve(&self.entries, self.width * self.n_padded * sizeof(int16_t) // sizeof(double))
        cdef Slices slices = Slices(design, SLICE_WIDTH, QUANTISED_TILE)
        cdef CopyJob context = CopyJob(<void*>self, slices.designs)
        cdef Job job = Job(_copy_slice, NULL, &context, slices.count, slices.n_scratch, 0,
                           design.n_rows * design.load_cost)
        with nogil:
            pool.run(&job)

    def __dealloc__(self):
        release(&self.entries)

    cdef void take_vector(self, const double* vector) noexcept nogil:
        cdef Py_ssize_t i
        self.length = sqrt(dot(self.n_rows, vector, vector))
        for i in range(self.n_rows):
            self.unit_vector[i] = <float>(vector[i] / self.length)

    cdef void multiply(self, const Py_ssize_t* columns, Py_ssize_t count,
                       double* sums) noexcept nogil:
        """Write these columns' entries of X' vector. Several threads may do so at once."""
        cdef Py_ssize_t j, k
        cdef const int16_t* later
        for k in range(count):
            j, later = columns[k], _column(self, columns[min(k + LEAD, count - 1)])
            sums[j] = self.length * quantised_dot(self.n_padded, _column(self, j),
                                                  self.steps + j * self.n_tiles, self.unit_vector,
                                                  later)


cdef inline Py_ssize_t _n_groups(Py_ssize_t count, Py_ssize_t size) noexcept nogil:
    return (count + size - 1) // size


cdef inline int16_t* _column(QuantisedColumns self, Py_ssize_t j) noexcept nogil:
    return <int16_t*>self.entries.data + j * self.n_padded


cdef void _copy_slice(void* context, Chunk* chunk) noexcept nogil:
    cdef CopyJob* job = <CopyJob*>context
    _copy_columns(<QuantisedColumns>job.copy, <Design>job.slices[chunk.index],
                  chunk.index * SLICE_WIDTH, chunk.scratch)


cdef void _copy_columns(QuantisedColumns self, Design part, Py_ssize_t first,
                        double* scratch) noexcept nogil:
    cdef Py_ssize_t j, tile, stop = first + part.n_columns - part.intercept
    cdef const double* column
    cdef double step
    cdef Block block
    for tile in range(self.n_tiles):
        block = load_block(part, tile * QUANTISED_TILE, QUANTISED_TILE, scratch)
        for j in range(first, stop):
            column = block.panel + (j - first + part.intercept) * block.stride
            step = quantise(block.padded, column, _column(self, j) + block.start)
            self.steps[j * self.n_tiles + tile] = step
            self.lengths[j] += dot(block.count, column, column)
            self.errors[j] += block.count * step * step
    for j in range(first, stop):
        memset(_column(self, j) + self.n_rows, 0, (self.n_padded - self.n_rows) * sizeof(int16_t))
        self.lengths[j] = sqrt(self.lengths[j])
        self.errors[j] = ENTRY_ERROR * sqrt(self.errors[j])
