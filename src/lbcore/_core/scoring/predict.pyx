"""Predictions for many rows: one threaded pass, with the link applied in vector code."""

import numpy as np

from lbcore._core.design.assemble import assemble_design

from libc.math cimport NAN, isfinite

from lbcore._core.design.base cimport BLOCK, Block, Design
from lbcore._core.design.sweep cimport Sums, Sweep, plan_sweep, run_sweep
from lbcore._core.objectives.links cimport LinkKernels
from lbcore._core.runtime.memory cimport Arena
from lbcore._core.runtime.threads cimport ThreadPool


cdef struct Scoring:
    void* design
    const double* coef
    const double* intercept
    const double* offset
    Py_ssize_t n_outputs
    void* link
    double* out


def predict(parts, coef, intercept, offset, LinkKernels link, int threads):
    """Rows by outputs. A row whose linear predictor is not finite gets NaN.

    `coef` has a row for each output, and `offset` a number for each of the result's.
    """
    cdef Py_ssize_t n_rows = len(parts[0].codes.T) if isinstance(parts[0], tuple) else (
        parts[0].shape[0])
    cdef Design design = assemble_design(parts, n_rows, False)
    cdef Arena arena = Arena()
    cdef ThreadPool pool
    result = np.empty((n_rows, len(coef)))
    cdef Scoring scoring = Scoring(
        <void*>design, arena.borrow(np.ravel(coef)), arena.borrow(np.ravel(intercept)),
        arena.borrow(None if offset is None else offset.ravel()),
        len(coef), <void*>link, <double*>arena.borrow(result.ravel()))
    cdef Sweep sweep = plan_sweep(_score_block, &scoring, scoring.n_outputs,
                                  scoring.n_outputs * (design.product_cost + 10))
    sweep.streams = scoring.n_outputs == 1
    with ThreadPool(threads) as pool, nogil:
        run_sweep(design, pool, &sweep)
    return result


cdef double _score_block(void* context, Block* block, double* eta, Sums* sums) noexcept nogil:
    cdef Scoring* scoring = <Scoring*>context
    cdef Py_ssize_t i, k, n_outputs = scoring.n_outputs
    cdef double* out = scoring.out + block.start * n_outputs
    cdef double value
    (<Design>scoring.design).multiply(block, scoring.coef, n_outputs, eta)
    for k in range(n_outputs):
        for i in range(block.count):
            value = eta[k * BLOCK + i] + scoring.intercept[k]
            if scoring.offset != NULL:
                value += scoring.offset[(block.start + i) * n_outputs + k]
            eta[k * BLOCK + i] = value if isfinite(value) else NAN
    (<LinkKernels>scoring.link).apply(block.padded, n_outputs, eta, BLOCK)
    for k in range(n_outputs):
        for i in range(block.count):
            out[i * n_outputs + k] = eta[k * BLOCK + i]
    return 0
