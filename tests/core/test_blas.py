"""The C functions that blas.pxd exports, against NumPy."""

import ctypes
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_allclose

from lbcore._core.linalg import blas

capsule_name = ctypes.PYFUNCTYPE(ctypes.c_char_p, ctypes.py_object)(
    ("PyCapsule_GetName", ctypes.pythonapi)
)
capsule_pointer = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
    ("PyCapsule_GetPointer", ctypes.pythonapi)
)
C_TYPES = {
    "char": ctypes.c_char,
    "double": ctypes.c_double,
    "int": ctypes.c_int,
    "Py_ssize_t": ctypes.c_ssize_t,
    "void": None,
}


def call(name, *arguments):
    """Call without the GIL. A capsule is named by its signature, as in "int (char, double *)"."""
    capsule = blas.__pyx_capi__[name]
    signature = capsule_name(capsule)
    result, parameters = signature.decode().rstrip(")").split(" (")
    types = [C_TYPES.get(kind, ctypes.c_void_p) for kind in (result, *parameters.split(", "))]
    function = ctypes.CFUNCTYPE(*types)(capsule_pointer(capsule, signature))
    return function(*(a.ctypes.data if isinstance(a, np.ndarray) else a for a in arguments))


@pytest.fixture
def tall(rng):
    return rng.normal(size=(4, 7)).T


@pytest.fixture
def gram(tall):
    return np.asfortranarray(tall.T @ tall)


def test_gemm(tall, rng):
    b, c = rng.normal(size=(3, 7)).T, np.ones((4, 3), order="F")
    call("gemm", b"T", b"N", 4, 3, 7, 2, tall, 7, b, 7, 0.5, c, 4)
    assert_allclose(c, 2 * tall.T @ b + 0.5)


def test_syrk(tall, gram):
    c = np.ones((4, 4), order="F")
    call("syrk", b"L", b"T", 4, 7, 2, tall, 7, 0.5, c, 4)
    assert_allclose(c, np.where(np.tri(4), 2 * gram + 0.5, 1), atol=1e-14)


def test_cholesky_factor_and_its_uses(gram, tall):
    factor, lower = gram.copy("F"), np.linalg.cholesky(gram)
    assert call("potrf", b"L", 4, factor, 4) == 0
    assert_allclose(np.tril(factor), lower)

    b, x = tall.copy("F"), np.ones(4)
    call("trsm", b"R", b"L", b"T", 7, 4, 2, factor, 4, b, 7)
    assert_allclose(b @ lower.T, 2 * tall)
    call("trsv", b"L", b"T", 4, factor, 4, x)
    assert_allclose(lower.T @ x, 1)

    assert call("potri", b"L", 4, factor, 4) == 0
    assert_allclose(np.tril(factor), np.tril(np.linalg.inv(gram)))


def test_potrf_names_the_first_bad_pivot():
    assert call("potrf", b"L", 3, np.diag([1.0, -1.0, 1.0]), 3) == 2


@pytest.mark.parametrize("order", [1, 4, 70])
def test_syev(order, rng):
    matrix = np.atleast_2d(np.cov(rng.normal(size=(order, 100))))
    vectors, values = matrix.copy("F"), np.empty(order)
    assert call("syev", b"V", b"L", order, vectors, order, values) == 0
    assert_allclose(vectors * values @ vectors.T, matrix, atol=1e-12)
    assert call("syev", b"N", b"L", order, matrix.copy("F"), order, values) == 0
    assert_allclose(values, np.linalg.eigvalsh(matrix))


def test_more_callers_than_openblas_has_buffers(capfd):
    n_threads, n_rows, order = 200, 5_000, 200
    ones, all_ready = np.ones((n_rows, order), order="F"), threading.Barrier(n_threads)

    def last_entry(_):
        c = np.zeros((order, order))
        all_ready.wait(timeout=60)
        call("syrk", b"L", b"T", order, n_rows, 1, ones, n_rows, 0, c, order)
        return c[-1, -1]

    with ThreadPoolExecutor(n_threads) as pool:
        assert set(pool.map(last_entry, range(n_threads))) == {n_rows}
    assert capfd.readouterr() == ("", "")
