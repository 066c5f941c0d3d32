"""Every family's rows under every link, and the distributions of its tests, against mpmath."""

import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import xlogy

from lbcore._core.objectives import families
from lbcore._core.objectives.pairs import Pair
from lbcore._core.scoring.distributions import f_tail
from lbcore._links import GLM_LINKS, LINKS
from lbcore._results.inference import two_sided_quantile

MEANS = {
    "identity": lambda eta: eta,
    "log": mp.exp,
    "logit": lambda eta: 1 / (1 + mp.exp(-eta)),
    "probit": mp.ncdf,
    "cloglog": lambda eta: -mp.expm1(-mp.exp(eta)),
    "cauchit": lambda eta: 0.5 + mp.atan(eta) / mp.pi,
    "inverse": lambda eta: 1 / eta,
    "inverse_squared": lambda eta: 1 / mp.sqrt(eta),
    "sqrt": lambda eta: eta**2,
}
# Predictors that give means between 0 and 1, far into the tails.
PREDICTORS = {
    "identity": [1e-6, 0.3, 0.999],
    "log": [-40, -1, -1e-3],
    "logit": [-50, -0.5, 2, 40],
    "probit": [-12, -0.5, 2, 9],
    "cloglog": [-40, -0.5, 1, 4],
    "cauchit": [-1e6, -0.5, 2, 1e4],
    "inverse": [1.01, 3, 1e6],
    "inverse_squared": [1.01, 3, 1e6],
    "sqrt": [1e-4, 0.3, 0.99],
}


def xlog(x, ratio):
    return x * mp.log(ratio) if x else 0


def tweedie(power):
    p = mp.mpf(power)

    def loglik(y, m):
        if p == 1:
            return y - m - xlog(y, y / m)
        if p == 2:
            return 1 - y / m + mp.log(y / m)
        return (
            y * m ** (1 - p) / (1 - p) - m ** (2 - p) / (2 - p) - y ** (2 - p) / (1 - p) / (2 - p)
        )

    return families.tweedie(power), loglik, lambda m: m**p, [0, 0.2, 7][power >= 2 :]


def negative_binomial(theta):
    def loglik(y, m):
        return (y + theta) * mp.log((y + theta) / (m + theta)) - xlog(y, y / m)

    return families.negative_binomial(theta), loglik, lambda m: m + m * m / theta, [0, 2, 1e9]


# The family, a row's value, the variance function, and some responses.
FAMILIES = {
    "gaussian": (families.gaussian(), lambda y, m: -((y - m) ** 2) / 2, lambda m: 1, [-2, 0, 3]),
    "binomial": (
        families.binomial(),
        lambda y, m: xlog(y, m) + xlog(1 - y, 1 - m),
        lambda m: m * (1 - m),
        [0, 0.25, 1],
    ),
    "poisson": (families.poisson(), lambda y, m: xlog(y, m) - m, lambda m: m, [0, 2, 7]),
    **{f"power {power}": tweedie(power) for power in (1, 1.01, 1.5, 1.99, 2, 3, 4.5)},
    **{f"theta {theta}": negative_binomial(theta) for theta in (0.01, 2.5, 1e8)},
}


@pytest.mark.parametrize("link", GLM_LINKS)
@pytest.mark.parametrize("name", FAMILIES)
@mp.workdps(90)
def test_rows(name, link):
    family, loglik, variance, responses = FAMILIES[name]
    pair, mean = Pair(family, LINKS[link].kernels), MEANS[link]
    for eta in map(mp.mpf, PREDICTORS[link]):
        information = mp.diff(mean, eta) ** 2 / variance(mean(eta))
        for y in map(mp.mpf, responses):
            value, rows = pair.rows([float(eta)], [float(y)], [3.0], name != "poisson")
            exact = [float(3 * d) for d in mp.diffs(lambda t, y=y: loglik(y, mean(t)), eta, 2)]
            slope, curvature, expected = rows[:, 0]
            assert_allclose([value, slope], exact[:2], rtol=2e-11)
            assert expected == pytest.approx(float(3 * information), rel=1e-12, abs=0)
            # The curvature is a difference, whose terms are about as large as these.
            terms = expected + abs(slope) * (1 + 1 / abs(float(eta)))
            assert curvature == pytest.approx(-exact[2], rel=1e-11, abs=1e-12 * terms)


