"""On tall data `auto` leans on a subsample. Newton's method does not."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import sparse
from scipy.special import softmax
from support import synthetic
from support.models import MODELS, assert_within_errors, every_model

import lbcore

N_ROWS, N_COLUMNS = 50_003, 14
TOL = 1e-10


def plain(model, rng):
    return model.data(rng, N_ROWS, N_COLUMNS)


def no_signal(model, rng):
    return plain(model, rng) | {"X": rng.standard_normal((N_ROWS, N_COLUMNS))}


def uneven_rows(model, rng):
    weights = rng.lognormal(0, 1, N_ROWS)
    return plain(model, rng) | {"weights": weights, "offset": model.offset(rng, N_ROWS)}


def rare_level(model, rng):
    data = plain(model, rng)
    return data | {"X": np.column_stack([data["X"], np.arange(N_ROWS) % 700 == 3])}


def frame_with_a_factor(model, rng):
    data = plain(model, rng)
    extra = {"count": rng.integers(0, 9, N_ROWS), "kind": rng.choice(list("abc"), N_ROWS)}
    return data | {"X": pd.DataFrame(data["X"]).add_prefix("x").assign(**extra)}


def assert_reaches_the_maximum(model, data):
    fit, bare = model.fit(data), model.fit(data, cov=None, trace=True)
    exact = model.fit(data, method="newton", start=fit.params, tol=1e-18)
    information = np.linalg.pinv(exact.cov, hermitian=True)
    for result in (fit, bare):
        miss = (result.params - exact.params).ravel()
        assert result.converged
        assert miss @ information @ miss / 2 < 5 * TOL * np.mean(data.get("weights", 1))
        assert result.loglik == pytest.approx(exact.loglik, rel=1e-8 if "l2" in data else 1e-12)
        if model.name == "poisson":
            assert result.dispersion == pytest.approx(exact.dispersion, rel=1e-6)
    assert_allclose(fit.se, exact.se, rtol=1e-5)
    assert np.all(np.diff(bare.trace.objective) >= 0)
    return bare


@every_model
@pytest.mark.parametrize("make", [plain, no_signal, uneven_rows, rare_level, frame_with_a_factor])
def test_the_gain_left_is_within_tol(model, make, rng):
    assert_reaches_the_maximum(model, make(model, rng))


@pytest.mark.parametrize("name", ["logistic", "poisson"])
@pytest.mark.parametrize("outlier", [1, 300])
def test_errors_with_outliers_that_the_subsample_misses(name, outlier, rng):
    data = MODELS[name].data(rng, 500_000, 24)
    data["X"][:, -1] = rng.standard_normal(500_000)
    data["X"][[12_345, 234_567], -1] = outlier
    assert_reaches_the_maximum(MODELS[name], data)


@pytest.mark.parametrize("name", ["logistic", "poisson"])
@pytest.mark.parametrize("option", ["offset", "l2", "intercept"])
def test_hundreds_of_columns_keep_up_the_pace(name, option, rng):
    model = MODELS[name]
    settings = {"offset": model.offset(rng, 30_000), "l2": 300, "intercept": False}
    data = model.data(rng, 30_000, 240) | {option: settings[option]}
    assert assert_reaches_the_maximum(model, data).n_iter <= 10


@pytest.mark.parametrize("weight", [1, 1e-30, 1e40])
@pytest.mark.parametrize("gap", [1, 1e-4])
def test_a_subsamples_hessian_in_single_precision(weight, gap, rng):
    X = synthetic.columns(rng, 20_000, 8)
    y = synthetic.class_outcome(rng, X, 7)
    X[:, 1] = X[:, 0] + gap * X[:, 1]
    data = {"X": X, "y": y, "weights": np.full(20_000, float(weight))}
    fit = MODELS["multinomial"].fit(data, cov=None)
    exact = MODELS["multinomial"].fit(data, method="newton")
    assert fit.converged
    assert fit.n_iter <= 12
    assert_within_errors(fit.params, exact.params, exact.se * np.sqrt(weight))


@every_model
@pytest.mark.parametrize("n_columns", [8, 10, 14])
def test_the_subsamples_step_is_the_same_in_either_layout(model, n_columns, rng):
    data = model.data(rng, 15_000, n_columns)
    by_rows, by_columns = (
        model.fit(data, X=np.asarray(data["X"], order=order), trace=True) for order in "CF"
    )
    assert_allclose(by_rows.trace.params[1], by_columns.trace.params[1], atol=1e-8)


def chained(X):
    """No column is nearly explained by those before it, yet together they are nearly dependent."""
    X[:, 1:8] = X[:, :7] + 0.2 * X[:, 1:8]


def far_outlier(X):
    X[12_345, -2:] = 1e5


def overflowing_outlier(X):
    X[12_345, -1] = 1e25


def flags(X):
    X[:, 3:] = X[:, 3:] > 0


@pytest.mark.parametrize("name", ["logistic", "probit", "poisson"])
@pytest.mark.parametrize("change", [flags, chained, far_outlier, overflowing_outlier])
def test_errors_where_single_precision_may_not_do(name, change, rng):
    model = MODELS[name]
    X = rng.standard_normal((40_003, 34))
    data = {"X": X, **model.outcome(rng, X[:, :3])}
    change(X)
    fit = model.fit(data, max_iter=300)
    exact = model.fit(data, method="newton", start=fit.params)
    assert fit.converged
    assert_allclose(fit.se, exact.se, rtol=1e-5)


@pytest.mark.parametrize("name", ["logistic", "poisson"])
def test_a_tight_tol_gives_errors_in_double_precision(name, rng):
    data = MODELS[name].data(rng, 40_003, 34)
    fit = MODELS[name].fit(data, tol=1e-20)
    exact = MODELS[name].fit(data, method="newton", start=fit.params, tol=1e-20)
    assert_allclose(fit.se, exact.se, rtol=1e-11)


@every_model
@pytest.mark.parametrize("storage", [np.asarray, sparse.csr_array])
def test_an_aliased_column_keeps_no_share_of_its_twins_effect(model, storage, rng):
    data = model.data(rng, *((20_001, 20) if model.name == "multinomial" else (12_001, 110)))
    expected = model.fit(data)
    for cov in ("auto", None):
        with pytest.warns(lbcore.AliasWarning):
            fit = model.fit(data, X=storage(np.column_stack([data["X"], data["X"][:, 0]])), cov=cov)
        assert not fit.params[..., -1].any()
        assert_within_errors(fit.params[..., :-1], expected.params, expected.se)


@pytest.mark.parametrize("n_classes", [5, 6, 12, 17])
def test_the_covariance_of_many_classes(n_classes, rng):
    X = synthetic.columns(rng, 2_003, 4)
    fit = lbcore.fit_multinomial(X, synthetic.class_outcome(rng, X, n_classes, signal=0.5))
    rows = synthetic.with_ones(X)
    p = softmax(rows @ fit.params.T, axis=1)[:, 1:]
    curvature = p[:, :, None] * (np.eye(n_classes - 1) - p[:, None, :])
    size = 5 * (n_classes - 1)
    hessian = np.einsum("nab,ni,nj->aibj", curvature, rows, rows, optimize=True).reshape(size, size)
    assert_allclose(fit.cov[5:, 5:], np.linalg.inv(hessian), rtol=1e-7, atol=1e-12)


@pytest.mark.filterwarnings("ignore::lbcore.SeparationWarning")
@pytest.mark.parametrize("seed", [37, 89, 235])
def test_a_light_rare_level_that_is_thrown_far_comes_back(seed):
    rng, model = np.random.default_rng(seed), MODELS["multinomial"]
    X = np.column_stack([rng.normal(size=2_000), rng.random((2_000, 2)) < 0.005])
    y = (rng.logistic(size=2_000) < X[:, 0] - 3) * rng.integers(1, 3, 2_000)
    data = {"X": X, "y": y, "weights": rng.lognormal(0, 3, 2_000), "intercept": False}
    fit = model.fit(data, start=rng.normal(0, 3, (3, 3)) * [[0], [1], [1]], max_iter=150)
    assert fit.status == model.fit(data, method="newton").status


@every_model
def test_the_trace_holds_evaluated_values(model, rng):
    data = plain(model, rng)
    fit = model.fit(data, cov=None, trace=True)
    with pytest.warns(lbcore.ConvergenceWarning):
        again = [model.fit(data, start=at, max_iter=0, tol=0).loglik for at in fit.trace.params]
    assert fit.loglik == pytest.approx(again[-1], rel=1e-14)
    assert_allclose(np.diff(fit.trace.objective), np.diff(again), rtol=0, atol=1e-13 * -fit.loglik)
