/* What the one-row scorer needs of Python and NumPy, at less cost than their general calls. */
#ifndef LB_SCORER_H
#define LB_SCORER_H

#include <Python.h>

/* The start of NumPy's array object, which its binary interface fixes. Acquiring a buffer
 * instead would take as long as all the rest of a call. */
typedef struct {
    PyObject_HEAD
    char *data;
    int n_axes;
    Py_ssize_t *shape, *strides;
    PyObject *base, *dtype;
} lb_array;

typedef PyObject *(*lb_fast_function)(PyObject *, PyObject *const *, Py_ssize_t, PyObject *);

/* Under the limited API of Python 3.11, Cython's own functions take a tuple of arguments. */
static PyObject *lb_new_function(lb_fast_function function, PyObject *self) {
    static PyMethodDef definition = {
        "score", NULL, METH_FASTCALL | METH_KEYWORDS,
        "score(row, /, *, offset=None, exposure=None)\n--\n\nReturn the prediction for one row."};
    definition.ml_meth = (PyCFunction)(void (*)(void))function;
    return PyCFunction_NewEx(&definition, self, NULL);
}

#endif
