"""fit_mixture against the paper, mixsqp, closed forms and the conditions for a maximum."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from reference import from_r
from reference.mixture import cases
from support.mixtures import location_grid, loglik_and_bound, noisy_effects, scale_grid

import lbcore

MONOTONE = ["auto", "alb", "calb", "newton"]
TABLE_1 = {
    "newton-plain": [0.69191, 0.34420, 0.08556, 0.12609, 0.13494, 0.13522],
    "alb": [0.69191, 0.34420, 0.24900, 0.17756, 0.14132, 0.13534, 0.13522],
    "calb": [0.69191, 0.34420, 0.17764, 0.13581, 0.13522],
}


def assert_is_maximum(fit, logs, weights=None):
    total = len(logs) if weights is None else weights.sum()
    loglik, bound = loglik_and_bound(logs, fit.params, weights)
    assert fit.converged
    assert fit.params.min() >= 0
    assert fit.params.sum() == pytest.approx(1, abs=1e-13)
    assert fit.loglik == pytest.approx(loglik, rel=1e-11, abs=1e-11 * total)
    assert bound <= 1e-10 * total / len(logs) + 1e-12 * total


@pytest.mark.parametrize("method", TABLE_1)
def test_table_1(method):
    densities = np.array([[0.6, 0.3, 0.05, 0.05], [0.05, 0.15, 0.3, 0.5]]).T
    weights = np.array([0.15, 0.1, 0.2, 0.55])
    fit = lbcore.fit_mixture(
        densities, weights=weights, start=[0.9, 0.1], method=method, trace=True
    )
    steps = TABLE_1[method]
    assert_allclose(fit.trace.params[: len(steps) + 1, 0], [0.9, *steps], atol=5e-6)
    assert_allclose(fit.trace.objective, np.log(fit.trace.params @ densities.T) @ weights)


@pytest.mark.parametrize("method", MONOTONE)
@pytest.mark.parametrize("name", from_r("mixture"))
def test_real_data_reach_mixsqp_s_objective(name, method):
    fit = lbcore.fit_mixture(**cases()[name], method=method, trace=True)
    expected = from_r("mixture")[name]["loglik"]
    assert fit.converged
    assert expected - 1e-8 <= fit.loglik <= expected + 1e-4
    assert (np.diff(fit.trace.objective) >= 0).all()
    assert np.count_nonzero(fit.params) < 20


@pytest.mark.parametrize("seed", range(40))
def test_random_problems_reach_the_maximum(seed):
    rng = np.random.default_rng(seed)
    n_rows, size = rng.choice([1, 3, 40, 300]), rng.choice([2, 5, 30, 70, 200])
    logs = rng.standard_normal((n_rows, size)) * rng.choice([0.01, 1, 10, 300])
    logs[:, 1:][rng.random((n_rows, size - 1)) < rng.choice([0, 0.9])] = -np.inf
    logs = rng.permuted(logs, axis=1)
    weights = rng.lognormal(0, rng.choice([0, 3]), n_rows)
    start = rng.dirichlet(np.full(size, 0.05)) if seed % 2 else None
    fit = lbcore.fit_mixture(logs, log=True, weights=weights, start=start, trace=True)
    assert_is_maximum(fit, logs, weights)
    assert (fit.trace.objective[1:] >= fit.trace.objective[:-1]).all()
    assert fit.trace.params.min() >= 0


@pytest.mark.parametrize("grid", [scale_grid, location_grid])
def test_a_fine_grid_in_any_order(rng, grid):
    logs = grid(noisy_effects(rng, 1000), 1000)[:, rng.permutation(1000)]
    fit = lbcore.fit_mixture(logs, log=True)
    assert_is_maximum(fit, logs)
    assert np.count_nonzero(fit.params) < 30


def test_a_large_support_has_its_closed_form(rng):
    counts = rng.integers(1, 50, 300).astype(float)
    fit = lbcore.fit_mixture(np.eye(300), weights=counts)
    shares = counts / counts.sum()
    assert_allclose(fit.params, shares, rtol=1e-10)
    multinomial = (np.diag(shares) - np.outer(shares, shares)) / counts.sum()
    assert_allclose(fit.cov, multinomial, rtol=1e-7)


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("grid", [scale_grid, location_grid])
def test_tall_sorted_data_with_a_rare_component(rng, grid, order):
    logs = grid(np.sort(noisy_effects(rng, 12_000)), 60)
    logs[:, 7] = logs[5001:5004] = -np.inf
    logs[5001:5004, 7] = 0
    weights = rng.integers(3, size=len(logs)).astype(float)
    weights[5001:5004] = 1
    table = np.asarray(logs, order=order)
    one, two = (lbcore.fit_mixture(table, log=True, weights=weights, threads=n) for n in (1, 2))
    assert_is_maximum(one, logs[weights > 0], weights[weights > 0])
    assert one.params[7] == pytest.approx(3 / weights.sum())
    assert_array_equal(one.params, two.params)


def test_a_light_row_far_from_the_rest_is_not_starved():
    logs, weights = location_grid(np.array([0, 15.0]), 20), np.array([5e6, 1])
    assert_is_maximum(lbcore.fit_mixture(logs, log=True, weights=weights), logs, weights)


@pytest.mark.parametrize("max_iter", [0, 1, 3])
def test_the_bound_covers_the_gain_left(rng, max_iter):
    logs = scale_grid(noisy_effects(rng, 500), 80)
    start = np.eye(80)[60]
    with pytest.warns(lbcore.ConvergenceWarning, match="max_iter"):
        fit = lbcore.fit_mixture(logs, log=True, start=start, max_iter=max_iter)
    assert (fit.status, fit.n_iter) == ("max_iter", max_iter)
    assert_allclose([fit.loglik, fit.gain_bound], loglik_and_bound(logs, fit.params))
    assert 0 < lbcore.fit_mixture(logs, log=True).loglik - fit.loglik <= fit.gain_bound


def test_covariances_match_the_delta_method(rng):
    z = rng.standard_normal(400) + rng.choice([-3, 0, 3], 400)
    densities = np.exp(-0.5 * (z[:, None] - [-3, 0, 40, 3]) ** 2)
    weights, cluster = rng.random(400) + 0.5, rng.integers(30, size=400)
    fit = lbcore.fit_mixture(densities, weights=weights)
    scores = (densities[:, :2] - densities[:, 3:]) / (densities @ fit.params)[:, None]
    jacobian = np.array([[1, 0], [0, 1], [np.nan, np.nan], [-1, -1]])
    bread = np.linalg.inv(scores.T * weights @ scores)
    assert_allclose(fit.cov, jacobian @ bread @ jacobian.T)
    by_row = scores * weights[:, None]
    by_cluster = (np.arange(30)[:, None] == cluster) @ by_row
    for options, sums in (({"cov": "robust"}, by_row), ({"cluster": cluster}, by_cluster)):
        robust = lbcore.fit_mixture(densities, weights=weights, **options)
        assert_allclose(robust.cov, jacobian @ bread @ sums.T @ sums @ bread @ jacobian.T)
    assert fit.aic == pytest.approx(4 - 2 * fit.loglik)
    assert fit.null_loglik == pytest.approx(weights @ np.log(densities.mean(axis=1)))
    assert "3 of 4" in str(fit.summary())
    assert_array_equal(pickle.loads(pickle.dumps(fit)).se, fit.se)


@pytest.mark.parametrize("n_rows", [200, 40_000])
@pytest.mark.parametrize("start", [None, [0, 0.2, 0.2, 0.2, 0.2, 0.2]])
def test_later_copies_of_a_component_are_aliased(rng, n_rows, start, tmp_path):
    densities = rng.random((n_rows, 3)) ** 4
    plain = lbcore.fit_mixture(densities)
    with pytest.warns(lbcore.AliasWarning, match="'x2', 'x4'.* 'x5'"):
        fit = lbcore.fit_mixture(densities[:, [0, 1, 0, 2, 1, 0]], start=start)
    assert fit.aliased == ("x2", "x4", "x5")
    assert not fit.params[[2, 4, 5]].any()
    assert_allclose(fit.params[[0, 1, 3]], plain.params, rtol=1e-7)
    assert_allclose(fit.se[[0, 1, 3]], plain.se, rtol=1e-6)
    assert fit.aic == pytest.approx(plain.aic)
    fit.save(tmp_path / "fit.json")
    assert lbcore.load(tmp_path / "fit.json").aliased == fit.aliased


def test_components_that_differ_only_in_late_rows_are_not_aliased():
    densities = np.ones((100_000, 2))
    densities[-2:] = np.eye(2)
    fit = lbcore.fit_mixture(densities)
    assert not fit.aliased
    assert_allclose(fit.params, 0.5)


def test_weights_that_can_be_traded_have_no_errors(rng):
    densities = rng.random((200, 3)) ** 4
    plain = lbcore.fit_mixture(densities)
    fit = lbcore.fit_mixture(np.column_stack([densities, densities[:, :2].mean(axis=1)]))
    assert_allclose(fit.se, [np.nan, np.nan, plain.se[2], np.nan])
