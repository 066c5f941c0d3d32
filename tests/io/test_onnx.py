"""Exported models, run by onnxruntime."""

import mpmath
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from support.onnx_runtime import run
from support.served import case, every_kind, every_layout, every_regression

import lbcore


@every_kind
@every_layout
def test_onnxruntime_gives_the_same_predictions(name, rich):
    made = case(name, rich)
    for rows in (slice(None), slice(1), slice(0)):
        X, extras = made.X[rows], made.extras_of(rows)
        expected = made.fit.predict(X, **extras)
        actual = run(made.fit, X, **extras)
        assert (actual.shape, actual.dtype) == (expected.shape, expected.dtype)
        assert_allclose(actual, expected, rtol=1e-12, atol=1e-300)


@every_regression
def test_a_row_that_predict_refuses_is_nan(name):
    fit, X, extras, _ = case(name)
    expected, X = fit.predict(X, **extras), X.copy()
    X.loc[0, "site"], X.loc[1, "age"], X.loc[2, "age"] = "east", np.nan, np.inf
    extras = {key: value.copy() for key, value in extras.items()}
    if name == "poisson":
        extras["exposure"][3] = -1
    else:
        extras["offset"][3] = -np.inf
    expected[:4] = np.nan
    assert_allclose(run(fit, X, **extras), expected, rtol=1e-12)


def test_impossible_densities_are_nan():
    X = np.array([[0, 0, 0], [1, -1, 1], [1, np.nan, 1], [np.inf, 1, 1], [0, 1, 0]])
    result = run(case("mixture", False).fit, X)
    assert np.isnan(result[:4]).all()
    assert_allclose(result[4], [0, 1, 0], atol=1e-300)


@pytest.mark.parametrize(
    ("name", "cdf"), [("probit", mpmath.ncdf), ("logistic", lambda x: 1 / (1 + mpmath.exp(-x)))]
)
def test_tails_keep_their_digits(name, cdf):
    fit = getattr(lbcore, f"fit_{name}")(np.empty((2, 0)), [0, 1], offset=[0, 0])
    eta = np.append(np.linspace(-37, 9, 200), [-1000, 1000])
    with mpmath.workdps(40):
        expected = [float(cdf(mpmath.mpf(x) + fit.intercept)) for x in eta]
    assert_allclose(run(fit, np.empty((len(eta), 0)), offset=eta), expected, 1e-12, 1e-305)


@pytest.mark.parametrize(
    "levels", [[True, False], [2**60 + 1, 2**60], [0.1, 0.1 + 1e-12], ["", "é"]]
)
def test_levels_of_every_type(levels):
    X = pd.DataFrame({"f": pd.Categorical(levels * 3)})
    fit = lbcore.fit_poisson(X, [1, 5] * 3)
    assert_allclose(run(fit, X), [1, 5] * 3, rtol=1e-5)


def test_columns_named_like_other_values(rng):
    X = pd.DataFrame(rng.normal(size=(30, 4)), columns=["offset", "prediction", "", "constant.0"])
    offset = rng.normal(size=30)
    fit = lbcore.fit_poisson(X, rng.poisson(2, 30), offset=offset)
    renamed = X.add_suffix("_")
    assert_allclose(run(fit, renamed, offset=offset), fit.predict(X, offset=offset), rtol=1e-12)


def test_an_invalid_fit_is_not_exported():
    rows = np.arange(40)
    with pytest.warns(lbcore.ConvergenceWarning):
        fits = lbcore.fit_many("cox", np.sin(rows), (rows + 1, rows % 2), groups=rows % 2)
    for use in (fits[0].to_onnx, fits[0].baseline_hazard):
        with pytest.raises(lbcore.InputError, match="this fit is invalid"):
            use()
