"""The codes of factors: those in use, in another order, and of a term from its factors."""

import numpy as np

from libc.stdint cimport int32_t


def translate_codes(const int32_t[:] codes, const int32_t[::1] table):
    """Look each code up in the table, whose last entry is for -1 and anything else out of range.

    NumPy would first widen the codes, which takes longer.
    """
    cdef Py_ssize_t i
    cdef size_t last = table.shape[0] - 1
    result = np.empty(codes.shape[0], np.int32)
    cdef int32_t[::1] out = result
    for i in range(codes.shape[0]):
        out[i] = table[min(<size_t>codes[i], last)]
    return result


def used_codes(const int32_t[:] codes, const Py_ssize_t[:] rows, size_t n_levels):
    """List, in order, the levels that occur in `rows`; the first few rows often have them all."""
    cdef bytearray is_used = bytearray(n_levels)
    cdef char* flags = is_used
    cdef Py_ssize_t i
    cdef size_t code, n_used = 0
    for i in range(codes.shape[0] if rows is None else rows.shape[0]):
        code = codes[i if rows is None else rows[i]]
        if code < n_levels and not flags[code]:
            flags[code] = True
            n_used += 1
            if n_used == n_levels:
                break
    return [code for code in range(n_levels) if flags[code]]


def cross_codes(list factors, list places, const int32_t[::1] offsets):
    """For each of `offsets`, add to it each factor's entry of its `places`; a sum below 0 is 0.

    Code -1 takes a factor's last entry.
    """
    cdef const int32_t[::1] codes, table
    cdef Py_ssize_t i, k, n_rows = len(factors[0])
    cdef int32_t offset, last
    result = np.zeros((offsets.shape[0], n_rows), np.int32)
    cdef int32_t[:, ::1] out = result
    if not n_rows:
        return result
    cdef int32_t* total = &out[0, 0]
    cdef int32_t* row
    for codes, table in zip(factors, places, strict=True):
        last = table.shape[0] - 1
        for i in range(n_rows):
            total[i] += table[codes[i] if codes[i] >= 0 else last]
    for k in range(offsets.shape[0] - 1, -1, -1):
        offset, row = offsets[k], &out[k, 0]
        for i in range(n_rows):
            row[i] = max(total[i] + offset, 0)
    return result
