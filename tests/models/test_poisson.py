"""Poisson regression: R's numbers, the named methods, and hard inputs."""

import dask.array as da
import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose
from reference import from_r
from reference.poisson import cases
from support import separation, synthetic
from support.models import MODELS, assert_same_fit, assert_within_errors

import lbcore

SAFE_METHODS = ["auto", "alb", "calb", "newton"]


def score_and_information(X, y, params):
    design = synthetic.with_ones(X)
    mean = np.exp(design @ params)
    return design.T @ (y - mean), design.T @ (mean[:, None] * design)


def assert_at_maximum(fit, X, y):
    score, information = score_and_information(X, y, fit.params)
    assert fit.converged
    assert score @ np.linalg.solve(information, score) < 1e-8


@pytest.mark.parametrize("name", cases())
def test_matches_glm(name):
    case, r = dict(cases()[name]), from_r("poisson")[name]
    cluster = case.pop("cluster", None)
    fit = MODELS["poisson"].fit(case)
    assert_within_errors(fit.params, r["params"], r["se_model"])
    assert_allclose(fit.se, r["se_model"], rtol=1e-4)
    assert_allclose(MODELS["poisson"].fit(case, cov="robust").se, r["se_robust"], rtol=1e-4)
    assert_allclose(fit.deviance, r["deviance"], rtol=1e-8)
    assert_allclose(fit.dispersion, r["dispersion"], rtol=1e-5)
    assert_allclose(2 * (fit.loglik - fit.null_loglik), r["null_deviance"] - r["deviance"])
    extras = {key: case[key][:4] for key in ("exposure", "offset") if key in case}
    assert_allclose(fit.predict(case["X"][:4], **extras), r["mean"], rtol=1e-5)
    assert_allclose(fit.predict_linear(case["X"][:4], **extras), np.log(r["mean"]), atol=1e-5)
    if "loglik" in r:
        assert_allclose([fit.loglik, fit.aic, fit.bic], [r["loglik"], r["aic"], r["bic"]])
    if cluster is not None:
        assert_allclose(MODELS["poisson"].fit(case, cluster=cluster).se, r["se_cluster"], rtol=1e-4)


@pytest.mark.parametrize("method", SAFE_METHODS)
def test_any_start_climbs_to_the_maximum(method, rng):
    for _ in range(25):
        X, y = MODELS["poisson"].data(rng, 60).values()
        start = rng.standard_normal(4) * 10 ** rng.uniform(-1, 3)
        fit = lbcore.fit_poisson(X, y, method=method, start=start, trace=True)
        etas = fit.trace.params @ synthetic.with_ones(X).T
        with np.errstate(over="ignore"):
            values = np.sum(y * etas - np.exp(etas), axis=1)
        assert np.all(values[1:] >= values[:-1] - 1e-12 * np.abs(values[:-1]))
        assert_at_maximum(fit, X, y)


def test_adaptive_bounds_take_the_published_step():
    y, start = np.array([3.0, 5.0, 10.0]), 0.5
    slope, here = y.sum() - 3 * np.exp(start), 3 * np.exp(start)
    newton = slope / here
    there = 3 * np.exp(start + newton)
    third = (there - here) / newton
    steps = {
        "newton-plain": newton,
        "alb": slope / there,
        "calb": (np.sqrt(here**2 + 2 * slope * third) - here) / third,
    }
    for method, step in steps.items():
        fit = lbcore.fit_poisson(np.empty((3, 0)), y, method=method, start=[start], trace=True)
        assert fit.trace.params[1, 0] == pytest.approx(start + step, rel=1e-12)
        assert fit.params[0] == pytest.approx(np.log(6))


@pytest.mark.parametrize("method", SAFE_METHODS)
def test_a_column_spread_over_thousands(method, rng):
    x = np.linspace(1, 4000, 300)
    y = rng.poisson(np.exp(-1 + x / 400))
    assert_at_maximum(lbcore.fit_poisson(x, y, method=method, start=[0, 0]), x, y)


def test_a_saturated_table_raises_no_alarm():
    y = np.array([1, 7, 2000, 3])
    fit = lbcore.fit_poisson(np.eye(4)[:, 1:], y)
    assert_allclose(fit.predict(np.eye(4)[:, 1:]), y, rtol=1e-5)
    assert fit.deviance == pytest.approx(0, abs=1e-8)
    assert np.isnan(fit.dispersion)


