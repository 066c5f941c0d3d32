"""`fit_glm` on any units, perfect fits, boundaries, separation and counts with no excess."""

import itertools

import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, special, stats
from support import batches, partitions
from support.models import FAMILIES, assert_same_fit, every_family
from support.partitions import synchronous  # noqa: F401

import lbcore


def assert_rises(fit):
    assert len(fit.trace.objective) == fit.n_iter + 1
    assert np.all(np.diff(fit.trace.objective) >= 0)


@pytest.mark.parametrize("n_rows", [150, 9000])
@pytest.mark.parametrize("scale", [1e-9, 1e9])
@pytest.mark.parametrize(
    ("name", "link"),
    [
        *itertools.product(["gaussian", "gamma"], ["identity", "log", "inverse"]),
        ("tweedie", "log"),
        ("quasipoisson", "log"),
        ("inverse_gaussian", "inverse_squared"),
    ],
)
def test_the_units_of_y_change_nothing(name, link, scale, n_rows, rng):
    model = FAMILIES.get(name)
    data = model.data(rng, n_rows)
    plain, fit = (model.fit(data, y=data["y"] * k, link=link) for k in (1, scale))
    assert (fit.status, fit.n_iter) == ("converged", plain.n_iter)
    assert_allclose(fit.coef / fit.se[1:], plain.coef / plain.se[1:], rtol=1e-7)


@pytest.mark.parametrize("family", ["gaussian", "gamma", "quasipoisson", "inverse_gaussian"])
@pytest.mark.parametrize("link", ["identity", "log"])
@pytest.mark.parametrize("n_rows", [3, 50])
def test_a_perfect_fit(family, link, n_rows, rng):
    X = rng.random((n_rows, 2))
    linear = 1 + X @ [2, 0.5]
    fit = lbcore.fit_glm(X, np.exp(linear) if link == "log" else linear, family=family, link=link)
    assert fit.converged
    assert_allclose(fit.params, [1, 2, 0.5], rtol=1e-10)
    assert np.isnan(fit.se).all() if n_rows == 3 else np.all(fit.se < 1e-10)
    assert "converged" in str(fit.summary())


@pytest.mark.parametrize("value", [0.0, 5.0])
def test_a_constant_gaussian_response(value, rng):
    fit = lbcore.fit_glm(rng.random((20, 2)), np.full(20, value))
    assert (fit.status, fit.deviance, fit.loglik) == ("converged", 0, np.inf)
    assert fit.params.tolist() == [value, 0, 0]


@pytest.mark.parametrize(
    ("degree", "noise", "slack"),
    [(1, 1, 10), (3, 1e-6, 10), (5, 1, 10), (7, 1e-3, 30), (9, 1, 300)],
)
@mp.workdps(80)
def test_least_squares_has_the_digits_of_qr(degree, noise, slack, rng):
    X = rng.uniform(2, 6, (60, 1)) ** np.arange(1, degree + 1)
    y = 1e6 + X.sum(axis=1) + noise * rng.normal(size=60)
    full = np.column_stack([np.ones(60), X])
    exact, misfit = mp.qr_solve(mp.matrix(full.tolist()), mp.matrix(y.tolist()))
    exact = np.array(exact.tolist(), float).ravel()
    q, r = np.linalg.qr(full)
    fit = lbcore.fit_glm(X, y)
    assert (fit.status, fit.n_iter, fit.aliased) == ("converged", 1, ())
    errors = [np.abs((b - exact) / fit.se).max() for b in (fit.params, np.linalg.solve(r, q.T @ y))]
    assert errors[0] <= slack * errors[1]
    assert fit.deviance == pytest.approx(float(misfit) ** 2, rel=4e-9 / noise * np.max(y) / 1e6)


def test_least_squares_takes_one_step_on_tall_data(rng):
    data = FAMILIES["gaussian"].data(rng, 30_000, 40)
    fit = lbcore.fit_glm(**data)
    params, (misfit,), *_ = np.linalg.lstsq(
        np.c_[np.ones(30_000), data["X"]], data["y"], rcond=None
    )
    assert fit.n_iter == 1
    assert_allclose(fit.params, params, atol=1e-12)
    assert fit.deviance == pytest.approx(misfit, rel=1e-12)


def boundary_problem(family, rng, n_rows=200):
    """Data whose maximum is on the boundary, and the constrained maximum by SLSQP."""
    X = rng.uniform(-1, 1, (n_rows, 3))
    full, linear = np.c_[np.ones(n_rows), X], X @ [3, 1, -1]
    if family == "binomial":
        y, sign, start = 1.0 * (rng.logistic(linear) > 0), -1, -1

        def loss(eta):
            return -(y @ eta + (1 - y) @ np.log(np.maximum(-np.expm1(eta), 1e-300)))
    else:
        y, sign, start = 1.0 * rng.poisson(np.exp(linear)), 1, 3

        def loss(eta):
            return eta.sum() - y @ np.log(np.maximum(eta, 1e-300))

    def best(l1=0):
        found = optimize.minimize(
            lambda b: (loss(full @ b) + l1 * b @ [0, 1, 1, -1]) / n_rows,
            [start, 0.1, 0.1, -0.1],
            bounds=[(None, None), (0, None), (0, None), (None, 0)] if l1 else None,
            constraints=optimize.LinearConstraint(sign * full, 0),
            method="SLSQP",
            tol=1e-15,
        )
        return found.x

    return {"X": X, "y": y, "family": family, "link": "log" if sign < 0 else "identity"}, best


