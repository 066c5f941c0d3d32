"""Changes to the data that must not change any regression model's answer."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support.models import assert_same_fit, assert_within_errors, every_model_and_ordinal, take

import lbcore


@every_model_and_ordinal
@pytest.mark.parametrize("n_rows", [200, 60_000])
@pytest.mark.parametrize(
    ("scale", "shift"),
    [([1e-6, 1, 1e6], 0), (1, [2015, 0, 0]), ([3600, 1, 1], [1.7e9, 0, 0]), (1, [0, 1.7e9, 0])],
    ids=["tiny and huge", "calendar year", "timestamps over hours", "timestamps over seconds"],
)
def test_units_and_origins(model, n_rows, scale, shift, rng):
    data = model.data(rng, n_rows)
    data["X"] = np.round(data["X"] * 64) / 64  # so that shifting loses no digit
    X = data["X"] * scale + shift
    tidy, fit = model.fit(data), model.fit(data, X=X)
    assert fit.converged
    assert_within_errors(fit.coef * scale, tidy.coef, model.slope_errors(tidy))
    assert_allclose(model.slope_errors(fit) * scale, model.slope_errors(tidy), rtol=1e-4)
    assert fit.loglik == pytest.approx(tidy.loglik, abs=1e-6)
    if model.has_intercept:
        assert_allclose(fit.predict(X), tidy.predict(data["X"]), rtol=1e-4)


@every_model_and_ordinal
def test_row_order(model, rng):
    data = model.data(rng) | {"cluster": rng.integers(25, size=200)}
    assert_same_fit(model.fit(take(data, rng.permutation(200))), model.fit(data))


@every_model_and_ordinal
@pytest.mark.parametrize("cov", ["model", "robust"])
def test_a_weight_of_zero_leaves_the_row_out(model, cov, rng):
    data = model.data(rng)
    kept = rng.random(200) < 0.7
    data["X"][~kept] *= 1e12
    fit = model.fit(data, weights=kept.astype(float), cov=cov)
    reduced = model.fit(take(data, kept), cov=cov)
    assert_same_fit(fit, reduced)
    assert fit.n_obs == reduced.n_obs
    assert (fit.bic, fit.null_loglik) == pytest.approx((reduced.bic, reduced.null_loglik))


@every_model_and_ordinal
@pytest.mark.parametrize("scale", [1e-6, 1e6])
def test_the_scale_of_the_weights_changes_only_the_errors(model, scale, rng):
    data, weights = model.data(rng), rng.uniform(1, 3, 200)
    plain, fit = model.fit(data, weights=weights), model.fit(data, weights=scale * weights)
    assert_within_errors(fit.params, plain.params, plain.se)
    assert_allclose(fit.se * np.sqrt(scale), plain.se, rtol=1e-4)


@every_model_and_ordinal
def test_a_cluster_for_each_row_gives_the_robust_errors(model, rng):
    data = model.data(rng) | {"weights": rng.uniform(1, 3, 200)}
    assert_same_fit(model.fit(data, cluster=rng.permutation(200)), model.fit(data, cov="robust"))


def months_and_a_quarter(X):
    months = np.eye(12)[np.arange(len(X)) % 12, 1:]
    return np.column_stack([X, months, months[:, 2:5].sum(axis=1)]), [14]


REDUNDANT = {
    "months and a quarter": months_and_a_quarter,
    "constant": lambda X: (np.insert(X, 1, 0.1, axis=1), [1]),
    "zeros": lambda X: (np.insert(X, 0, 0, axis=1), [0]),
    "duplicates": lambda X: (X[:, [0, 1, 0, 2, 1]], [2, 4]),
    "other units": lambda X: (np.column_stack([X, 1.8e6 * X[:, 1] + 32]), [3]),
    "age and year of birth": lambda X: (np.column_stack([X, 2020 - X[:, 0]]), [3]),
}


@every_model_and_ordinal
@pytest.mark.parametrize("kind", REDUNDANT)
def test_later_dependent_columns_are_dropped_and_named(model, kind, rng):
    data = model.data(rng, n_rows=600)
    X, dropped = REDUNDANT[kind](data["X"])
    with pytest.warns(lbcore.AliasWarning, match=f"x{dropped[0]}"):
        fit = model.fit(data, X=X)
    assert fit.converged
    assert list(fit.aliased) == [f"x{j}" for j in dropped]
    assert np.all(fit.coef[..., dropped] == 0)
    assert np.all(np.isnan(np.atleast_2d(model.slope_errors(fit))[-1, dropped]))
    rest = np.delete(X, dropped, axis=1)
    reduced = model.fit(data, X=rest)
    assert_allclose(fit.predict(X), reduced.predict(rest), rtol=1e-4)
    assert fit.aic == pytest.approx(reduced.aic)
    assert not model.fit(data, X=X, l2=1).aliased


@every_model_and_ordinal
def test_nearly_dependent_columns_are_kept(model, rng):
    data = model.data(rng)
    X = data["X"].copy()
    X[:, 2] = X[:, 1] + 1e-4 * X[:, 2]
    assert_allclose(model.fit(data, X=X).predict(X), model.fit(data).predict(data["X"]), rtol=1e-4)
