"""The multinomial with a row of parameters for every class, as an L1 penalty needs.

The likelihood sees only the rows' differences from the first, so the reference-coded objective
does the work. The penalty settles the rest.
"""

from lbcore._core.design.base cimport Design
from lbcore._core.kernels.products cimport add_multiple
from lbcore._core.linalg.cholesky cimport mirror_lower
from lbcore._core.linalg.preconditioner cimport Diagonal, Preconditioner
from lbcore._core.objectives.base cimport Moves, Point, is_tall
from lbcore._core.objectives.parts cimport HessianFree, Subsampling
from lbcore._core.runtime.memory cimport clear, copy, release, reserve
from lbcore._core.runtime.threads cimport ThreadPool


cdef class SymmetricMultinomial(Regression):
    def __init__(self, Design design, ThreadPool pool, *, l2=None, identified=None, **arguments):
        self.arguments = arguments | {"l2": l2}
        self.identified = identified or Multinomial(design, pool, **arguments)
        self.attach(design, pool, self.identified.n_classes, None, None, l2)
        self.differences = self.arena.doubles(2 * self.size)
        self.direction = self.differences + self.size
        self.subsampling, self.hessian_free = _Subsampling(self), _HessianFree(self)

    def __dealloc__(self):
        release(&self.matrix)

    def on_parameters(self, places):
        """The same model with all its other parameters held at zero."""
        from lbcore._core.objectives.class_subset import ClassSubset

        return ClassSubset(self, places)

    cdef const double* subtract_first(self, const double* params) noexcept nogil:
        """The parameters of `identified`."""
        return _subtract_first(self, params, self.differences)

    cdef int bind_rows(self) except -1 nogil:
        self.identified.set_units()
        self.identified.bind_rows()
        _share_rows(self)
        return 0

    cdef double constant(self) noexcept nogil:
        return self.identified.constant()

    cdef int default_start(self, Point* point) except -1 nogil:
        cdef Point rest = Point(point.params + self.design.n_columns, NULL, 0)
        clear(self.design.n_columns, point.params)
        self.identified.default_start(&rest)
        point.value = rest.value
        return 0

    cdef int log_likelihood(self, Point* point, double* hessian) except -1 nogil:
        cdef Point rest = Point(_subtract_first(self, point.params, self.differences),
                                point.gradient + self.design.n_columns, 0)
        self.identified.log_likelihood(&rest, NULL if hessian == NULL else _room(self))
        point.value = rest.value
        _balance(self, point.gradient, self.design.n_columns)
        if hessian != NULL:
            _expand(self, hessian)
        return 0

    cdef int data_bound(self, double* matrix) except -1 nogil:
        self.identified.data_bound(_room(self))
        _expand(self, matrix)
        return 0

    cdef int moves(self, const double* direction, Moves* moves) except -1 nogil:
        return self.identified.moves(_subtract_first(self, direction, self.direction), moves)


cdef class _Subsampling(Subsampling):
    cdef bint is_worthwhile(self) noexcept nogil:
        return is_tall((<SymmetricMultinomial>self.owner).identified)

    cdef object draw(self):
        cdef SymmetricMultinomial whole = <SymmetricMultinomial>self.owner
        cdef Multinomial rows = whole.identified.subsampling.draw()
        cdef SymmetricMultinomial sample = SymmetricMultinomial(
            rows.design, whole.pool, identified=rows, l2=whole.arguments["l2"])
        sample.set_units()
        _share_rows(sample)
        return sample


cdef class _HessianFree(HessianFree):
    cdef int multiply(self, const double* params, const double* vector,
                      double* product) except -1 nogil:
        return _hessian_product(<SymmetricMultinomial>self.owner, params, vector, product)

    cdef int approximate(self, Preconditioner approximation, Preconditioner bound,
                         const double* params) except -1 nogil:
        return _at_equal_shares(<SymmetricMultinomial>self.owner, <Diagonal>approximation)


cdef int _hessian_product(SymmetricMultinomial self, const double* params, const double* vector,
                          double* product) except -1 nogil:
    self.identified.hessian_free.multiply(_subtract_first(self, params, self.differences),
                                          _subtract_first(self, vector, self.direction),
                                          product + self.design.n_columns)
    _balance(self, product, self.design.n_columns)
    return 0


cdef int _at_equal_shares(SymmetricMultinomial self, Diagonal diagonal) except -1 nogil:
    """The Hessian's diagonal where all classes are equally likely."""
    cdef Py_ssize_t k, width = self.design.n_columns
    cdef double share = 1.0 / self.n_predictors
    self.factor_columns(diagonal, share * (1 - share), 1, NULL)
    for k in range(1, self.n_predictors):
        copy(width, diagonal.entries, diagonal.entries + k * width)
    return 0


cdef void _share_rows(SymmetricMultinomial self) noexcept nogil:
    self.weights.values = self.identified.weights.values
    self.total_weight = self.identified.total_weight
    self.unit_weight, self.n_obs = self.identified.unit_weight, self.identified.n_obs
    self.hessian_cost = self.identified.hessian_cost


cdef double* _room(SymmetricMultinomial self) except NULL nogil:
    return reserve(&self.matrix, self.identified.size * self.identified.size)


cdef double* _subtract_first(SymmetricMultinomial self, const double* rows,
                             double* differences) noexcept nogil:
    cdef Py_ssize_t k, width = self.design.n_columns
    copy(self.size - width, rows + width, differences)
    for k in range(self.n_predictors - 1):
        add_multiple(width, -1, rows, differences + k * width)
    return differences


cdef void _balance(SymmetricMultinomial self, double* rows, Py_ssize_t length) noexcept nogil:
    """Set the first class's stretch so that the classes sum to zero."""
    cdef Py_ssize_t k
    clear(length, rows)
    for k in range(1, self.n_predictors):
        add_multiple(length, -1, rows + k * length, rows)


cdef void _expand(SymmetricMultinomial self, double* matrix) noexcept nogil:
    """Turn the curvature of the differences into that of all the rows."""
    cdef Py_ssize_t j, width = self.design.n_columns, rest = self.identified.size
    mirror_lower(rest, self.matrix.data)
    for j in range(rest):
        copy(rest, self.matrix.data + j * rest, matrix + (width + j) * self.size + width)
        _balance(self, matrix + (width + j) * self.size, width)
    _balance(self, matrix, width * self.size)
