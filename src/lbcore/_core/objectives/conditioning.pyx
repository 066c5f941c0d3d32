"""Chooses a regression's basis from a factor that has small pivots.

Each function says whether it has changed the basis, and leaves `bound` and `params` in the new one.
"""

import numpy as np

from lbcore._core.runtime.tolerances import FLOAT32_ROUNDING, LEAST_OF_NORM, LEAST_OF_SPREAD

from libc.math cimport sqrt
from libc.string cimport memcpy, memset

from lbcore._core.design.basis cimport Basis
from lbcore._core.objectives.regression cimport COLUMN_ROUNDING, Regression
from lbcore._core.runtime.memory cimport Arena, to_array, to_flags

cdef enum:
    # Each wins about six digits.
    ROUNDS = 8


cdef bint find_basis(Objective objective, Preconditioner bound, unsigned char* dropped,
                     double* params) except -1 nogil:
    """Go on until the bound has no small pivot, and so `dropped` has just the aliased columns."""
    with gil:
        return isinstance(objective, Regression) and _find(objective, bound, dropped, params)


cdef bint refine_basis(Objective objective, Cholesky hessian, Preconditioner bound,
                       double* params) except -1 nogil:
    """For columns that are nearly dependent only on the rows that have not saturated."""
    with gil:
        return isinstance(objective, Regression) and _refine(objective, hessian, bound, params)


cdef bint _find(Regression model, Preconditioner bound, unsigned char* dropped,
                double* params) except -1:
    cdef Cholesky factor = bound.of_columns()
    cdef Basis first = model.design.basis, basis = _present_basis(model, factor)
    cdef Py_ssize_t _, width = model.design.n_columns, lead = model.lead
    for _ in range(ROUNDS):
        is_aliased = to_flags(dropped + lead, width) & ~to_flags(factor.small + lead, width)
        basis = _with_residuals(model, basis, factor).avoiding(is_aliased)
        if basis is model.design.basis or not basis.count:
            break
        _move_to(model, basis, params)
        memset(dropped, 0, model.size)
        with nogil:
            model.factor_bound(bound, dropped)
    # Exact dependence needs no basis, and without its columns the factor is the same.
    if first is None and to_flags(dropped + lead, width)[basis.columns].all():
        bound.zero_dropped(params)
        _move_to(model, None, params)
    return model.design.basis is not first


cdef bint _refine(Regression model, Cholesky hessian, Preconditioner bound,
                  double* params) except -1:
    cdef Arena work = Arena()
    cdef unsigned char* dropped = work.flags(model.size)
    if bound.of_columns().is_diagonal:
        return False
    cdef Basis old = _present_basis(model, bound.of_columns())
    cdef Basis basis = _with_residuals(model, old, hessian)
    if basis is old:
        return False
    _move_to(model, basis, params)
    # Whatever else the bound now drops is not aliased, and only misses the bound's steps.
    memcpy(dropped, hessian.dropped, model.size)
    with nogil:
        model.factor_bound(bound, dropped)
    return True


cdef Basis _present_basis(Regression model, Cholesky bound):
    if model.design.basis is not None:
        return model.design.basis
    cdef Py_ssize_t width = model.design.n_columns
    spreads = np.sqrt(to_array(bound.diagonals + <Py_ssize_t>model.lead, width))
    norms = np.hypot(spreads, sqrt(model.bound_weight) * to_array(model.design.shift, width))
    roundings = np.where(model.design.float32_columns(), FLOAT32_ROUNDING, COLUMN_ROUNDING)
    return Basis(np.minimum(LEAST_OF_NORM * norms, LEAST_OF_SPREAD * spreads), roundings * norms)


cdef Basis _with_residuals(Regression model, Basis basis, Cholesky factor):
    """Replace each column whose small pivot is due to earlier columns of the same predictor."""
    cdef Py_ssize_t j, width = basis.width, lead = model.lead
    diagonals, residuals = to_array(factor.diagonals, factor.size), {}
    squares = diagonals[lead:]
    for j in range(factor.size - lead if factor.finite else 0):
        if factor.small[lead + j]:
            own = slice(j - j % width, j - j % width + width)
            whole = factor.residual_vector(lead + j)
            if lead and j:  # a column can take only one constant from all the intercepts
                whole[lead] = np.average(whole[:lead + 1], weights=diagonals[:lead + 1])
            vector = whole[lead:][own]
            if np.square(vector) @ squares[own] > 1.25 * squares[j]:
                residuals[j % width] = np.append(vector, -vector @ model.column_means())
    return basis.replacing(residuals) if residuals else basis


cdef int _move_to(Regression model, Basis basis, double* params) except -1:
    cdef Py_ssize_t k, width = model.design.n_columns, lead = model.lead
    cdef double intercept = params[lead]
    for k in range(model.n_predictors):
        if model.design.basis is not None:
            model.design.basis.to_columns(params + lead + k * width)
        if basis is not None:
            basis.from_columns(params + lead + k * width)
    for k in range(lead):
        params[k] += params[lead] - intercept
    return model.set_basis(basis)
