"""The codes of factors: from a column of text, and of a term from those of its factors."""

import numpy as np

from cpython.list cimport PyList_GetItem
from cpython.object cimport PyObject
from libc.stdint cimport int32_t

cdef enum:
    REMEMBERED = 1021  # objects, by address


def encode_text(list items):
    """Return codes and their labels, in order of appearance, with -1 for None and NaN.

    None if there is anything else but text.
    """
    cdef PyObject* objects[REMEMBERED]
    cdef int32_t known[REMEMBERED]
    cdef PyObject* item
    cdef Py_ssize_t i, slot
    cdef dict code_of = {}
    result = np.empty(len(items), np.int32)
    cdef int32_t[::1] codes = result
    for slot in range(REMEMBERED):
        objects[slot] = NULL
    for i in range(codes.shape[0]):
        # Readers of files make one object for many rows, which then need no hashing.
        item = PyList_GetItem(items, i)
        slot = <size_t>item % REMEMBERED
        if objects[slot] != item:
            label = <object>item
            if type(label) is str:
                code = code_of.get(label)
                known[slot] = code_of.setdefault(label, len(code_of)) if code is None else code
            elif label is None or (type(label) is float and label != label):
                known[slot] = -1
            else:
                return None
            objects[slot] = item
        codes[i] = known[slot]
    return result, list(code_of)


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
