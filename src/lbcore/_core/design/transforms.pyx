"""A formula's variable: arithmetic on a row's columns, then perhaps a basis or a level."""

cimport cython
import numpy as np

from lbcore._core.runtime.threads cimport Chunk, Job, ThreadPool

cdef enum:
    # A chunk has about so many steps and results, over all its rows.
    CHUNK_WORK = 1 << 16

DEEPEST_STACK = STACK_SIZE
_UNARY = {
    "log": LOG, "log1p": LOG1P, "log2": LOG2, "log10": LOG10, "exp": EXP, "sqrt": SQRT, "abs": ABS}
_BINARY = {
    "add": ADD, "subtract": SUBTRACT, "multiply": MULTIPLY, "divide": DIVIDE, "power": POWER,
    "minimum": MINIMUM, "maximum": MAXIMUM, "equal": EQUAL, "not_equal": NOT_EQUAL, "less": LESS,
    "less_equal": LESS_EQUAL, "greater": GREATER, "greater_equal": GREATER_EQUAL}
ARITY = dict.fromkeys(_UNARY, 1) | dict.fromkeys(_BINARY, 2)
_OPERATIONS = _UNARY | _BINARY


cdef struct Application:
    const Recipe* recipe
    const double** columns
    Py_ssize_t n_columns
    Py_ssize_t n_rows
    Py_ssize_t chunk_rows
    double* out


@cython.final
cdef class Transform:
    """`steps` are postfix: a column's position (int), a number (float), or a name from `ARITY`.

    They must read a column and leave one value, on a stack of at most `DEEPEST_STACK`. Until one
    of the methods below gives it a coding, the result is that value.
    """

    def __cinit__(self, steps):
        self.arena = Arena()
        cdef Step* program = <Step*>self.arena.flags(len(steps) * sizeof(Step))
        for i, step in enumerate(steps):
            if isinstance(step, str):
                program[i] = Step(_OPERATIONS[step], 0, 0)
            else:
                program[i] = Step(COLUMN, step, 0) if type(step) is int else Step(NUMBER, 0, step)
        self.recipe = Recipe(program, len(steps), PLAIN, 1, NULL, 0, NULL, 0)

    def expand_in_pieces(self, knots, coefficients):
        """Pieces by columns by powers of x less the knot below, or else less the first knot."""
        _, self.recipe.width, self.recipe.order = np.shape(coefficients)
        _set_coding(self, SPLINE, knots, coefficients)

    def expand_by_recurrence(self, centers, norms):
        """Orthonormal polynomials, with one more norm than centres."""
        self.recipe.width = len(centers)
        _set_coding(self, POLYNOMIAL, centers, norms)

    def find_among(self, lower, upper):
        """The position of the closed interval that holds the value. They do not overlap."""
        order = np.argsort(lower)
        ends = np.column_stack([np.take(upper, order), order])
        _set_coding(self, INTERVALS, np.take(lower, order), ends)

    def apply(self, columns, Py_ssize_t n_rows, int threads):
        """A row for each of the variable's numbers, which are NaN where the steps give no finite
        value. `columns` are contiguous float64."""
        cdef Arena arena = Arena()
        cdef ThreadPool pool
        cdef Py_ssize_t work = self.recipe.n_steps + self.recipe.width
        result = np.empty((self.recipe.width, n_rows))
        cdef Application task = Application(
            &self.recipe, <const double**>arena.flags(len(columns) * sizeof(double*)),
            len(columns), n_rows, CHUNK_WORK // work + 1, <double*>arena.borrow(result.ravel()))
        for j, column in enumerate(columns):
            task.columns[j] = arena.borrow(column)
        cdef Job job = Job(_apply_chunk, NULL, &task, (n_rows - 1) // task.chunk_rows + 1,
                           task.n_columns + 1, 0, 10.0 * work * n_rows)
        if n_rows:
            with ThreadPool(threads) as pool, nogil:
                pool.run(&job)
        return result


cdef int _set_coding(Transform self, Coding coding, points, numbers) except -1:
    self.recipe.coding, self.recipe.n_points = coding, len(points)
    self.recipe.points = self.arena.borrow(np.array(points, np.float64))
    self.recipe.numbers = self.arena.borrow(np.array(numbers, np.float64).ravel())
    return 0


cdef void _apply_chunk(void* context, Chunk* chunk) noexcept nogil:
    cdef Application task = (<Application*>context)[0]
    cdef Recipe recipe = task.recipe[0]
    cdef Py_ssize_t i, j, start = chunk.index * task.chunk_rows
    cdef double* row = chunk.scratch
    for i in range(start, min(start + task.chunk_rows, task.n_rows)):
        for j in range(task.n_columns):
            row[j] = task.columns[j][i]
        if not transform_row(&recipe, row, task.out + i, task.n_rows):
            for j in range(recipe.width):
                task.out[j * task.n_rows + i] = NAN
