"""Nearly dependent columns, against the same model on an exactly orthonormalised table."""

from functools import cache

import dask.array as da
import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse
from scipy.special import expit
from support.models import MODELS, every_model

import lbcore

N_ROWS = 600


def powers(x, degree):
    return np.asarray(x, float)[:, None] ** np.arange(1, degree + 1)


def _cubic_in_the_year(rng):
    return powers(rng.integers(2010, 2021, N_ROWS), 3)


def _start_and_end(rng):
    start = np.round(1.7e12 + rng.uniform(0, 3e10, N_ROWS))
    return np.c_[start, rng.normal(size=N_ROWS), start + np.round(rng.exponential(1e3, N_ROWS))]


def _high_polynomial(rng):
    return powers(rng.uniform(18, 80, N_ROWS), 10)


def _rounded_total(rng):
    parts = rng.lognormal(14, 1, (N_ROWS, 3))
    return np.c_[parts, parts.sum(axis=1).round(1), rng.normal(size=N_ROWS)]


TABLES = [_cubic_in_the_year, _start_and_end, _high_polynomial, _rounded_total]
every_table = pytest.mark.parametrize("table", TABLES, ids=lambda table: table.__name__[1:])


@cache
def orthonormalised(table):
    """X, X_plain and to_raw, with [1 X_plain] = [1 X] to_raw worked out to 80 digits."""
    X = table(np.random.default_rng(5))
    with mpmath.workdps(80):
        exact = mpmath.matrix(np.c_[np.ones(len(X)), X].tolist())
        change = mpmath.cholesky(exact.T * exact / len(X)).T ** -1
        X_plain, to_raw = (np.array(matrix.tolist(), float) for matrix in (exact * change, change))
    return X, X_plain[:, 1:], to_raw


def problem(model, table, rng):
    X, X_plain, to_raw = orthonormalised(table)
    return model.outcome(rng, X_plain) | {"X": X}, X_plain, to_raw


