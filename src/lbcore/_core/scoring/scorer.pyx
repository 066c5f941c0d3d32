"""The prediction for one row.

Only a plain, valid row is scored here. Any other goes to `fallback`, the batch's code, so that the
two accept, refuse and explain alike. A NaN anywhere below means "not for here".
"""

cimport cython
import numpy as np
import sys

from lbcore._core import scorer as pickled

from cpython.dict cimport PyDict_Next
from cpython.exc cimport PyErr_Clear, PyErr_Occurred
from cpython.list cimport PyList_GetItem, PyList_Size
from cpython.mem cimport PyMem_Free, PyMem_Malloc
from cpython.object cimport PyObject, PyTypeObject
from cpython.tuple cimport PyTuple_GetItem, PyTuple_Size
from libc.math cimport INFINITY, NAN, isfinite, isnan, log
from libc.string cimport memcpy

from lbcore._core.objectives.links cimport LinkKernels
from lbcore._core.objectives.thresholds cimport Thresholds
from lbcore._core.runtime.memory cimport take
from lbcore._core.scoring.terms cimport TermScorer


cdef extern from "kernels/dispatch.h":
    enum: LB_ROW_GROUP

# On borrowed references: counting them would take longer than reading a number.
cdef extern from "Python.h":
    PyTypeObject PyFloat_Type, PyLong_Type, PyBool_Type
    PyTypeObject* Py_TYPE(PyObject* item)
    double PyFloat_AsDouble(PyObject* item)
    double PyLong_AsDouble(PyObject* item)
    PyObject* PyDict_GetItemWithError(object row, PyObject* key) except? NULL

cdef extern from "scorer.h":
    ctypedef struct lb_array:
        char* data
        int n_axes
        Py_ssize_t* shape
        Py_ssize_t* strides
        PyObject* dtype
    ctypedef void* lb_fast_function
    object lb_new_function(lb_fast_function function, object self)

cdef enum:
    ON_STACK = 512  # numbers of working space

cdef struct Column:
    PyObject* name
    PyObject* places  # of a factor's labels; NULL for numbers

cdef object ndarray = np.ndarray, new_array = np.empty, float64 = np.float64
cdef object FLOAT64 = np.dtype(np.float64), FLOAT32 = np.dtype(np.float32)
cdef frozenset NUMBER_TYPES = frozenset([np.dtype(code).type for code in "?bBhHiIlLqQef"])


cdef inline lb_array* _fields(object array) noexcept:
    return <lb_array*><PyObject*>array


cdef bint _knows_layout(object probe):
    cdef lb_array* fields = _fields(probe)
    return (<size_t>fields.data == probe.ctypes.data and fields.n_axes == 1
            and fields.dtype == <PyObject*>FLOAT64
            and (fields.shape[0], fields.strides[0]) == (len(probe), probe.strides[0]))


if not _knows_layout(np.zeros(9)[::3]):
    raise ImportError(f"scorer() cannot read the arrays of NumPy {np.__version__}; upgrade lbcore")


