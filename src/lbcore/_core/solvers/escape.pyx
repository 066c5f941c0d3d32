"""Long steps for levels that have only one outcome.

Their rows' loss falls as exp(-move), so each of Newton's steps moves them by about 1, and some
twenty more would pass before so little gain is left that separation can be declared.
"""

from libc.math cimport log, round

from lbcore._core.kernels.products cimport add_multiple, dot
from lbcore._core.objectives.base cimport Moves, row_loss
from lbcore._core.solvers.separation cimport SETTLED_GAIN


cdef bint hastens_escape(Solver solver) except -1 nogil:
    """If no row gets worse along the direction's nearest whole numbers, add the rest of the way.

    Rounding takes away what the other parameters still have to do, and leaves dummies exact.
    """
    cdef Py_ssize_t j
    cdef Moves moves
    cdef double* escape = solver.work
    # Other links' tails fall faster, and a subsample may be separated where the whole is not.
    if solver.objective.self_concordance != 1 or solver.loose_tol:
        return False
    for j in range(solver.size):
        escape[j] = round(solver.direction[j]) if solver.objective.penalty.ridge[j] == 0 else 0
    cdef double slope = dot(solver.size, solver.current.gradient, escape)
    cdef double wanted = min(SETTLED_GAIN * row_loss(solver.objective), solver.threshold())
    if not slope > wanted:
        return False
    solver.objective.moves(escape, &moves)
    if not moves.wrong <= 0 < moves.largest:
        return False
    add_multiple(solver.size, log(slope / wanted) / moves.largest, escape, solver.direction)
    return True