def assert_is_transformed(fit, plain, to_raw):
    """`fit` is on X what `plain` is on X_plain."""
    to_raw = to_raw if len(plain.names) == len(to_raw) else to_raw[1:, 1:]
    to_raw = np.kron(np.eye(plain.params.size // len(to_raw)), to_raw)
    errors = np.sqrt(np.diag(to_raw @ plain.cov @ to_raw.T))
    assert fit.converged
    assert not fit.aliased
    assert fit.loglik == pytest.approx(plain.loglik, abs=1e-4)
    assert np.all(np.abs(fit.params.ravel() - to_raw @ plain.params.ravel()) <= 1e-3 * errors)
    assert_allclose(fit.se.ravel(), errors, rtol=1e-4)


@every_model
@every_table
@pytest.mark.parametrize(
    "options",
    [{}, {"cov": "robust"}, {"cluster": np.arange(N_ROWS) % 40}, {"method": "newton"}],
    ids=lambda options: ",".join(options),
)
def test_a_single_fit(model, table, options, rng):
    data, X_plain, to_raw = problem(model, table, rng)
    data["weights"] = rng.uniform(0.5, 2, N_ROWS)
    fit, plain = model.fit(data, **options), model.fit(data, X=X_plain, **options)
    assert_is_transformed(fit, plain, to_raw)


@every_model
@every_table
@pytest.mark.parametrize("convert", [sparse.csr_array, lambda X: da.from_array(X, (250, -1))])
def test_sparse_and_dask_tables(model, table, convert, rng):
    data, X_plain, to_raw = problem(model, table, rng)
    assert_is_transformed(model.fit(data, X=convert(data["X"])), model.fit(data, X=X_plain), to_raw)


@every_model
def test_tall_data_beside_a_factor(model, rng):
    X, X_plain, _ = orthonormalised(_high_polynomial)
    rows = rng.integers(0, N_ROWS, 30_000)
    data, level = model.outcome(rng, X_plain[rows]), rng.choice(list("abc"), len(rows))
    fit, plain = (
        model.fit(data, X={"level": level} | {f"x{j}": x for j, x in enumerate(table[rows].T)})
        for table in (X, X_plain)
    )
    assert fit.loglik == pytest.approx(plain.loglik, abs=1e-4)
    assert_allclose(model.slope_errors(fit)[..., :2], model.slope_errors(plain)[..., :2], 1e-4)


@every_model
@every_table
def test_each_group_of_a_batch_has_its_own_basis(model, table, rng):
    data, X_plain, to_raw = problem(model, table, rng)
    outcome = [value for name, value in data.items() if name != "X"]
    outcome = [np.tile(values, 3) for values in outcome]
    fits = lbcore.fit_many(
        model.name,
        np.vstack([data["X"], X_plain, data["X"]]),
        tuple(outcome) if len(outcome) > 1 else outcome[0],
        groups=np.repeat(range(3), N_ROWS),
        threads=1,
    )
    plain = model.fit(data, X=X_plain)
    for fit, change in zip(fits, [to_raw, np.eye(len(to_raw)), to_raw], strict=True):
        assert_is_transformed(fit, plain, change)


@every_table
def test_many_responses(table, rng):
    X, X_plain, to_raw = orthonormalised(table)
    counts = rng.poisson(np.exp(0.3 * X_plain[:, -1:]), (N_ROWS, 20)).T
    for fit, y in zip(lbcore.fit_many("poisson", X, counts), counts, strict=True):
        assert_is_transformed(fit, lbcore.fit_poisson(X_plain, y), to_raw)


@pytest.mark.parametrize("name", ["logistic", "poisson", "cox"])
@every_table
def test_a_screen(name, table, rng):
    data, X_plain, to_raw = problem(MODELS[name], table, rng)
    X, noise = data["X"], rng.normal(size=N_ROWS)
    outcome = (data["time"], data["event"]) if name == "cox" else data["y"]
    screen = lbcore.fit_screen(name, X[:, :-1], outcome, np.c_[X[:, -1], noise, X[:, -1]])
    assert_is_transformed(screen[0], MODELS[name].fit(data, X=X_plain), to_raw)
    plain = lbcore.fit_screen(
        name, X_plain[:, :-1], outcome, np.c_[X_plain[:, -1], noise, X_plain[:, -1]]
    )
    assert_allclose(screen.lr_p_values, plain.lr_p_values, rtol=1e-2)


@pytest.mark.parametrize("name", ["logistic", "cox"])
@every_table
def test_firth_and_profile_intervals(name, table, rng):
    data, X_plain, to_raw = problem(MODELS[name], table, rng)
    for firth in (False, True):
        fit, plain = (MODELS[name].fit(data, X=X, firth=firth) for X in (data["X"], X_plain))
        assert_is_transformed(fit, plain, to_raw)
        outcome, last = [value for key, value in data.items() if key != "X"], fit.names[-1]
        limits = fit.profile_conf_int(data["X"], *outcome, names=last)
        expected = plain.profile_conf_int(X_plain, *outcome, names=last) * to_raw[-1, -1]
        assert_allclose(limits, expected, atol=1e-3 * fit.se[-1])


@every_table
@pytest.mark.parametrize("convert", [np.asarray, lambda X: da.from_array(X, (250, -1))])
def test_the_baseline_hazard(table, convert, rng):
    data, X_plain, _ = problem(MODELS["cox"], table, rng)
    fit, plain = MODELS["cox"].fit(data, X=convert(data["X"])), MODELS["cox"].fit(data, X=X_plain)
    assert_allclose(
        fit.predict_survival(data["X"][:9], [0.5, 1]),
        plain.predict_survival(X_plain[:9], [0.5, 1]),
        1e-3,
    )


@every_model
@pytest.mark.parametrize("convert", [np.asarray, lambda X: da.from_array(X, (250, -1))])
def test_ridge_on_two_amounts_and_their_total(model, convert, rng):
    """The ridge is the same along any orthonormal axes, and one of these has only zeros."""
    z = rng.normal(size=(N_ROWS, 2))
    amounts = np.round(1e7 * (3 + z))
    X = np.c_[amounts, amounts.sum(axis=1)]
    axes = np.array([[1, -1, 0], [1, 1, 2], [1, 1, -1]]).T / np.sqrt([2, 6, 3])
    data = model.outcome(rng, z)
    fit = model.fit(data, X=convert(X), l2=1, cov="model")
    plain = model.fit(data, X=X @ axes * [1, 1, 0], l2=1, cov="model")
    assert fit.converged
    assert_allclose(fit.coef, plain.coef @ axes.T, rtol=1e-4)
    assert_allclose(model.slope_errors(fit), model.slope_errors(plain)[..., [2] * 3] / 3**0.5, 1e-6)


@every_model
@every_table
def test_exact_dependence_is_found_among_nearly_dependent_columns(model, table, rng):
    data, X_plain, _ = problem(model, table, rng)
    X, noise = data["X"], rng.normal(size=N_ROWS)
    with pytest.warns(lbcore.AliasWarning):
        fit = model.fit(data, X=np.c_[X, X[:, -1] - X[:, 0], noise, noise + 2 * X[:, 1]])
    assert fit.aliased == (fit.names[-3], fit.names[-1])
    assert not fit.coef[..., [-3, -1]].any()
    assert fit.loglik == pytest.approx(model.fit(data, X=np.c_[X_plain, noise]).loglik, abs=1e-4)


@every_model
@pytest.mark.parametrize("convert", [np.asarray, lambda X: da.from_array(X, (250, -1))])
def test_single_precision_rounding_is_not_a_column(model, convert, rng):
    data = model.data(rng, N_ROWS, 2)
    parts = (100 + data["X"]).astype(np.float32)
    with pytest.warns(lbcore.AliasWarning):
        fit = model.fit(data, X=convert(np.c_[parts, parts.sum(axis=1)]))
    assert fit.aliased == ("x2",)


def test_cox_finds_levels_that_sum_to_one(rng):
    data = MODELS["cox"].data(rng, 3000)
    for shares in ([0.98, 0.01, 0.01], [0.01, 0.5, 0.49], [0.6, 0.399, 0.001]):
        rows = data | {"X": np.eye(3)[rng.choice(3, 3000, p=shares)]}
        with pytest.warns(lbcore.AliasWarning):
            assert MODELS["cox"].fit(rows).aliased == ("x2",)


def test_the_limit_is_that_of_r():
    """R's `glm` keeps the cube of the year, with this error, and drops its fourth power."""
    rng = np.random.default_rng(3)
    year = rng.integers(2010, 2021, 2000).astype(float)
    u = (year - year.mean()) / year.std()
    y = rng.random(2000) < expit(0.4 * u**3 - 0.6 * u + 0.2 * u**4 - 0.3)
    with pytest.warns(lbcore.AliasWarning):
        fit = lbcore.fit_logistic(powers(year, 4), y)
    assert fit.aliased == ("x3",)
    assert_allclose([fit.loglik, fit.se[3]], [-1318.64973, 0.0020514], rtol=1e-4)
