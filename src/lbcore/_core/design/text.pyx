"""Columns of text as codes and labels, in order of appearance. A missing entry has code -1."""

import numpy as np

from cpython.buffer cimport PyBUF_STRIDES, PyBuffer_Release, PyObject_GetBuffer
from cpython.bytes cimport PyBytes_AsString
from cpython.exc cimport PyErr_Clear
from cpython.list cimport PyList_GetItem
from cpython.object cimport PyObject
from cpython.pycapsule cimport PyCapsule_GetPointer
from libc.math cimport isnan
from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t, uint64_t
from libc.string cimport memcmp, memcpy

from lbcore._core.design.hashing cimport GOLDEN_RATIO, slot_of
from lbcore._core.runtime.memory cimport Arena, prefetch

# Borrowed pointers: counting references would write to every object.
cdef extern from "Python.h":
    bint PyUnicode_CheckExact(PyObject*)
    const char* PyUnicode_AsUTF8AndSize(PyObject*, Py_ssize_t*)

cdef extern from "arrow.h":
    ctypedef struct Schema "lb_arrow_schema":
        const char* format
        void (*release)(Schema*)
    ctypedef struct Chunk "lb_arrow_array":
        int64_t length, null_count, offset
        const void** buffers
        void (*release)(Chunk*)
    ctypedef struct Stream "lb_arrow_stream":
        int (*get_schema)(Stream*, Schema*)
        int (*get_next)(Stream*, Chunk*)
    ctypedef struct View "lb_arrow_view":
        int32_t length, buffer, offset

cdef enum:
    REMEMBERED_BITS = 10  # objects, by address
    FIRST_BITS = 7
    SLOTS_PER_LABEL = 4
    LOOK_AHEAD = 16
    TEXT_AT = 48  # about where an object's characters begin
    WORD = 8
    VIEW_ROOM = 12

ctypedef fused Offset:
    int32_t
    int64_t


cdef struct Slot:
    uint64_t hash  # with the length, it tells apart any texts of one word at most
    const char* text  # NULL if the slot is free
    Py_ssize_t length
    int32_t code


def encode_objects(items):
    """From a list or a vector of objects. None unless all are text, None or NaN."""
    cdef PyObject* objects[1 << REMEMBERED_BITS]
    cdef int32_t known[1 << REMEMBERED_BITS]
    cdef PyObject* item
    cdef Py_ssize_t i, slot, length, stride = 0
    cdef const char* text
    cdef const char* start = NULL
    if not isinstance(items, list):
        start = _first_entry(items, &stride)
    cdef _Labels labels = _Labels()
    result = np.empty(len(items), np.int32)
    cdef int32_t[::1] codes = result
    for slot in range(1 << REMEMBERED_BITS):
        objects[slot] = NULL
    for i in range(codes.shape[0]):
        # Readers of files make one object for many rows, which then need no hashing.
        if start == NULL:
            item = PyList_GetItem(items, i)
        else:
            memcpy(&item, start + min(i + LOOK_AHEAD, codes.shape[0] - 1) * stride, sizeof(item))
            prefetch(item)
            prefetch(<char*>item + TEXT_AT)
            memcpy(&item, start + i * stride, sizeof(item))
        if item == NULL:
            return None
        slot = slot_of(<size_t>item, REMEMBERED_BITS)
        if objects[slot] != item:
            if PyUnicode_CheckExact(item):
                text = PyUnicode_AsUTF8AndSize(item, &length)
                if text == NULL:  # a lone surrogate
                    PyErr_Clear()
                    return None
                known[slot] = _code(labels, text, length)
            elif <object>item is None or (type(<object>item) is float and isnan(<object>item)):
                known[slot] = -1
            else:
                return None
            objects[slot] = item
        codes[i] = known[slot]
    return result, labels.decoded()


def encode_fixed_width(array):
    """From a vector of NumPy's own Unicode type."""
    cdef _Labels labels = _Labels()
    cdef Py_ssize_t i, stride = 0, width = array.itemsize
    cdef const char* start = _first_entry(array, &stride)
    result = np.empty(len(array), np.int32)
    cdef int32_t[::1] codes = result
    for i in range(codes.shape[0]):
        codes[i] = _code(labels, start + i * stride, width)
    return result, np.ndarray(len(labels.texts), array.dtype, b"".join(labels.texts)).tolist()


def encode_arrow(column):
    """From anything with Arrow's stream interface. None if it is not text, or cannot be read."""
    capsule = column.__arrow_c_stream__()
    cdef Stream* stream = <Stream*>PyCapsule_GetPointer(capsule, "arrow_array_stream")
    cdef Schema schema
    cdef Chunk chunk
    cdef _Labels labels = _Labels()
    cdef Py_ssize_t done = 0
    if stream.get_schema(stream, &schema):
        return None
    cdef bytes layout = schema.format
    schema.release(&schema)
    if layout not in (b"u", b"U", b"vu"):
        return None
    result = np.empty(len(column), np.int32)
    cdef int32_t[::1] codes = result
    while done < codes.shape[0]:
        if stream.get_next(stream, &chunk) or chunk.release == NULL:
            return None
        try:
            if done + chunk.length > codes.shape[0]:
                return None
            if layout == b"vu":
                _encode_views(labels, &chunk, &codes[done])
            elif layout == b"u":
                _encode_strings(labels, &chunk, <const int32_t*>chunk.buffers[1], &codes[done])
            else:
                _encode_strings(labels, &chunk, <const int64_t*>chunk.buffers[1], &codes[done])
            done += chunk.length
        finally:
            chunk.release(&chunk)
    return result, labels.decoded()


