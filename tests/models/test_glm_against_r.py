"""Every family and link gives the numbers of R's glm, glm.nb and sandwich on real data."""

import functools

import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose
from reference import from_r
from reference.glm import problems
from scipy.special import ndtri
from support.models import assert_within_errors

import lbcore

R = from_r("glm")
every_case = pytest.mark.parametrize("case", R)
TWEEDIE = [case for case in R if case.startswith("tweedie")]


def cases_with(quantity):
    return pytest.mark.parametrize("case", [case for case in R if quantity in R[case]])


def fit_case(case, **options):
    return lbcore.fit_glm(**problems()[case] | {"cluster": None} | options)


default_fit = functools.cache(fit_case)


def assert_same_p_values(found, expected):
    """On the scale of z, so that p-values of 1e-200 are held to the same standard as the rest."""
    assert_allclose(ndtri(found / 2), ndtri(expected / 2), rtol=1e-4, atol=1e-4)


def predictions(case, method, rows):
    data = problems()[case]
    extras = {key: data[key][rows] for key in ("offset", "exposure") if key in data}
    return getattr(default_fit(case), method)(data["X"].iloc[rows], **extras)


def test_every_problem_has_a_reference():
    assert list(R) == list(problems())


@every_case
def test_estimates_and_errors(case):
    fit, r = default_fit(case), R[case]
    assert fit.converged
    assert_within_errors(fit.params, r["params"], r["se"])
    assert_allclose(fit.se, r["se"], rtol=1e-4)
    assert_same_p_values(fit.p_values, r["p_values"])


@every_case
def test_robust_errors(case):
    assert_allclose(fit_case(case, cov="robust").se, R[case]["se_robust"], rtol=1e-4)


@cases_with("se_cluster")
def test_clustered_errors(case):
    fit = fit_case(case, cluster=problems()[case]["cluster"])
    assert_allclose(fit.se, R[case]["se_cluster"], rtol=1e-4)


@every_case
def test_deviances_and_dispersion(case):
    fit, r = default_fit(case), R[case]
    # The likelihood is stationary in an estimated theta, but the deviances are not.
    tolerance = 1e-5 if "theta" in r else 1e-8
    assert_allclose(fit.deviance, r["deviance"], rtol=tolerance)
    assert_allclose(fit.null_deviance, r["null_deviance"], rtol=tolerance)
    assert_allclose(fit.dispersion, r["dispersion"], rtol=1e-5)


@pytest.mark.parametrize("case", [case for case in R if case not in TWEEDIE])
def test_likelihood_and_criteria(case):
    fit = default_fit(case)
    assert_allclose([fit.loglik, fit.aic, fit.bic], R[case]["criteria"], rtol=0, atol=1e-6)


@cases_with("theta")
def test_theta(case):
    fit, (theta, error) = default_fit(case), R[case]["theta"]
    assert_within_errors(fit.theta, theta, error)
    assert_allclose(fit.theta_se, error, rtol=1e-4)


@every_case
def test_predictions(case):
    assert_allclose(predictions(case, "predict", [0, -1]), R[case]["mean"], rtol=1e-4)
    assert_allclose(predictions(case, "predict_linear", [0, -1]), R[case]["linear"], rtol=1e-4)


@every_case
def test_dropping_the_last_column_is_judged_as_by_anova(case):
    smaller = fit_case(case, X=problems()[case]["X"].iloc[:, :-1])
    test, (statistic, df, p_value) = (
        default_fit(case).likelihood_ratio_test(smaller),
        R[case]["test"],
    )
    assert test.df == df
    assert test.statistic == pytest.approx(statistic, rel=1e-5)
    assert_same_p_values(test.p_value, p_value)


def tweedie_log_density(y, mean, power, dispersion):
    """From the definition: a Poisson number of gamma amounts. Powers 2 and 3 have closed forms."""
    y, mean, power, dispersion = map(mpmath.mpf, (y, mean, power, dispersion))

    def log_gamma_density(shape, scale):
        return shape * mpmath.log(y / scale) - y / scale - mpmath.loggamma(shape) - mpmath.log(y)

    if power == 2:
        return log_gamma_density(1 / dispersion, mean * dispersion)
    if power == 3:
        spread = mpmath.log(2 * mpmath.pi * dispersion * y**3)
        return -(spread + (y - mean) ** 2 / (dispersion * y * mean**2)) / 2
    rate = mean ** (2 - power) / (dispersion * (2 - power))
    if y == 0:
        return -rate
    shape, scale = (2 - power) / (power - 1), dispersion * (power - 1) * mean ** (power - 1)
    total, term, count = 0, 1, 0
    while term > 1e-18 * total:  # the terms rise to one peak and then fall
        count += 1
        log_chance = count * mpmath.log(rate) - rate - mpmath.loggamma(count + 1)
        term = mpmath.exp(log_chance + log_gamma_density(count * shape, scale))
        total += term
    return mpmath.log(total)


@pytest.mark.parametrize("case", TWEEDIE)
def test_tweedie_likelihood(case):
    """R's family has none, so the density is summed here."""
    fit, data = default_fit(case), problems()[case]
    y, power = data["y"], data["power"]
    if not (1 < power <= 2 or power == 3):
        assert np.isnan([fit.loglik, fit.aic, fit.bic]).all()
        return
    weights = data.get("weights", np.ones(len(y)))
    dispersion = R[case]["deviance"] / weights.sum()
    density = functools.cache(lambda *row: tweedie_log_density(*row, power, float(dispersion)))
    loglik = float(weights @ [*map(density, y, predictions(case, "predict", slice(None)))])
    criteria = -2 * loglik + (len(fit.params) + 1) * np.array([2, np.log(len(y))])
    assert_allclose([fit.loglik, fit.aic, fit.bic], [loglik, *criteria], rtol=0, atol=1e-6)
