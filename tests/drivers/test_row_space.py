"""Ridge fits and paths with more columns than rows, which are solved in the row space."""

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from support import datasets, synthetic
from support.designs import factor, sparse_dummies
from support.models import BY_NAME, FAMILIES, MODELS, every_model
from support.penalties import assert_optimal

import lbcore

N_ROWS, WIDTH = 40, 130


def path_of(model, data, **options):
    arguments = data | model.settings | options
    y = arguments.pop("y") if "y" in data else (arguments.pop("time"), arguments.pop("event"))
    return lbcore.fit_path(model.name, arguments.pop("X"), y, l1_ratio=0, **arguments)


def assert_as_newton(model, data, fit, l2, **options):
    expected = model.fit(data, l2=l2, method="newton", cov=None, tol=1e-13, **options)
    assert fit.status == expected.status
    assert (fit.aliased, fit.infinite) == (expected.aliased, expected.infinite)
    np.testing.assert_allclose(fit.params, expected.params, rtol=1e-4, atol=2e-5)
    assert fit.loglik == pytest.approx(expected.loglik, abs=1e-3, nan_ok=True)
    assert fit.null_loglik == pytest.approx(expected.null_loglik, nan_ok=True)


@pytest.mark.parametrize("name", BY_NAME)
def test_every_model_matches_newton(name, rng):
    model = BY_NAME[name]
    data = model.data(rng, N_ROWS, WIDTH)
    l2 = 1000 if name in FAMILIES else 30
    fit = model.fit(data, l2=l2, cov=None)
    assert fit.n_iter == 1
    assert_as_newton(model, data, fit, l2)
    path = path_of(model, data, penalties=[9 * l2, 3 * l2, l2], tol=1e-12)
    assert_as_newton(model, data, path[2], l2)


@every_model
def test_weights_offsets_raw_columns_and_a_ridge_for_each(model, rng):
    X = synthetic.columns(rng, N_ROWS + 10, WIDTH, raw=True) + 50
    data = {"X": X, **model.outcome(rng, X), "offset": model.offset(rng, len(X))}
    data["weights"] = rng.integers(0, 5, len(X)).astype(float)
    l2 = rng.uniform(100, 1000, WIDTH)
    l2[[3, 70]] = 0
    fit = model.fit(data, l2=l2, cov=None)
    assert fit.n_iter == 1
    assert_as_newton(model, data, fit, l2)
    path = path_of(model, data, penalties=[5, 1], penalty_factor=l2, tol=1e-12)
    assert_as_newton(model, data, path[1], l2)


@every_model
def test_errors_and_trace(model, rng):
    data = model.data(rng, N_ROWS, WIDTH)
    fit = model.fit(data, l2=5, trace=True)
    np.testing.assert_allclose(fit.se, model.fit(data, l2=5, method="newton").se, rtol=1e-4)
    assert len(fit.trace.objective) == fit.n_iter + 1
    assert np.all(np.diff(fit.trace.objective) >= 0)


@every_model
def test_repeated_rows_and_columns_that_span_less_than_the_rows(model, rng):
    X = (rng.normal(size=(N_ROWS, 6)) @ rng.normal(size=(6, WIDTH)))[rng.integers(0, 30, N_ROWS)]
    data = {"X": X, **model.outcome(rng, X)}
    assert_as_newton(model, data, model.fit(data, l2=20, cov=None), 20)


@every_model
@pytest.mark.parametrize("n_large", [2, 20, 100])
def test_columns_that_swamp_the_others(model, rng, n_large):
    """Where those are many, and alike, the rows' products lose the rest altogether."""
    data = model.data(rng, N_ROWS, WIDTH)
    data["X"][:, :n_large] = 1e8 * data["X"][:, np.arange(n_large) % 2]
    small = data | {"X": data["X"][:, n_large - 2 :]}
    l2 = np.append([0, 0], np.full(WIDTH - n_large, 10.0))
    expected = model.fit(small, l2=l2, method="newton", cov=None)
    for fit in model.fit(data, l2=10, cov=None), path_of(model, data, penalties=[10], tol=1e-10)[0]:
        assert fit.converged
        assert fit.loglik == pytest.approx(expected.loglik, abs=1e-3)


@every_model
def test_unpenalised_columns_may_be_aliased(model, rng):
    data = model.data(rng, N_ROWS, WIDTH)
    data["X"][:, 9] = 2 * data["X"][:, 4]
    l2 = np.where(np.isin(np.arange(WIDTH), [4, 9]), 0, 10.0)
    with pytest.warns(lbcore.AliasWarning):
        fit = model.fit(data, l2=l2, cov=None)
    assert fit.aliased == (fit.names[9 + model.has_intercept],)
    assert not fit.coef[..., 9].any()


@pytest.mark.parametrize("cov", [None, "model"])
def test_unpenalised_columns_may_separate(rng, cov):
    data = MODELS["logistic"].data(rng, N_ROWS, WIDTH)
    data["X"][:, 0] = data["y"] * (np.arange(N_ROWS) < 15)
    with pytest.warns(lbcore.SeparationWarning):
        fit = lbcore.fit_logistic(data["X"], data["y"], l2=10.0 * (np.arange(WIDTH) > 0), cov=cov)
    assert (fit.status, fit.infinite) == ("separated", fit.names[1:2])


@every_model
def test_factors_sparse_matrices_and_small_integers(model, rng):
    frame = pd.DataFrame({f"f{k}": factor(rng, N_ROWS, 9) for k in range(20)})
    frame.insert(2, "x", rng.integers(0, 3, N_ROWS))
    dummies = sparse_dummies(frame).toarray()
    data = {"X": dummies, **model.outcome(rng, dummies)}
    expected = model.fit(data, l2=2, method="newton", cov=None)
    for X in frame, sparse.csc_array(dummies), np.asfortranarray(dummies, np.int8):
        fit = path_of(model, data | {"X": X}, penalties=[2], tol=1e-12)[0]
        np.testing.assert_allclose(fit.params, expected.params, atol=1e-5)


@every_model
@pytest.mark.parametrize("value", [np.nan, np.inf])
def test_a_bad_entry_is_named(model, rng, value):
    data = model.data(rng, N_ROWS, WIDTH)
    data["X"][7, 100] = value
    for call in lambda: model.fit(data, l2=1), lambda: path_of(model, data):
        with pytest.raises(lbcore.InputError, match="row 7"):
            call()


def test_gene_expression():
    frame = datasets.load("dslabs", "tissue_gene_expression")
    data = {"X": datasets.design(frame, frame.filter(like="x.")), "y": frame["y"].to_numpy(str)}
    assert_optimal("multinomial", data, lbcore.fit_multinomial(**data, l2=1), 0, 1, tol=1e-6)
    data["y"] = (data["y"] == "kidney").astype(float)
    path = lbcore.fit_path("logistic", **data, l1_ratio=0, penalties=12, tol=1e-12)
    for penalty, fit in zip(path.penalties, path, strict=True):
        assert_optimal("logistic", data, fit, 0, penalty, tol=1e-6)


def test_threads_do_not_change_the_result(rng):
    model = MODELS["cox"]
    data = model.data(rng, 150, 3000)
    one, three = (model.fit(data, l2=50, threads=n).params for n in (1, 3))
    np.testing.assert_array_equal(one, three)