def test_a_level_with_only_zeros_is_named(rng):
    X, y = MODELS["poisson"].data(rng).values()
    flag = np.arange(len(y)) < 6
    with pytest.warns(lbcore.SeparationWarning, match="'x3'.*l2"):
        fit = lbcore.fit_poisson(np.column_stack([X, flag]), y * ~flag)
    rest = lbcore.fit_poisson(X[6:], y[6:])
    assert (fit.status, fit.infinite) == ("separated", ("x3",))
    assert_within_errors(fit.params[:4], rest.params, rest.se)


@pytest.mark.filterwarnings("ignore::lbcore.SeparationWarning", "ignore::lbcore.AliasWarning")
def test_the_verdict_agrees_with_a_linear_program(rng):
    verdicts = []
    for trial in range(300):
        shape = rng.integers(6, 16), rng.integers(1, 5)
        X = rng.integers(0, 2, shape) if trial % 2 else rng.standard_normal(shape)
        y = rng.poisson(0.4, len(X))
        if y.any():
            design = synthetic.with_ones(X)
            separated = separation.separable_rows(-design[y == 0], design[y > 0]).any()
            fit = lbcore.fit_poisson(X, y, cov=None)
            assert fit.status == ("separated" if separated else "converged")
            verdicts.append(separated)
    assert 0.2 < np.mean(verdicts) < 0.8


def test_tall_data_with_a_long_tail(rng):
    X = synthetic.columns(rng, 60_000, 40)
    y = rng.poisson(np.exp(synthetic.predictor(rng, X, signal=2)))
    for cov in ("auto", None):
        fit = lbcore.fit_poisson(X, y, cov=cov)
        assert_at_maximum(fit, X, y)
        mean = fit.predict(X)
        assert fit.dispersion == pytest.approx(np.sum((y - mean) ** 2 / mean) / (60_000 - 41))


def test_exposure_is_an_offset_that_may_be_zero(rng):
    X, y = MODELS["poisson"].data(rng).values()
    exposure = rng.uniform(1, 3, len(y))
    exposure[0] = y[0] = 0
    fit = lbcore.fit_poisson(X, y, exposure=exposure)
    assert_same_fit(fit, lbcore.fit_poisson(X[1:], y[1:], offset=np.log(exposure[1:])))
    assert fit.predict(X, exposure=exposure)[0] == 0
    with pytest.raises(lbcore.InputError, match="fitted with exposure"):
        fit.predict(X)
    with pytest.raises(lbcore.InputError, match="exposure is -1"):
        fit.predict(X, exposure=-1)


@pytest.mark.parametrize(
    ("y", "options", "message"),
    [
        ([0, 0, 0], {}, "no events"),
        ([1, -2, 0], {}, "row 1.*negative"),
        ([1, 2, 0], {"exposure": [1, 0, 1]}, "row 1.*exposure is 0"),
        ([1, 2, 0], {"exposure": [1, -1, 1]}, "exposure is -1"),
        ([1, 2, 0], {"method": "lb"}, "method must be"),
    ],
)
def test_bad_counts_are_refused(y, options, message):
    with pytest.raises(lbcore.InputError, match=message):
        lbcore.fit_poisson([1, 2, 3], y, **options)


@pytest.mark.parametrize("convert", [np.asarray, lambda X: da.from_array(X, (20, -1))])
@pytest.mark.parametrize(("scale", "slope"), [(1e12, 0.1), (1e15, 0.1), (1e5, 6)])
def test_huge_counts_lose_no_digits(scale, slope, convert, rng):
    X = rng.normal(size=(50, 1))
    y = rng.poisson(scale * np.exp(slope * X[:, 0]))
    fit = lbcore.fit_poisson(convert(X), y)

    def loglik(means):
        pairs = zip(map(mpmath.mpf, y.tolist()), means, strict=True)
        return sum((k and k * mpmath.log(m)) - m - mpmath.loggamma(k + 1) for k, m in pairs)

    with mpmath.workdps(50):
        reached = loglik([mpmath.exp(mpmath.fdot(fit.params, (1, x))) for x in X[:, 0]])
        deviance, null = 2 * (loglik(y.tolist()) - reached), loglik([mpmath.mpf(y.mean())] * 50)
    assert fit.converged
    assert_allclose([fit.loglik, fit.deviance], [float(reached), float(deviance)], rtol=1e-6)
    assert fit.null_loglik == pytest.approx(float(null), rel=1e-12)
