"""Every instruction set that this machine has gives the same fits."""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import binary, synthetic
from support.models import MODELS, assert_within_errors
from support.process import run_python

import lbcore
from lbcore._api.config import available_instruction_sets

# Sizes that leave every kind of remainder after whole vectors and whole blocks.
SHAPES = [(61, 1), (203, 3), (515, 8), (1_030, 17), (2_049, 37), (70_001, 6)]
LAYOUTS = [("f8", "C"), ("f8", "F"), ("f4", "C"), ("f4", "F")]


def problems():
    rng = np.random.default_rng(0)
    for model in MODELS.values():
        for shape in SHAPES:
            data = model.data(rng, *shape) | {"weights": rng.uniform(1, 2, shape[0])}
            data["X"] = data["X"].astype("f4").astype("f8")
            yield model, data
    wide = MODELS["logistic"].data(rng, 1_501, 125)
    yield MODELS["logistic"], wide | {"X": wide["X"].astype("f4").astype("f8")}
    X = synthetic.columns(rng, 1_203, 4).astype("f4").astype("f8")
    yield MODELS["multinomial"], {"X": X, "y": synthetic.class_outcome(rng, X, 13, signal=0.5)}


def results(model, data, dtype="f8", order="C"):
    X = np.array(data["X"], dtype=dtype, order=order)
    fit = model.fit(data, X=X)
    return {"params": fit.params, "se": fit.se, "loglik": fit.loglik, "mean": fit.predict(X)[-19:]}


def print_results():
    found = [[results(*problem, *layout) for layout in LAYOUTS] for problem in problems()]
    print(json.dumps(found, default=np.ndarray.tolist))


@pytest.fixture(scope="module")
def expected():
    """NumPy's maximum where we have one; otherwise that of the default instruction set."""
    return [
        results(model, data)
        | (binary.newton(model.name, **data)._asdict() if model.name in binary.LINKS else {})
        for model, data in problems()
    ]


@pytest.mark.parametrize("name", available_instruction_sets())
def test_fits_under_an_instruction_set(name, expected):
    output = run_python("-c", f"import {__name__} as t; t.print_results()", LBCORE_ISA=name)
    for layouts, truth in zip(json.loads(output), expected, strict=True):
        for found in layouts:
            assert_within_errors(np.array(found["params"]), truth["params"], truth["se"])
            assert_allclose(found["se"], truth["se"], rtol=1e-4)
            assert_allclose(found["mean"], truth["mean"], rtol=1e-4)
            assert found["loglik"] == pytest.approx(truth["loglik"], abs=1e-7)


def check_small_integers():
    rng = np.random.default_rng(0)
    data = MODELS["logistic"].data(rng, 1_003, 3)
    for dtype in ("i1", "u1", "i4", "i8"):
        doses = rng.integers(-100, 100, (1_003, 75)).astype(dtype)
        fits = lbcore.fit_screen("logistic", data["X"], data["y"], doses)
        for j in (0, 17, 63, 74):
            truth = binary.newton("logistic", np.column_stack([data["X"], doses[:, j]]), data["y"])
            assert_within_errors(fits.params[j], truth.params, truth.se)
            assert_allclose(fits.se[j], truth.se, rtol=1e-4)
        X = np.asfortranarray(doses[:, :6])
        fit = lbcore.fit_logistic(X, data["y"])
        assert_allclose(fit.predict(X), fit.predict(X.astype(float, order="C")), rtol=1e-12)


@pytest.mark.parametrize("name", available_instruction_sets())
def test_integer_columns_under_an_instruction_set(name):
    run_python("-c", f"import {__name__} as t; t.check_small_integers()", LBCORE_ISA=name)


def check_long_rows():
    """Rows long enough to be multiplied a block ahead, and Hessians in single precision."""
    rng = np.random.default_rng(0)
    for shape in [(9_001, 16), (9_001, 37), (30_011, 131)]:
        data = MODELS["logistic"].data(rng, *shape)
        X = (data["X"] + 8).astype("f4").astype("f8")
        truth = binary.newton("logistic", X, data["y"])
        backwards = X[::-1].copy()[::-1]
        for table in (X, X.astype("f4"), np.hstack([X, X])[:, : shape[1]], backwards):
            fit = lbcore.fit_logistic(table, data["y"])
            assert_within_errors(fit.params, truth.params, truth.se)
            assert_allclose(fit.se, truth.se, rtol=1e-5)


@pytest.mark.parametrize("name", available_instruction_sets())
def test_long_rows_under_an_instruction_set(name):
    run_python("-c", f"import {__name__} as t; t.check_long_rows()", LBCORE_ISA=name)
