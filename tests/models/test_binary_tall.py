"""Tall data, where a subsample guides the fit and can mislead it."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import binary, synthetic
from support.models import assert_within_errors, binary_models, take

import lbcore

N_ROWS = 120_001


def outcome(rng, link, X, **settings):
    return {"X": X, "y": synthetic.binary_outcome(rng, X, link=link, **settings)}


def plain(rng, link):
    return outcome(rng, link, synthetic.columns(rng, N_ROWS, 5, raw=True))


def many_columns(rng, link):
    return outcome(rng, link, synthetic.columns(rng, N_ROWS, 33))


def with_flag(data, rows):
    flag = np.zeros(N_ROWS)
    flag[rows] = 1
    return data | {"X": np.column_stack([data["X"], flag])}


def sorted_by_outcome(rng, link):
    data = plain(rng, link)
    data = with_flag(data, rng.choice(N_ROWS, 12, replace=False))
    data["y"][data["X"][:, -1] == 1] = np.arange(12) % 2
    return take(data, np.argsort(data["y"]))


def sorted_by_date(rng, link):
    X = np.column_stack([synthetic.columns(rng, N_ROWS, 3), np.linspace(0, 365, N_ROWS)])
    data = with_flag(outcome(rng, link, X), slice(70_001, 70_013))
    data["y"][70_001:70_013] = np.arange(12) % 2
    return data


def periodic(rng, link):
    hours = np.eye(8)[np.arange(N_ROWS) % 8, 1:]
    return outcome(rng, link, np.column_stack([rng.standard_normal(N_ROWS), hours]))


def rare_events(rng, link):
    intercept = -8.5 if link == "logistic" else -4.3
    return outcome(rng, link, synthetic.columns(rng, N_ROWS, 5), signal=0.8, intercept=intercept)


def heavy_tails(rng, link):
    X = np.column_stack([rng.standard_cauchy((N_ROWS, 2)), rng.lognormal(0, 3, N_ROWS)])
    chance = synthetic.MEAN_FUNCTIONS[link](X @ [0.3, -0.01, 1e-4])
    return {"X": X, "y": (rng.random(N_ROWS) < chance).astype(float)}


def a_few_heavy_weights(rng, link):
    weights = rng.exponential(size=N_ROWS) * (rng.random(N_ROWS) < 0.5)
    weights[rng.choice(N_ROWS, 20)] = 1e4
    return plain(rng, link) | {"weights": weights, "offset": rng.normal(0, 0.5, N_ROWS)}


def collinear_but_for_a_few_rows(rng, link):
    data = plain(rng, link)
    twin = data["X"][:, 0].copy()
    twin[50_001:50_021] += 1
    data["y"][50_001:50_021] = np.arange(20) % 2
    return data | {"X": np.column_stack([data["X"], twin])}


def penalised(rng, link):
    return plain(rng, link) | {"l2": 1e4}


@binary_models
@pytest.mark.parametrize(
    "make",
    [
        plain,
        many_columns,
        sorted_by_outcome,
        sorted_by_date,
        periodic,
        rare_events,
        heavy_tails,
        a_few_heavy_weights,
        collinear_but_for_a_few_rows,
        penalised,
    ],
)
def test_tall_fits_reach_the_maximum(model, make, rng):
    data = make(rng, model.name)
    expected = binary.newton(model.name, **data)
    fit, bare = model.fit(data), model.fit(data, cov=None, trace=True)
    for result in (fit, bare):
        assert result.converged
        assert_within_errors(result.params, expected.params, expected.se)
    assert np.all(np.diff(bare.trace.objective) >= 1e-12 * expected.loglik)
    if "l2" not in data:
        assert_allclose(fit.se, expected.se, rtol=1e-4)
        assert fit.loglik == pytest.approx(expected.loglik, abs=1e-6)


@binary_models
@pytest.mark.parametrize("make", [plain, many_columns])
def test_a_separated_flag_among_many_rows(model, make, rng):
    data = make(rng, model.name)
    rows = np.flatnonzero(data["y"])[1000:1006]
    expected = binary.newton(model.name, **take(data, np.delete(np.arange(N_ROWS), rows)))
    for cov in ("auto", None):
        with pytest.warns(lbcore.SeparationWarning):
            fit = model.fit(with_flag(data, rows), cov=cov)
        assert list(fit.infinite) == [fit.names[-1]]
        assert_within_errors(fit.params[:-1], expected.params, expected.se)


@binary_models
def test_complete_separation_of_many_rows(model, rng):
    X = synthetic.columns(rng, N_ROWS, 4)
    with pytest.warns(lbcore.SeparationWarning):
        fit = model.fit({"X": X, "y": X[:, 0] > X[:, 1]}, cov=None)
    assert {"x0", "x1"} <= set(fit.infinite)


@binary_models
def test_aliased_columns_among_many_rows(model, rng):
    data = plain(rng, model.name)
    X, expected = data["X"], binary.newton(model.name, **data)
    redundant = np.column_stack([X, X[:, 0] - 3 * X[:, 4] + 1, np.zeros(N_ROWS)])
    for cov in ("auto", None):
        with pytest.warns(lbcore.AliasWarning):
            fit = model.fit(data, X=redundant, cov=cov)
        assert fit.converged
        assert list(fit.aliased) == ["x5", "x6"]
        assert_within_errors(fit.params[:6], expected.params, expected.se)


@binary_models
@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_one_bad_number_among_many_rows(model, bad, rng):
    data = plain(rng, model.name)
    data["X"][77_777, 3] = bad
    with pytest.raises(lbcore.InputError, match=r"77,?777"):
        model.fit(data, cov=None)


@pytest.mark.parametrize("n_common_factors", [0, 6])
def test_hundreds_of_columns_with_thin_or_dense_dependence(n_common_factors, rng):
    X = synthetic.columns(rng, 26_000, 240)
    X += rng.standard_normal((26_000, n_common_factors)) @ rng.random((n_common_factors, 240))
    y = synthetic.binary_outcome(rng, X)
    fit = lbcore.fit_logistic(X, y, cov=None)
    exact = lbcore.fit_logistic(X, y, method="newton", start=fit.params)
    assert fit.converged
    assert_within_errors(fit.params, exact.params, exact.se)