@pytest.mark.parametrize("family", ["binomial", "poisson"])
@pytest.mark.parametrize("options", [{}, {"method": "newton"}, {"l1": 1}], ids=str)
@pytest.mark.parametrize("n_rows", [200, 7000])
def test_a_maximum_on_the_boundary(family, options, n_rows, rng):
    data, best = boundary_problem(family, rng, n_rows)
    with pytest.warns(lbcore.ConvergenceWarning, match="on the boundary"):
        fit = lbcore.fit_glm(**data, trace=True, **options)
    assert fit.converged
    assert_allclose(fit.params, best(options.get("l1", 0)), atol=2e-5)
    assert fit.se is None or np.isnan(fit.se).all()
    assert_rises(fit)
    means = np.c_[np.ones(n_rows), data["X"]] @ fit.trace.params.T
    assert np.all(means < 0 if family == "binomial" else means > 0)


@pytest.mark.parametrize("family", ["binomial", "poisson"])
def test_the_boundary_on_other_routes(family, rng):
    data, best = boundary_problem(family, rng)
    X, y, link = data["X"], data["y"], data["link"]
    with pytest.warns(lbcore.ConvergenceWarning, match="2 on a boundary"):
        fits = lbcore.fit_many(family, X, np.stack([y, y]), link=link)
    with pytest.warns(lbcore.ConvergenceWarning, match="on a boundary"):
        screen = lbcore.fit_screen(family, X[:, :2], y, X[:, 2:], link=link)
    with pytest.warns(lbcore.ConvergenceWarning, match="on the boundary"):
        pooled = lbcore.fit_glm(partitions.cut(X, (90, 110)), y, family=family, link=link)
    with pytest.warns(lbcore.ConvergenceWarning, match="on the boundary"):
        path = lbcore.fit_path(family, X, y, link=link, penalties=[30, 1])
    for fit in (fits[1], screen[0], pooled):
        assert fit.converged
        assert np.isnan(fit.se).all()
        assert_allclose(fit.params, best(), atol=2e-5)
    assert_allclose(path[1].params, best(1), atol=1e-4)


@pytest.mark.parametrize(
    ("name", "link"), [("gamma", "inverse"), ("poisson-sqrt", "identity"), ("quasibinomial", "log")]
)
def test_no_start_is_needed_without_an_intercept_or_with_an_offset(name, link, rng):
    model = FAMILIES[name]
    data = model.data(rng, 400) | {"link": link}
    data["X"] = rng.random((400, 3))
    plain = model.fit(data)
    ones = np.c_[np.ones(400), data["X"]]
    own = model.fit(data, X=ones, intercept=False)
    pooled = model.fit(data, X=partitions.cut(ones, (100, 300)), intercept=False)
    shifted = model.fit(data, offset=data["X"] @ [50, -50, 0])
    astray = model.fit(data, start=-9 * plain.params)
    for params in (
        own.params,
        pooled.params,
        shifted.params + np.array([0, 50, -50, 0]),
        astray.params,
    ):
        assert_allclose(params, plain.params, atol=1e-4 * plain.se.max())


def test_a_domain_that_no_coefficients_reach():
    with pytest.raises(lbcore.InputError, match=r"no coefficients were found.*keep the intercept"):
        lbcore.fit_glm([-1, 1, 2], [1, 2, 3], family="gamma", link="identity", intercept=False)
    with pytest.warns(lbcore.ConvergenceWarning, match="no coefficients were found"):
        lbcore.fit_many("gamma", [-1, 1, 2], [[1, 2, 3]] * 2, link="identity", intercept=False)


@pytest.mark.parametrize("n_rows", [120, 8000])
@pytest.mark.parametrize(
    ("name", "link", "value"),
    [
        *itertools.product(["quasibinomial"], ["logit", "probit", "cloglog", "cauchit"], [0, 1]),
        *itertools.product(["binomial-probit"], ["cloglog", "cauchit"], [0, 1]),
        *itertools.product(
            ["quasipoisson", "tweedie", "negative_binomial"], ["log", "inverse"], [0]
        ),
        ("quasibinomial", "log", 0),
        ("gaussian", "log", 0),
        ("gaussian", "log", -1),
    ],
)
def test_a_level_that_separates(name, link, value, n_rows, rng):
    model = FAMILIES[name]
    data = model.data(rng, n_rows, 2) | {"link": link}
    data["X"] = rng.random((n_rows, 2))
    is_level = np.arange(n_rows) < 9
    rest = model.fit(data, X=data["X"][9:], y=data["y"][9:])
    with pytest.warns(lbcore.SeparationWarning):
        fit = model.fit(data, X=np.c_[data["X"], is_level], y=np.where(is_level, value, data["y"]))
    assert (fit.status, fit.infinite) == ("separated", ("x2",))
    assert_allclose(fit.params[:3], rest.params, atol=1e-3 * rest.se.max())


