"""The Cholesky factor of the parameters that are free to move, kept up to date by rotations.

From one step to the next, a few parameters come or go and the matrix has a correction of rank two.
Each such change costs the square of the order, where a new factor would cost its cube.
"""

from libc.math cimport copysign, fabs, sqrt

from lbcore._core.kernels.products cimport dot
from lbcore._core.kernels.rotations cimport rotate
from lbcore._core.runtime.memory cimport reserve, whole_groups

# Penalised columns may be dependent. With this share added to the diagonal, a step runs along
# the dependence until a parameter reaches zero.
cdef double DAMPING = 1e-11
# An update may leave no less than this share of a pivot.
cdef double SOUND_SHARE = 1e-8

cdef enum:
    # Up to this order, a new factor is as quick.
    SMALL_ORDER = 24
    # A new factor costs as much as changing one member in so many.
    MEMBERS_PER_CHANGE = 6


cdef class Face:
    def __init__(self, Py_ssize_t size):
        self.arena, self.size, self.capacity = Arena(), size, _with_room(size)
        self.factor = Cholesky(self.capacity)
        self.members = <Py_ssize_t*>self.arena.flags(self.capacity * sizeof(Py_ssize_t))
        self.is_member = self.arena.flags(size)
        self.none_dropped = self.arena.flags(size)
        self.spare = self.arena.doubles(self.capacity)

    cdef void forget(self) noexcept nogil:
        self.is_valid = False

    cdef int match(self, Penalised solver, const double* matrix,
                   const double* params) except -1 nogil:
        """Take as members the parameters that are not held at zero by the L1 penalty."""
        cdef Py_ssize_t i, j, n_coming = 0, n_going = 0
        for j in range(self.size):
            n_coming += _is_free(solver, params, j) > self.is_member[j]
            n_going += _is_free(solver, params, j) < self.is_member[j]
        self.is_valid &= ((self.strength == 0 or self.strength == solver.strength)
                          and (n_coming + n_going) * MEMBERS_PER_CHANGE <= self.count
                          and self.count + n_coming <= self.factor.stride)
        for i in range(self.count if self.is_valid and n_going else 0):
            if self.members[i] >= 0 and not _is_free(solver, params, self.members[i]):
                self.remove(i)
        for j in range(self.size):
            if self.is_valid and not self.is_member[j] and _is_free(solver, params, j):
                _append(self, solver, matrix, j)
        return 0 if self.is_valid else _factor(self, solver, matrix, params)

    cdef void solve(self, double* vector) noexcept nogil:
        """The vector goes by place, and gets a zero where there is no member."""
        self.factor.solve(vector)

    cdef void remove(self, Py_ssize_t place) noexcept nogil:
        self.is_member[self.members[place]], self.members[place] = False, -1
        self.factor.reciprocals[place] = 0
        _rotate_in(self, place + 1, 1, _column(self, place))

    cdef void add_outer_product(self, double weight, const double* vector) noexcept nogil:
        """Follow that change in the matrix. The vector goes by parameter."""
        cdef Py_ssize_t i
        cdef double root = sqrt(fabs(weight))
        self.is_valid &= self.count > SMALL_ORDER
        if not self.is_valid:
            return
        for i in range(self.count):
            self.spare[i] = 0 if self.members[i] < 0 else root * vector[self.members[i]]
        _rotate_in(self, 0, copysign(1, weight), self.spare)


cdef inline Py_ssize_t _with_room(Py_ssize_t count) noexcept nogil:
    return whole_groups(count + count // MEMBERS_PER_CHANGE)


cdef inline bint _is_free(Penalised solver, const double* params, Py_ssize_t j) noexcept nogil:
    return not solver.dropped[j] and (params[j] != 0 or solver.lasso[j] == 0)


cdef inline double* _column(Face self, Py_ssize_t place) noexcept nogil:
    return self.factor.factor_buffer.data + place * self.factor.stride


cdef inline double _diagonal(Face self, Penalised solver, const double* matrix,
                             Py_ssize_t j) noexcept nogil:
    return (1 + DAMPING) * matrix[j * self.size + j] + solver.ridge[j]


cdef int _factor(Face self, Penalised solver, const double* matrix,
                 const double* params) except -1 nogil:
    cdef Py_ssize_t i, j, count = 0
    cdef const double* column
    self.strength = 0
    for j in range(self.size):
        self.is_member[j] = _is_free(solver, params, j)
        if self.is_member[j]:
            self.members[count] = j
            count += 1
        if solver.ridge[j] > 0:
            self.strength = solver.strength
    self.count = self.factor.size = count
    self.factor.stride = _with_room(count)
    reserve(&self.factor.factor_buffer, self.factor.stride * self.factor.stride)
    cdef double* lower = self.factor.matrix()
    for j in range(count):
        column = matrix + self.members[j] * self.size
        for i in range(j + 1, count):
            lower[j * count + i] = column[self.members[i]]
        lower[j * count + j] = _diagonal(self, solver, matrix, self.members[j])
    self.factor.factor(solver.objective.pool, self.none_dropped, False)
    self.is_valid = self.is_new = True
    return 0


cdef void _append(Face self, Penalised solver, const double* matrix, Py_ssize_t j) noexcept nogil:
    cdef Py_ssize_t i, place = self.count
    cdef double diagonal = _diagonal(self, solver, matrix, j)
    for i in range(place):
        self.spare[i] = 0 if self.members[i] < 0 else matrix[j * self.size + self.members[i]]
    self.factor.forward(self.spare)
    cdef double pivot = diagonal - dot(place, self.spare, self.spare)
    if not pivot > SOUND_SHARE * diagonal:
        self.is_valid = False
        return
    for i in range(place):
        _column(self, i)[place] = self.spare[i]
    self.factor.reciprocals[place] = 1 / sqrt(pivot)
    self.members[place], self.is_member[j], self.is_new = j, True, False
    self.count = self.factor.size = place + 1


cdef void _rotate_in(Face self, Py_ssize_t first, double sign, double* vector) noexcept nogil:
    """Add `sign` times a vector's outer product, which has zeros before `first`, to the matrix."""
    cdef Py_ssize_t j
    cdef double ratio, share, cosine
    cdef double* reciprocals = self.factor.reciprocals
    self.is_new = False
    for j in range(first, self.count):
        if self.members[j] < 0:
            continue
        ratio = vector[j] * reciprocals[j]
        share = 1 + sign * ratio * ratio
        if not share > SOUND_SHARE:
            self.is_valid = False
            return
        cosine = 1 / sqrt(share)
        reciprocals[j] *= cosine
        rotate(self.count - j - 1, cosine, sign * ratio * cosine, -ratio * cosine, cosine,
               _column(self, j) + j + 1, vector + j + 1)
