"""Verdicts that rest on entries too small for a linear program, and what is left undetermined."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.preprocessing import SplineTransformer
from support.models import MODELS

import lbcore

pytestmark = pytest.mark.filterwarnings("ignore::lbcore.SeparationWarning")


def splines(seed):
    """The last spline, which the others imply, is exactly 0 up to the last inner knot. So in exact
    arithmetic the data are separated if and only if no event lies beyond it."""
    rng = np.random.default_rng(seed)
    x, z = rng.lognormal(0, 1.5, 2000), rng.normal(size=2000)
    y = rng.logistic(size=2000) < -1.5 - x + 0.3 * z
    basis = SplineTransformer(7, include_bias=False, knots="quantile").fit_transform(x[:, None])
    return np.c_[basis, z], y, x[y].max() <= np.quantile(x, 5 / 6), rng


@pytest.mark.parametrize("name", ["logistic", "probit", "poisson", "cox"])
@pytest.mark.parametrize("seed", [2, 4, 9, 19, 32, 37, 40, 49, 50])
def test_splines_of_a_skewed_column(name, seed):
    X, y, is_separated, rng = splines(seed)
    outcome = {"time": rng.random(2000), "event": y} if name == "cox" else {"y": y}
    fit = MODELS[name].fit(outcome, X=X)
    assert fit.status == ("separated" if is_separated else "converged")
    assert fit.n_iter < 150
    assert np.isnan(fit.se).tolist() == [is_separated] * (len(fit.se) - 1) + [False]


@pytest.mark.parametrize("seed", [2, 6, 45])
def test_multinomial_splines(seed):
    X, y, is_separated, rng = splines(seed)
    fit = lbcore.fit_multinomial(X, y * rng.integers(1, 3, 2000))
    assert is_separated
    assert fit.status == "separated"
    assert fit.n_iter < 150


def levels_without_events(rng, n_rows=300):
    x = rng.normal(size=n_rows)
    centre = np.array(list("abcdef"))[np.arange(n_rows) % 6]
    centre[(centre <= "b") & (np.arange(n_rows) > 30)] = "d"
    event = (rng.random(n_rows) < 0.6) & (centre > "b")
    return {"x": x, "centre": centre}, np.ceil(rng.exponential(100 * np.exp(-x / 2))), event


@pytest.mark.parametrize("name", list(MODELS))
def test_a_contrast_of_two_levels_without_events_is_not_an_estimate(name, rng):
    X, time, event = levels_without_events(rng)
    outcome = {"time": time, "event": event} if name == "cox" else {"y": event * 1}
    fit = MODELS[name].fit(outcome, X=X)
    assert set(fit.names) - set(fit.infinite) == {"x"}


def test_proportional_hazards_of_the_finite_coefficients(rng):
    """In the limit the rows of a level without events leave every risk set."""
    X, time, event = levels_without_events(rng)
    rows = X["centre"] > "b"
    rest = {name: column[rows] for name, column in X.items()}, time[rows], event[rows]
    test, expected = (
        lbcore.fit_cox(*data).test_proportional_hazards(*data, transform="identity")
        for data in [(X, time, event), rest]
    )
    assert test.names == ("x",)
    assert_allclose(test.statistics, expected.statistics[0], rtol=1e-4)
