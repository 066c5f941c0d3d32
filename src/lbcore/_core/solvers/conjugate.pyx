"""Newton's direction for objectives whose Hessian is too large to form."""

from lbcore._core.kernels.products cimport add_multiple, dot
from lbcore._core.runtime.memory cimport Buffer, clear, copy, release, reserve, take

# Squared residuals. Separation hides in the last digits; a penalty leaves nothing to hide.
cdef double THOROUGH = 1e-8
cdef double PENALISED = 1e-2

cdef enum:
    MOST_PRODUCTS = 200


cdef bint is_penalised(Objective objective) noexcept nogil:
    """Whether all but the null model's parameters have a ridge."""
    cdef Py_ssize_t j, n_free = 0
    for j in range(objective.size):
        n_free += objective.penalty.ridge[j] == 0
    return n_free <= objective.null_size


cdef double newton_by_conjugate_gradients(Solver solver,
                                          Preconditioner preconditioner) except -1 nogil:
    """Set the solver's direction, and return its gain."""
    conjugate_gradients(solver, preconditioner,
                        PENALISED if is_penalised(solver.objective) else THOROUGH, MOST_PRODUCTS)
    return max(dot(solver.size, solver.current.gradient, solver.direction) / 2, 0)


cdef bint conjugate_gradients(Solver solver, Preconditioner preconditioner, double reduction,
                              Py_ssize_t most_products) except -1 nogil:
    """Set the solver's direction to one that leaves about this share of Newton's gain, and
    say whether it could."""
    cdef Buffer room = Buffer(NULL, 0, NULL)
    try:
        return _iterate(solver, preconditioner, reserve(&room, 3 * solver.size), reduction,
                        most_products)
    finally:
        release(&room)


cdef bint _iterate(Solver solver, Preconditioner preconditioner, double* room, double reduction,
                   Py_ssize_t most_products) except -1 nogil:
    cdef Py_ssize_t j, _, size = solver.size
    cdef double* residual = take(&room, size)
    cdef double* search = take(&room, size)
    cdef double* work = take(&room, size)
    cdef double left, before, first, curvature
    copy(size, solver.current.gradient, residual)
    copy(size, residual, search)
    preconditioner.solve(search)
    clear(size, solver.direction)
    first = left = dot(size, residual, search)
    for _ in range(most_products):
        if not left > reduction * first:
            break
        solver.objective.hessian_free.multiply(solver.current.params, search, work)
        for j in range(size):
            work[j] = -work[j]
        solver.objective.penalty.apply(search, work)
        curvature = -dot(size, search, work)
        if not curvature > 0:
            break
        add_multiple(size, left / curvature, search, solver.direction)
        add_multiple(size, left / curvature, work, residual)
        copy(size, residual, work)
        preconditioner.solve(work)
        before, left = left, dot(size, residual, work)
        add_multiple(size, left / before, search, work)
        copy(size, work, search)
    return left <= reduction * first
