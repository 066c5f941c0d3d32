"""A multiplier of the penalty for each column of a path."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import lbcore
from lbcore import InputError

FACTORS = np.array([0, 0.5, 1, 3])


def problem(model, rng, width=4):
    X = rng.normal(size=(150, width)) * np.resize([1, 3, 0.5, 2], width)
    X[:, 1] += X[:, 0]
    eta = X[:, :4] @ [0.8, 0.2, -1, 0.2]
    noisy = eta + rng.logistic(size=150)
    y = {
        "logistic": noisy > 0,
        "multinomial": np.digitize(noisy, [-1, 1]),
        "poisson": rng.poisson(np.exp(eta / 2)),
        "cox": (np.exp(-noisy), rng.random(150) < 0.8),
    }[model]
    return X, y


def single(model, X, y, **options):
    return getattr(lbcore, f"fit_{model}")(X, *(y if model == "cox" else [y]), **options)


@pytest.mark.parametrize("model", ["logistic", "multinomial", "poisson", "cox"])
@pytest.mark.parametrize(("ratio", "standardize"), [(1, False), (0.5, True), (0, True)])
def test_each_point_is_a_single_fit(model, ratio, standardize, rng):
    X, y = problem(model, rng)
    options = {"l1_ratio": ratio, "standardize": standardize, "tol": 1e-13}
    path = lbcore.fit_path(model, X, y, penalty_factor=FACTORS, penalties=5, **options)
    units = X.std(axis=0) if standardize else 1
    for fit, penalty in zip(path, path.penalties, strict=True):
        each = penalty * FACTORS * units
        alone = single(model, X, y, l1=ratio * each, l2=(1 - ratio) * each * units, tol=1e-13)
        assert_allclose(fit.params, alone.params, atol=1e-5)


@pytest.mark.parametrize("model", ["logistic", "multinomial", "cox"])
@pytest.mark.parametrize("width", [4, 400])
def test_the_first_penalty_just_leaves_the_unpenalised_columns(model, width, rng):
    X, y = problem(model, rng, width)
    options = {"penalty_factor": np.append(FACTORS, np.ones(width - 4)), "standardize": True}
    path = lbcore.fit_path(model, X, y, penalties=1, **options)
    assert not path[0].coef[..., 1:].any()
    assert path[0].loglik == pytest.approx(single(model, X[:, :1], y).loglik)
    below = lbcore.fit_path(model, X, y, penalties=0.99 * path.penalties, **options)
    assert below[0].coef[..., 1:].any()


def test_folds_take_the_factors(rng):
    X, y = problem("logistic", rng)
    folds = np.arange(150) % 3
    path = lbcore.fit_path("logistic", X, y, penalty_factor=FACTORS, penalties=[9], cv=folds, tol=0)
    chances = np.empty(150)
    for held in (folds == k for k in range(3)):
        chances[held] = lbcore.fit_logistic(X[~held], y[~held], l1=6 * FACTORS).predict(X[held])
    assert path.cv_loss[0] == pytest.approx(-np.log(np.where(y, chances, 1 - chances)).mean(), 1e-5)


def test_a_term_shares_its_factor(rng):
    X, y = problem("logistic", rng)
    table = {"x": X[:, 0], "site": rng.choice(list("abc"), 150), "y": y}
    path = lbcore.fit_path("logistic", "y ~ x + site", table, penalty_factor=[1, 0], penalties=3)
    assert (path[0].coef != 0).tolist() == [False, True, True]


@pytest.mark.parametrize("value", [[0] * 4, [1, -1, 1, 1], [1, 1], [1, np.inf, 1, 1], "age"])
def test_bad_factors(value, rng):
    with pytest.raises(InputError, match="penalty_factor"):
        lbcore.fit_path("logistic", *problem("logistic", rng), penalty_factor=value)