cdef const char* _first_entry(array, Py_ssize_t* stride) except? NULL:
    cdef Py_buffer view
    PyObject_GetBuffer(array, &view, PyBUF_STRIDES)
    cdef const char* start = <const char*>view.buf
    stride[0] = view.strides[0]
    PyBuffer_Release(&view)
    return start


cdef inline bint _is_null(const Chunk* chunk, Py_ssize_t i) noexcept:
    cdef const uint8_t* valid = <const uint8_t*>chunk.buffers[0]
    return valid != NULL and not valid[i >> 3] >> (i & 7) & 1


cdef int _encode_strings(_Labels labels, const Chunk* chunk, const Offset* starts,
                         int32_t* codes) except -1:
    cdef const char* data = <const char*>chunk.buffers[2]
    cdef Py_ssize_t i
    for i in range(chunk.offset, chunk.offset + chunk.length):
        codes[i - chunk.offset] = -1 if _is_null(chunk, i) else _code(
            labels, data + starts[i], starts[i + 1] - starts[i])
    return 0


cdef int _encode_views(_Labels labels, const Chunk* chunk, int32_t* codes) except -1:
    cdef const View* view
    cdef const char* text
    cdef Py_ssize_t i
    for i in range(chunk.length):
        view = <const View*>chunk.buffers[1] + chunk.offset + i
        if _is_null(chunk, chunk.offset + i):
            codes[i] = -1
            continue
        text = <const char*>view + sizeof(view.length)
        if view.length > VIEW_ROOM:
            text = <const char*>chunk.buffers[2 + view.buffer] + view.offset
        codes[i] = _code(labels, text, view.length)
    return 0


cdef class _Labels:
    """A hash table with open addressing."""

    cdef list texts
    cdef Arena arena
    cdef Slot* slots
    cdef int bits

    def __init__(self):
        self.texts, self.arena, self.bits = [], Arena(), FIRST_BITS
        self.slots = <Slot*>self.arena.flags(sizeof(Slot) << self.bits)

    cdef list decoded(self):
        return [text.decode() for text in self.texts]

    cdef int32_t add(self, uint64_t hash, const char* text, Py_ssize_t length) except -2:
        cdef Slot* old = self.slots
        cdef Py_ssize_t k
        cdef bytes kept = text[:length] if length else b""
        if SLOTS_PER_LABEL * len(self.texts) >= 1 << self.bits:
            self.slots = <Slot*>self.arena.flags(2 * sizeof(Slot) << self.bits)
            self.bits += 1
            for k in range(1 << self.bits - 1):
                if old[k].text != NULL:
                    _find(self, old[k].hash, old[k].text, old[k].length)[0] = old[k]
        _find(self, hash, text, length)[0] = Slot(hash, PyBytes_AsString(kept), length,
                                                  len(self.texts))
        self.texts.append(kept)
        return len(self.texts) - 1


cdef inline int32_t _code(_Labels labels, const char* text, Py_ssize_t length) except -2:
    cdef uint64_t hash = _hash(<const uint8_t*>text, length)
    cdef Slot* slot = _find(labels, hash, text, length)
    return slot.code if slot.text != NULL else labels.add(hash, text, length)


cdef inline Slot* _find(_Labels labels, uint64_t hash, const char* text,
                        Py_ssize_t length) noexcept:
    cdef Py_ssize_t k = slot_of(hash, labels.bits)
    cdef Slot* slot = labels.slots + k
    while slot.text != NULL and not (slot.hash == hash and slot.length == length and (
            length <= WORD or memcmp(slot.text, text, length) == 0)):
        k = (k + 1) & ((1 << labels.bits) - 1)
        slot = labels.slots + k
    return slot


cdef inline uint64_t _hash(const uint8_t* text, Py_ssize_t length) noexcept:
    """Overlapping reads cover the text with few branches on its length."""
    cdef uint64_t word, hash = 0
    cdef uint32_t head, tail
    cdef Py_ssize_t at = 0
    if 0 < length < 4:
        return text[0] | text[length // 2] << 8 | text[length - 1] << 16
    if 4 <= length <= WORD:
        memcpy(&head, text, 4)
        memcpy(&tail, text + length - 4, 4)
        return head | <uint64_t>tail << 32
    while at < length:
        memcpy(&word, text + min(at, length - WORD), WORD)
        hash = (hash ^ hash >> 32 ^ word) * GOLDEN_RATIO
        at += WORD
    return hash