@pytest.mark.parametrize(
    ("family", "link"),
    [
        (families.binomial(), "logit"),
        (families.binomial(), "probit"),
        (families.poisson(), "log"),
        (families.tweedie(1.5), "log"),
        (families.tweedie(2), "log"),
        (families.negative_binomial(3), "log"),
        (families.gaussian(), "identity"),
    ],
)
def test_fused_kernels_agree_with_composed_ones(family, link, rng):
    eta = rng.uniform(0.1, 8, 250) * (1 if link == "identity" else rng.choice([-1, 1], 250))
    y, weights = rng.choice([0.1, 0.5, 1], 250), rng.integers(0, 4, 250)
    fused, composed = (
        Pair(family, LINKS[link].kernels, composes).rows(eta, y, weights)
        for composes in (False, True)
    )
    assert fused[0] == pytest.approx(composed[0], rel=1e-13)
    assert_allclose(fused[1], composed[1], rtol=1e-10, atol=1e-13)


@pytest.mark.parametrize(
    ("family", "left_out"),
    [
        (families.negative_binomial(3), lambda y: -xlogy(y, y)),
        (families.tweedie(1.2), lambda y: y**0.8 / 0.16),
    ],
)
def test_quick_kernels_leave_out_only_terms_in_y(family, left_out, rng):
    pair = Pair(family, LINKS["log"].kernels)
    eta, y, weights = rng.normal(2, 2, 250), rng.poisson(2, 250), rng.integers(0, 4, 250)
    quick, exact = (pair.rows(eta, y, weights, is_exact) for is_exact in (False, True))
    assert quick[0] + weights @ left_out(y) == pytest.approx(exact[0], rel=1e-13)
    assert_allclose(quick[1], exact[1], rtol=1e-12)


@pytest.mark.parametrize(
    ("name", "link", "eta"),
    [
        ("binomial", "log", 0.1),
        ("binomial", "identity", 1.0),
        ("poisson", "identity", 0.0),
        ("poisson", "sqrt", -1.0),
        ("power 2", "inverse", -1.0),
        ("power 3", "inverse_squared", 0.0),
        ("binomial", "cauchit", np.inf),
    ],
)
def test_there_is_no_value_outside_the_domain(name, link, eta):
    pair = Pair(FAMILIES[name][0], LINKS[link].kernels)
    assert np.isnan(pair.rows([eta], [1.0], [1.0])[0])
    assert pair.rows([eta], [1.0], [0.0])[0] == 0


@pytest.mark.parametrize("top", [1, 4, 300])
@pytest.mark.parametrize("bottom", [1, 2, 17, 5000, 10**6])
@mp.workdps(40)
def test_the_tail_of_f(top, bottom):
    for f in [1e-9, 0.3, 1, 1.3, 2.9, 3.1, *([40, 900] if top < 300 else [])]:
        x = mp.mpf(bottom) / (bottom + top * mp.mpf(f))
        a, b = mp.mpf(bottom) / 2, mp.mpf(top) / 2
        # As a series in 1 - x, with digits to spare for the subtraction.
        with mp.workdps(40 + int(top * f / 4) * (bottom > 17)):
            exact = 1 - mp.betainc(b, a, 0, 1 - x, regularized=True)
        assert f_tail(f, top, bottom) == pytest.approx(float(exact), rel=1e-9, abs=0)
    assert_allclose(f_tail([0, np.inf, np.nan, 1], top, [bottom] * 3 + [0]), [1, 0, np.nan, np.nan])


def test_students_quantiles_are_those_of_the_tables():
    found = [two_sided_quantile(0.95, df) for df in (1, 2, 10, 120)]
    assert_allclose(found, [12.706, 4.303, 2.228, 1.980], atol=5e-4)
