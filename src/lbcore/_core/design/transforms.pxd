# One row's value of a formula's variable. It is inline, since the one-row scorer shares it.

from libc.math cimport NAN, exp, fabs, isfinite, isnan, log, log1p, log2, log10, pow, sqrt

from lbcore._core.runtime.memory cimport Arena

cdef enum:
    STACK_SIZE = 256

cdef enum Operation:
    COLUMN, NUMBER
    LOG, LOG1P, LOG2, LOG10, EXP, SQRT, ABS
    ADD, SUBTRACT, MULTIPLY, DIVIDE, POWER, MINIMUM, MAXIMUM
    EQUAL, NOT_EQUAL, LESS, LESS_EQUAL, GREATER, GREATER_EQUAL

cdef enum Coding:
    PLAIN, SPLINE, POLYNOMIAL, INTERVALS


cdef struct Step:
    Operation operation
    Py_ssize_t column
    double number


cdef struct Recipe:
    const Step* steps
    Py_ssize_t n_steps
    Coding coding
    Py_ssize_t width  # the numbers that it gives
    # A spline's knots, a polynomial's centres, or the lower ends of intervals.
    const double* points
    Py_ssize_t n_points
    # A spline's coefficients, a polynomial's norms, or each interval's upper end and code.
    const double* numbers
    Py_ssize_t order  # of a spline's pieces


cdef class Transform:
    cdef Arena arena
    cdef Recipe recipe


cdef inline bint transform_row(const Recipe* recipe, const double* row, double* out,
                               Py_ssize_t stride) noexcept nogil:
    """Write the variable's numbers, or say that it has none. Outside its intervals it is -1."""
    cdef double x = row[recipe.steps.column] if recipe.n_steps == 1 else _run_steps(recipe, row)
    if not isfinite(x):
        return False
    if recipe.coding == PLAIN:
        out[0] = x
    elif recipe.coding == SPLINE:
        _spline(recipe, x, out, stride)
    elif recipe.coding == POLYNOMIAL:
        _polynomial(recipe, x, out, stride)
    else:
        out[0] = _interval(recipe, x)
    return True


cdef inline double _run_steps(const Recipe* recipe, const double* row) noexcept nogil:
    cdef double stack[STACK_SIZE]
    cdef double top = 0
    cdef const Step* step
    cdef Py_ssize_t i, depth = 0
    for i in range(recipe.n_steps):
        step = recipe.steps + i
        if step.operation <= NUMBER:
            stack[depth] = top
            depth += 1
            top = row[step.column] if step.operation == COLUMN else step.number
        elif step.operation < ADD:
            top = _unary(step.operation, top)
        else:
            depth -= 1
            top = _binary(step.operation, stack[depth], top)
    return top


cdef inline double _unary(Operation operation, double x) noexcept nogil:
    if operation == LOG:
        return log(x)
    elif operation == LOG1P:
        return log1p(x)
    elif operation == LOG2:
        return log2(x)
    elif operation == LOG10:
        return log10(x)
    elif operation == EXP:
        return exp(x)
    elif operation == SQRT:
        return sqrt(x)
    return fabs(x)


cdef inline double _binary(Operation operation, double a, double b) noexcept nogil:
    if isnan(a) or isnan(b):  # which a comparison, or a power of 0, would hide
        return NAN
    if operation == ADD:
        return a + b
    elif operation == SUBTRACT:
        return a - b
    elif operation == MULTIPLY:
        return a * b
    elif operation == DIVIDE:
        return a / b
    elif operation == POWER:
        return a * a if b == 2 else pow(a, b)
    elif operation == MINIMUM:
        return min(a, b)
    elif operation == MAXIMUM:
        return max(a, b)
    elif operation == EQUAL:
        return a == b
    elif operation == NOT_EQUAL:
        return a != b
    elif operation == LESS:
        return a < b
    elif operation == LESS_EQUAL:
        return a <= b
    elif operation == GREATER:
        return a > b
    return a >= b


cdef inline Py_ssize_t _points_up_to(const Recipe* recipe, double x) noexcept nogil:
    """A binary search with no branch on x, which the processor could not foresee."""
    cdef Py_ssize_t half, first = 0, count = recipe.n_points
    while count > 1:
        half = count // 2
        first += half * (recipe.points[first + half] <= x)
        count -= half
    return first + (recipe.points[first] <= x)


cdef inline void _spline(const Recipe* recipe, double x, double* out,
                         Py_ssize_t stride) noexcept nogil:
    cdef Py_ssize_t j, k, order = recipe.order, piece = _points_up_to(recipe, x)
    cdef const double* c = recipe.numbers + piece * recipe.width * order
    cdef double value, t = x - recipe.points[piece - (piece > 0)]
    for j in range(recipe.width):
        if order == 4:
            value = ((c[3] * t + c[2]) * t + c[1]) * t + c[0]
        else:
            value = 0
            for k in range(order - 1, -1, -1):
                value = value * t + c[k]
        out[j * stride] = value
        c += order


cdef inline void _polynomial(const Recipe* recipe, double x, double* out,
                             Py_ssize_t stride) noexcept nogil:
    cdef const double* norms = recipe.numbers
    cdef double before = 0, value = 1 / norms[0]
    cdef Py_ssize_t j
    for j in range(recipe.width):
        before, value = value, ((x - recipe.points[j]) * value - norms[j] * before) / norms[j + 1]
        out[j * stride] = value


cdef inline double _interval(const Recipe* recipe, double x) noexcept nogil:
    cdef Py_ssize_t i = _points_up_to(recipe, x) - 1
    return recipe.numbers[2 * i + 1] if i >= 0 and x <= recipe.numbers[2 * i] else -1