@pytest.mark.parametrize("family", ["binomial", "quasibinomial"])
@pytest.mark.parametrize("link", ["logit", "probit", "cloglog", "cauchit"])
def test_complete_separation(family, link, rng):
    X = rng.normal(size=(60, 2))
    with pytest.warns(lbcore.SeparationWarning):
        assert lbcore.fit_glm(X, X @ [1, 2] > 0.3, family=family, link=link).status == "separated"


def test_a_saddle_is_not_called_a_maximum():
    """By symmetry the null model is stationary, but a slope of either sign does better."""
    x, y = np.array([-1, 0, 0, 0, 1]), np.array([9, -3, -3, -3, 9])
    fit = lbcore.fit_glm(x, y, link="log", l2=0.1)
    assert fit.converged
    assert abs(fit.coef[0]) > 1
    assert fit.deviance < fit.null_deviance - 10


@pytest.mark.parametrize("options", [{}, {"method": "newton"}, {"l1": 1}], ids=str)
def test_counts_that_are_not_overdispersed(options, rng):
    X = rng.normal(size=(300, 2))
    y = rng.binomial(6, special.expit(X[:, 0] / 3))
    with pytest.warns(lbcore.ConvergenceWarning, match="not overdispersed"):
        fit = lbcore.fit_glm(X, y, family="negative_binomial", **options)
    poisson = lbcore.fit_poisson(X, y, **options)
    assert (fit.status, fit.theta) == ("converged", np.inf)
    assert fit.n_iter < 30
    assert_allclose(fit.params, poisson.params, atol=1e-6)
    assert_allclose([fit.loglik, fit.deviance], [poisson.loglik, poisson.deviance])


@pytest.mark.parametrize("theta", [0.02, 1, 300, 1e5])
@pytest.mark.parametrize("level", [0.3, 50, 1e7])
def test_theta_is_at_its_maximum(theta, level, rng):
    X = rng.normal(size=(500, 2))
    y = rng.poisson(rng.gamma(theta, level * np.exp(X[:, 0] / 2) / theta))
    fit = batches.quietly(lbcore.fit_glm, X, y, family="negative_binomial", trace=True)
    means = fit.predict(X)

    def loglik(size):
        return stats.nbinom.logpmf(y, size, size / (size + means)).sum()

    assert fit.converged
    assert_rises(fit)
    if fit.theta < np.inf:
        assert fit.loglik == pytest.approx(loglik(fit.theta), rel=1e-8)
    near = min(fit.theta, 1e5) * np.array([0.98, 1.02])
    assert max(map(loglik, [*near, *np.logspace(-3, 5, 30)])) < fit.loglik + 1e-5


def test_each_response_has_its_own_theta(rng):
    X = rng.normal(size=(80, 6))
    thetas = np.array([[0.3], [2], [20], [1e9], [5]])
    y = rng.poisson(rng.gamma(thetas, np.exp(2 + X[:, 0] / 2) / thetas))
    fits = batches.quietly(lbcore.fit_many, "negative_binomial", X, y)
    assert len(set(fits.theta)) == 5
    for fit, counts in zip(fits, y, strict=True):
        single = batches.quietly(lbcore.fit_glm, X, counts, family="negative_binomial")
        batches.assert_equals_single(fit, single)


def test_the_lower_bound_holds_for_a_fixed_theta(rng):
    model = FAMILIES["negative_binomial-fixed"]
    data = model.data(rng)
    start, full = np.array([4.0, -3, 3, 1]), np.c_[np.ones(200), data["X"]]
    fit = model.fit(data, method="lb", start=start, trace=True)
    assert_same_fit(fit, model.fit(data))
    assert_rises(fit)
    trials = data["y"] + 2.5
    slopes = data["y"] - trials * special.expit(full @ start - np.log(2.5))
    step = np.linalg.solve(full.T @ (trials[:, None] / 4 * full), full.T @ slopes)
    assert_allclose(fit.trace.params[1], start + step)
    with pytest.raises(lbcore.InputError, match="method must be one of"):
        model.fit(data, theta=None, method="lb")


@every_family
@pytest.mark.parametrize("method", ["auto", "newton"])
def test_no_step_loses(model, method, rng):
    for n_rows in (40, 300, 7000):
        data = model.data(rng, n_rows) | {"weights": rng.uniform(0.5, 2, n_rows)}
        best = batches.quietly(model.fit, data)
        start = best.params * rng.uniform(0.5, 1.5, 4)
        for options in ({}, {"start": start}):
            fit = batches.quietly(model.fit, data, method=method, trace=True, **options)
            assert_rises(fit)
            assert fit.converged
            assert fit.deviance == pytest.approx(best.deviance, rel=1e-5)
