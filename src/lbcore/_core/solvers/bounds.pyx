"""The lower-bound methods: each step maximises a function that lies under the likelihood."""

from libc.math cimport sqrt

from lbcore._core.kernels.products cimport add_multiple, dot
from lbcore._core.objectives.base cimport Objective
from lbcore._core.runtime.memory cimport clear, copy
from lbcore._core.solvers.published cimport Published


cdef class LowerBound(Published):
    """Böhning and Lindsay's step, with the bound factored once."""

    cdef double plan(self) except? -1 nogil:
        return self.propose(self.bound)


cdef class ExtendedBound(Published):
    """The same direction, stretched as far as a sharper bound along that line allows."""

    cdef double stretch

    cdef double plan(self) except? -1 nogil:
        cdef double gain = self.propose(self.bound)
        cdef double curvature = (self.objective.bounds.along(self.direction)
                                 + 2 * self.penalty(self.direction))
        self.stretch = 2 * gain / curvature if curvature > 0 else 1
        return gain * self.stretch

    cdef bint advance(self) except -1 nogil:
        return self.try_step(self.stretch, False)


cdef class LocalBound(Published):
    """Jaakkola and Jordan's bound, which is tightened at every point."""

    cdef double plan(self) except? -1 nogil:
        self.objective.bounds.local(self.current.params, self.hessian.matrix())
        self.objective.penalty.add_curvature(self.hessian.matrix())
        self.objective.factor(self.hessian, self.dropped, False)
        return self.propose(self.hessian)


cdef void _caller_gradient(Published solver, double* gradient) noexcept nogil:
    cdef Py_ssize_t j
    copy(solver.size, solver.current.gradient, gradient)
    solver.objective.units.gradient_to_caller(gradient)
    for j in range(solver.size):
        if solver.dropped[j]:
            gradient[j] = 0


cdef class ScalarBound(Published):
    """The bound's largest eigenvalue in its place: gradient ascent in the caller's units."""

    cdef double curvature

    cdef int begin(self) except -1 nogil:
        self.curvature = self.objective.bounds.scalar(self.dropped)
        return 0

    cdef double plan(self) except? -1 nogil:
        _caller_gradient(self, self.work)
        clear(self.size, self.direction)
        if self.curvature > 0:
            add_multiple(self.size, 1 / self.curvature, self.work, self.direction)
        self.objective.units.from_caller(self.direction)
        return dot(self.size, self.current.gradient, self.direction) / 2


cdef class CubicBound(Published):
    """De Leeuw's cubic minorant, g'd - d'Hd/2 - K|d|^3/6, in the caller's units."""

    cdef double cubic
    cdef double* eigenvalues
    cdef double* projections

    def __init__(self, Objective objective, **options):
        Published.__init__(self, objective, **options)
        self.needs_hessian = True
        self.eigenvalues = self.arena.doubles(self.size)
        self.projections = self.arena.doubles(self.size)

    cdef int begin(self) except -1 nogil:
        self.cubic = self.objective.bounds.cubic(self.dropped)
        return 0

    cdef double plan(self) except? -1 nogil:
        cdef Py_ssize_t j, size = self.size
        cdef double* vectors = self.hessian.matrix()
        self.objective.units.caller_spectrum(vectors, self.dropped, c"V", self.eigenvalues)
        _caller_gradient(self, self.work)
        for j in range(size):
            self.projections[j] = dot(size, vectors + j * size, self.work)
        cdef double damping = self.damping()
        clear(size, self.direction)
        for j in range(size):
            if self.projections[j] != 0:
                add_multiple(size, self.projections[j] / (self.eigenvalues[j] + damping),
                             vectors + j * size, self.direction)
        for j in range(size):
            self.direction[j] *= not self.dropped[j]
        self.objective.units.from_caller(self.direction)
        return dot(size, self.current.gradient, self.direction) / 2

    cdef double damping(self) noexcept nogil:
        """Solve the secular equation, damping = K |d| / 2, by bisection."""
        cdef Py_ssize_t j, _
        cdef double middle, length, part, low = max(-self.eigenvalues[0], 0)
        cdef double high = low + sqrt(self.cubic * sqrt(dot(self.size, self.work, self.work)) / 2)
        for _ in range(100):
            middle = (low + high) / 2
            length = 0
            for j in range(self.size):
                part = self.projections[j] / (self.eigenvalues[j] + middle)
                length += part * part
            if self.cubic * sqrt(length) / 2 > middle:
                low = middle
            else:
                high = middle
        return high
