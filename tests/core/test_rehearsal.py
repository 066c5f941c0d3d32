"""Fits of many dense columns, which go by way of a coarse copy, against Newton's method."""

from contextlib import nullcontext
from functools import cache

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal, assert_array_less
from support import datasets, synthetic
from support.models import MODELS
from support.process import run_python

import lbcore
from lbcore._api.config import available_instruction_sets

N_ROWS, WIDTH = 15_403, 141


@cache
def columns(n_rows, width=WIDTH):
    """Five factors, and some skewed columns and flags. Single precision holds them exactly."""
    rng = np.random.default_rng(0)
    X = rng.normal(size=(n_rows, 5)) @ rng.normal(size=(5, width)) / 2
    X += rng.normal(size=X.shape)
    X[:, 1::5] = np.exp(X[:, 1::5] / 2)
    X[:, 2::5] = X[:, 2::5] > 1
    return X.astype("f4").astype("f8")


def problem(name, n_rows=N_ROWS, width=WIDTH):
    X = columns(n_rows, width).copy()
    return {"X": X, **MODELS[name].outcome(np.random.default_rng(1), X)}


def assert_is_newtons(name, data, *, is_rehearsed=True, **options):
    """The promise of the default `tol`: each estimate is within 1.4e-5 standard errors."""
    fit = MODELS[name].fit(data, **{"cov": None} | options)
    options |= {"method": "newton", "tol": 1e-16, "cov": "model", "start": fit.params}
    truth = MODELS[name].fit(data, **options)
    assert (fit.status, fit.aliased) == ("converged", truth.aliased)
    errors = truth.se * np.sqrt(np.mean(data.get("weights", 1)))
    assert_array_less(np.abs(fit.params - truth.params)[errors > 0], 1.5e-5 * errors[errors > 0])
    # Without the rehearsal, such a fit takes five steps or more.
    assert fit.n_iter <= 4 or not is_rehearsed
    return fit, truth


@pytest.mark.parametrize("name", ["logistic", "probit", "poisson", "multinomial"])
@pytest.mark.parametrize("l2", [0, 1e-9, 30])
def test_models_and_penalties(name, l2):
    assert_is_newtons(name, problem(name), l2=l2)


@pytest.mark.parametrize("name", ["logistic", "multinomial"])
def test_row_arguments_and_no_intercept(name, rng):
    data = problem(name) | {"weights": rng.uniform(0, 1e40, N_ROWS)}
    data["offset"] = MODELS[name].offset(rng, N_ROWS)
    data["X"][::50, 3] = np.nan
    assert_is_newtons(name, data, l2=1e40, intercept=False, missing="drop")


def test_tall_data_and_standard_errors():
    fit, truth = assert_is_newtons("logistic", problem("logistic", 17_503), cov="model")
    assert_allclose(fit.se, truth.se, rtol=2e-5)


@pytest.mark.parametrize("name", ["logistic", "multinomial"])
def test_layouts(name):
    data = problem(name)
    X = data["X"]
    expected = MODELS[name].fit(data, l2=5, cov=None)
    for table in (X.astype("f4"), np.asfortranarray(X), pd.DataFrame(X).astype({2: "i1"})):
        fit = MODELS[name].fit(data, X=table, l2=5, cov=None)
        assert_allclose(fit.params, expected.params, atol=1e-7)
        assert fit.n_iter == expected.n_iter


def check_kernels():
    """The factor analysis multiplies many vectors at once, and the steps one."""
    assert_is_newtons("logistic", problem("logistic"), l2=5)


@pytest.mark.parametrize("name", available_instruction_sets()[:-1])
def test_kernels_of_a_narrower_instruction_set(name):
    run_python("-c", f"import {__name__} as t; t.check_kernels()", LBCORE_ISA=name)


@pytest.mark.parametrize("name", ["logistic", "multinomial"])
def test_threads_change_no_bit(name):
    one, three = (MODELS[name].fit(problem(name), l2=1, cov=None, threads=n) for n in (1, 3))
    assert_array_equal(one.params, three.params)


@pytest.mark.parametrize(("name", "l2"), [("logistic", 0), ("logistic", 0.1), ("multinomial", 0.1)])
@pytest.mark.parametrize("flaw", ["outlier", "twins", "tiny", "timestamp"])
def test_what_half_precision_cannot_hold(name, l2, flaw, rng):
    data = problem(name)
    X = data["X"]
    if flaw == "outlier":
        X[::97, 0] = 99999999
    elif flaw == "twins":
        X[:, 0] = X[:, 5] + 1e-5 * (rng.normal(size=N_ROWS) + data["y"])
    elif flaw == "tiny":
        X[:, 0] = 1e-9 * (np.arange(N_ROWS) < 60)
    else:
        X[:, 0] += 1.7e9
    assert_is_newtons(name, data, l2=l2, is_rehearsed=False)


@pytest.mark.parametrize("n_classes", [2, 19])
def test_aliased_and_separating_columns_are_named(n_classes, rng):
    X = columns(N_ROWS).copy()
    y = synthetic.class_outcome(rng, X, n_classes, signal=0.3)
    fit = lbcore.fit_logistic if n_classes == 2 else lbcore.fit_multinomial
    with pytest.warns(lbcore.AliasWarning):
        assert len(fit(np.column_stack([X, X[:, 0] - X[:, 7]]), y, cov=None).aliased) == 1
    X[:, 0] = (y == 1) & (np.arange(N_ROWS) < 1000)
    with pytest.warns(lbcore.SeparationWarning):
        found = fit(X, y, cov=None)
    assert (found.status, len(found.infinite)) == ("separated", 1)


@pytest.mark.parametrize("flaw", [None, "banded", "rare", "twins", "aliased", "separated"])
def test_tall_data_whose_subsample_is_dear(flaw, rng):
    """They are rehearsed first. A few rows then prove the maximum, or a subsample takes over."""
    data = problem("logistic", 27_001, 220)
    X = data["X"]
    if flaw == "banded":
        X[:] = np.cumsum(rng.normal(size=X.shape), axis=1)
    elif flaw in ("rare", "separated"):
        X[:, 0] = 0
        X[np.flatnonzero(data["y"] == 1)[:9], 0] = 1
        X[np.flatnonzero(data["y"] == 0)[:3], 0] = flaw == "rare"
    elif flaw == "twins":
        X[:, 0] = X[:, 5] + 3e-3 * rng.normal(size=len(X))
    elif flaw == "aliased":
        X[:, 9] = X[:, 0] - X[:, 7]
    if flaw == "separated":
        with pytest.warns(lbcore.SeparationWarning):
            assert len(MODELS["logistic"].fit(data, cov=None).infinite) == 1
    else:
        with pytest.warns(lbcore.AliasWarning) if flaw == "aliased" else nullcontext():
            assert_is_newtons("logistic", data, is_rehearsed=flaw is None)


def test_a_missing_entry_is_refused():
    data = problem("logistic")
    data["X"][1234, 56] = np.nan
    with pytest.raises(lbcore.InputError, match="missing"):
        MODELS["logistic"].fit(data, l2=1)


@pytest.mark.parametrize("l2", [0.01, 10])
def test_a_real_table(l2):
    """Insurance customers: 85 counts and codes that overlap heavily, and their powers."""
    frame = datasets.load("ISLR", "Caravan")
    X = datasets.design(frame, frame.columns[1:-1])
    data = {
        "X": np.hstack([(X / X.max(axis=0)) ** k for k in range(1, 6)]),
        "y": np.array(frame["Purchase"] == "Yes", dtype=float),
    }
    assert_is_newtons("logistic", data, l2=l2, is_rehearsed=False)