@cython.final
cdef class RowScorer:
    """Holds a model for `score`, which never changes, so threads can share it.

    `effects` has a row for each output. A column's entry in `positions` is its place in those rows
    or, for a factor, a dictionary of each label's place; the numeric columns come first. For a
    mixture, `intercept` holds the logarithms of the weights.

    Given a formula's `terms`, `effects` are its coefficients, and a label's place is its code.
    Given `thresholds`, they take the link's place, and give a share for each class.
    """

    cdef tuple names, positions
    cdef Column* columns
    cdef object fallback
    cdef object tuple_type  # the last subclass, such as a named tuple, that `fallback` accepted
    cdef const double[:, ::1] effects
    cdef const double[::1] intercept
    cdef Py_ssize_t n_columns, n_numbers, n_work, n_outputs
    cdef LinkKernels link
    cdef TermScorer terms
    cdef Thresholds thresholds
    cdef bint reads_densities, reads_logs, needs_offset, needs_exposure

    def __cinit__(self, tuple names, tuple positions, effects, intercept, LinkKernels link,
                  str columns, bint needs_offset, bint needs_exposure, fallback,
                  TermScorer terms=None, Thresholds thresholds=None):
        self.positions = positions
        # Interned, the names are the very objects that a program's literal keys are.
        self.names = tuple([sys.intern(str.__str__(name)) for name in names])
        self.fallback = fallback
        self.effects, self.intercept, self.link = effects, intercept, link
        self.reads_densities, self.reads_logs = columns != "predictors", columns == "log densities"
        self.needs_offset, self.needs_exposure = needs_offset, needs_exposure
        self.n_columns, self.n_outputs = len(names), len(intercept)
        self.n_numbers = sum([type(position) is not dict for position in positions])
        self.terms, self.thresholds = terms, thresholds
        self.n_work = self.n_numbers if terms is None else terms.n_work
        self.columns = <Column*>PyMem_Malloc(self.n_columns * sizeof(Column))
        if self.columns == NULL:
            raise MemoryError()
        for j, (name, position) in enumerate(zip(self.names, positions, strict=True)):
            self.columns[j].name = <PyObject*>name
            self.columns[j].places = <PyObject*>position if type(position) is dict else NULL

    def __dealloc__(self):
        PyMem_Free(self.columns)

    def __reduce__(self):
        return pickled.RowScorer, (self.fallback,)

    @property
    def score(self):
        """The function itself."""
        return lb_new_function(<lb_fast_function>_score, self)

    cdef object predict(self, row, offset, exposure, double* work):
        """None if the row is not for here. Output k is kept at `eta[k * LB_ROW_GROUP]`."""
        cdef double* eta = work
        cdef double* numbers = work + self.n_outputs * LB_ROW_GROUP
        cdef double scale = 1
        cdef Py_ssize_t k
        if exposure is not None:
            scale = _number(<PyObject*>exposure)
        if self.needs_exposure != (exposure is not None) or not 0 <= scale < INFINITY:
            return None
        for k in range(self.n_outputs * LB_ROW_GROUP):
            eta[k] = 0
        if not self.read_row(row, numbers, eta):
            return None
        if self.reads_densities:
            if offset is not None or not self.add_densities(numbers, eta):
                return None
        elif not self.add_linear(numbers, offset, eta):
            return None
        if self.thresholds is not None:
            shares = new_array(self.thresholds.classes.count)
            self.thresholds.write_shares(1, eta, <double*>_fields(shares).data)
            return shares
        self.link.apply(1, self.n_outputs, eta, LB_ROW_GROUP)
        return self.shares(eta) if self.link.is_joint else eta[0] * scale

    cdef bint read_row(self, row, double* numbers, double* eta) except -1:
        """Store the row's numbers, and add its levels' effects to `eta`."""
        if type(row) is dict:
            return self.read_dict(row, numbers, eta)
        if self.n_numbers == self.n_columns and _copy_floats(row, self.n_columns, numbers):
            return True
        row = _as_list(row)
        cdef bint is_list = type(row) is list
        if not (is_list or type(row) is tuple or type(row) is self.tuple_type):
            return False
        if (PyList_Size(row) if is_list else PyTuple_Size(row)) != self.n_columns:
            return False
        cdef Py_ssize_t j
        cdef PyObject* item
        for j in range(self.n_columns):
            item = PyList_GetItem(row, j) if is_list else PyTuple_GetItem(row, j)
            if not self.read_item(j, item, &numbers, eta):
                return False
        return True

    cdef bint read_dict(self, row, double* numbers, double* eta) except -1:
        """Walking through the entries is quicker than looking them up, while the keys match."""
        cdef Py_ssize_t j, cursor = 0
        cdef PyObject* key
        cdef PyObject* item
        cdef bint in_step = True
        for j in range(self.n_columns):
            in_step = (in_step and PyDict_Next(row, &cursor, &key, &item)
                       and key == self.columns[j].name)
            if not in_step:
                item = PyDict_GetItemWithError(row, self.columns[j].name)
            if item == NULL or not self.read_item(j, item, &numbers, eta):
                return False
        return True

    cdef inline bint read_item(self, Py_ssize_t j, PyObject* item, double** numbers,
                               double* eta) except -1:
        cdef Py_ssize_t k, place
        if self.columns[j].places == NULL:
            take(numbers, 1)[0] = _number(item)
            return True
        place = _find_place(<dict>self.columns[j].places, item)
        if place < 0:
            return False
        if self.terms is not None:
            take(numbers, 1)[0] = place
        else:
            for k in range(self.n_outputs):
                eta[k * LB_ROW_GROUP] += self.effects[k, place]
        return True

    cdef bint add_linear(self, double* numbers, offset, double* eta) except -1:
        cdef Py_ssize_t k
        cdef double* offsets = numbers + self.n_work
        if offset is None:
            if self.needs_offset:
                return False
        elif not self.link.is_joint:
            offsets[0] = _number(<PyObject*>offset)
        elif not _copy_floats(offset, self.n_outputs, offsets):
            offset = _as_list(offset)
            if type(offset) not in (list, tuple) or len(offset) != self.n_outputs:
                return False
            for k in range(self.n_outputs):
                item = offset[k]
                offsets[k] = _number(<PyObject*>item)
        if self.terms is not None and not self.terms.evaluate(numbers):
            return False
        for k in range(self.n_outputs):
            eta[0] += self.intercept[k] + (
                _dot(self.n_numbers, numbers, &self.effects[k, 0]) if self.terms is None
                else self.terms.total(numbers, &self.effects[k, 0]))
            if offset is not None:
                eta[0] += offsets[k]
            if not isfinite(eta[0]):
                return False
            eta += LB_ROW_GROUP
        return True

    cdef bint add_densities(self, double* numbers, double* eta) noexcept:
        cdef Py_ssize_t k
        cdef double term
        cdef bint is_possible = False
        for k in range(self.n_outputs):
            term = self.intercept[k] + (numbers[k] if self.reads_logs else log(numbers[k]))
            if isnan(term) or term == INFINITY:
                return False
            is_possible |= term > -INFINITY
            eta[k * LB_ROW_GROUP] = term
        return is_possible

    cdef object shares(self, double* eta):
        result = new_array(self.n_outputs)
        cdef double* out = <double*>_fields(result).data
        cdef Py_ssize_t k
        for k in range(self.n_outputs):
            out[k] = eta[k * LB_ROW_GROUP]
        return result


cdef object _score(RowScorer self, PyObject** arguments, Py_ssize_t count, PyObject* keywords):
    cdef double on_stack[ON_STACK]
    cdef double* work = on_stack
    cdef Py_ssize_t i, size = self.n_outputs * (LB_ROW_GROUP + 1) + self.n_work
    if count != 1:
        raise TypeError(f"score() takes one row, then keywords, but got {count} positional values")
    row, offset, exposure = <object>arguments[0], None, None
    for i in range(0 if keywords == NULL else PyTuple_Size(<object>keywords)):
        keyword = <str>PyTuple_GetItem(<object>keywords, i)
        if keyword == "offset":
            offset = <object>arguments[1 + i]
        elif keyword == "exposure":
            exposure = <object>arguments[1 + i]
        else:
            raise TypeError(f"score() got an unexpected keyword argument {keyword!r}")
    if size > ON_STACK:
        work = <double*>PyMem_Malloc(size * sizeof(double))
        if work == NULL:
            raise MemoryError()
    try:
        result = self.predict(row, offset, exposure, work)
    finally:
        if work != on_stack:
            PyMem_Free(work)
    if result is None:
        result = self.fallback(row, offset, exposure)
        if isinstance(row, tuple) and type(row) is not tuple:
            self.tuple_type = type(row)
    return result


cdef Py_ssize_t _find_place(dict places, PyObject* item) except -2:
    label = <object>item  # held, since hashing it may run code that empties the row
    try:
        return places[label]
    except (KeyError, TypeError):
        return -1


cdef inline double _number(PyObject* item) except? -1:
    cdef PyTypeObject* kind = Py_TYPE(item)
    if kind == &PyFloat_Type or kind == <PyTypeObject*>float64:
        return PyFloat_AsDouble(item)
    if kind != &PyLong_Type and kind != &PyBool_Type:
        return _rarer_number(<object>item)
    cdef double number = PyLong_AsDouble(item)
    if number == -1 and PyErr_Occurred():
        PyErr_Clear()
        return NAN
    return number


cdef double _rarer_number(object item) except? -1:
    return float(item) if type(item) in NUMBER_TYPES else NAN


cdef inline bint _copy_floats(object row, Py_ssize_t length, double* numbers) noexcept:
    """False unless the row is an array of so many floats. It need not be aligned."""
    cdef lb_array* array = _fields(row)
    cdef Py_ssize_t j
    cdef float single
    if type(row) is not ndarray or array.n_axes != 1 or array.shape[0] != length:
        return False
    cdef const char* data = array.data
    cdef Py_ssize_t stride = array.strides[0]
    if array.dtype == <PyObject*>FLOAT64:
        if stride == sizeof(double):
            memcpy(numbers, data, length * sizeof(double))
        else:
            for j in range(length):
                memcpy(numbers + j, data + j * stride, sizeof(double))
    elif array.dtype == <PyObject*>FLOAT32:
        for j in range(length):
            memcpy(&single, data + j * stride, sizeof(float))
            numbers[j] = single
    else:
        return False
    return True


cdef inline object _as_list(object row):
    if type(row) is ndarray and _fields(row).n_axes == 1 and row.dtype.kind in "biufOU":
        return row.tolist()
    return row


cdef inline double _dot(Py_ssize_t length, const double* x, const double* y) noexcept:
    """Four sums, so that no addition waits for the one before."""
    cdef double a = 0, b = 0, c = 0, d = 0
    cdef Py_ssize_t j = 0
    while j + 4 <= length:
        a += x[j] * y[j]
        b += x[j + 1] * y[j + 1]
        c += x[j + 2] * y[j + 2]
        d += x[j + 3] * y[j + 3]
        j += 4
    for j in range(j, length):
        a += x[j] * y[j]
    return (a + b) + (c + d)
