"""The vector functions and row kernels against mpmath, on every instruction set of the machine."""

import math

import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from support.process import run_python

from lbcore._api import config as _config
from lbcore._core.scoring import elementwise

INF, NAN = math.inf, math.nan
FAMILIES = ["logistic", "probit", "poisson"]


@pytest.fixture(autouse=True)
def _enough_digits():
    with mp.workdps(60):
        yield


def spread(*ranges, count=120):
    rng = np.random.default_rng(1)
    return np.concatenate([rng.uniform(low, high, count) for low, high in ranges])


def magnitudes(low, high):
    return 10 ** spread((low, high))


def both_signs(*parts):
    values = np.concatenate(parts)
    return np.concatenate([values, -values])


def worst_ulp(found, exact):
    errors = [abs(f - e) / math.ulp(float(e)) for f, e in zip(found.tolist(), exact, strict=True)]
    return np.max(np.array(errors, dtype=float))


def exact_erfcx(x):
    return mp.exp(x * x) * mp.erfc(x) if x < 1e12 else 1 / (x * mp.sqrt(mp.pi))


def exact_logistic_success(eta):
    miss = 1 / (1 + mp.exp(eta))
    return -mp.log1p(mp.exp(-eta)), miss, miss / (1 + mp.exp(-eta))


def exact_probit_success(eta):
    chance = mp.ncdf(eta)
    slope = mp.npdf(eta) / chance
    return mp.log(chance) if eta < 0 else mp.log1p(-mp.ncdf(-eta)), slope, slope * (slope + eta)


def exact_row(family, eta, y):
    eta, y = mp.mpf(eta), mp.mpf(y)
    if family == "poisson":
        return y * eta - mp.exp(eta), y - mp.exp(eta), mp.exp(eta)
    success = exact_logistic_success if family == "logistic" else exact_probit_success
    terms = zip(success(eta), success(-eta), (1, -1, 1), strict=True)
    return [y * won + sign * (1 - y) * lost for won, lost, sign in terms]


def rows(family, eta, y, weight=1.0):
    return getattr(elementwise, f"{family}_rows")(*np.broadcast_arrays(eta, y, weight))


# Name: the exact function, arguments, and the error allowed in ulp.
POINTWISE = {
    "exp": (mp.exp, [spread((-1, 1), (-750, 709.7), (-746, -705)), magnitudes(-320, 0)], 1.5),
    "log": (mp.log, [spread((0.4, 2.5), (0.94, 1.06)), magnitudes(-323, 308), [5e-324]], 3),
    "log1p": (
        mp.log1p,
        [spread((-1, 2), (-0.06, 0.06)), magnitudes(-323, 308), both_signs(magnitudes(-18, 0))],
        3,
    ),
    "erfcx": (exact_erfcx, [spread((0, 2), (0, 40)), magnitudes(-20, 12), [1e99, 1.7e308]], 6),
    "logistic_mean": (lambda x: 1 / (1 + mp.exp(-x)), [spread((-3, 3), (-750, 50))], 3),
    "probit_mean": (mp.ncdf, [spread((-3, 3), (-40, 10)), both_signs(magnitudes(-18, 0))], 8),
}


@pytest.mark.parametrize("name", POINTWISE)
def test_pointwise_accuracy(name):
    exact, parts, allowed = POINTWISE[name]
    x = np.concatenate(parts)
    assert worst_ulp(getattr(elementwise, name)(x), [exact(mp.mpf(v)) for v in x]) <= allowed


@pytest.mark.parametrize(
    ("name", "x", "expected"),
    [
        ("exp", [0, -INF, INF, NAN, 709.8, -746, 1e300, -1e300], [1, 0, INF, NAN, INF, 0, INF, 0]),
        ("log", [1, 0, -0.0, INF, NAN, -1, -INF, -5e-324], [0, -INF, -INF, INF] + [NAN] * 4),
        ("log1p", [0, 5e-324, -1, INF, NAN, -2, -INF], [0, 5e-324, -INF, INF, NAN, NAN, NAN]),
        ("erfcx", [INF, NAN], [0, NAN]),
        ("logistic_mean", [0, -INF, INF, NAN, -1e300, 1e300], [0.5, 0, 1, NAN, 0, 1]),
        ("probit_mean", [0, -INF, INF, NAN, -1e300, 1e300], [0.5, 0, 1, NAN, 0, 1]),
    ],
)
def test_pointwise_limits(name, x, expected):
    assert_array_equal(getattr(elementwise, name)(np.array(x)), expected)


@pytest.mark.parametrize("name", POINTWISE)
def test_a_result_ignores_its_position_and_neighbours(name):
    function = getattr(elementwise, name)
    x = np.concatenate([*POINTWISE[name][1], [NAN, INF, 0] * 9])
    np.random.default_rng(2).shuffle(x)
    assert_array_equal(function(x), [function(x[i : i + 1])[0] for i in range(len(x))])
    assert_array_equal(function(x[::-1]), function(x)[::-1])


@pytest.mark.parametrize("y", [0, 1])
@pytest.mark.parametrize(("family", "reach", "allowed"), [("logistic", 699, 5), ("probit", 37, 12)])
def test_binary_rows_keep_relative_accuracy(family, reach, allowed, y):
    wrong_side = (1 - 2 * y) * np.array([40, 80, 720, 1e4, 1e8, 2e9, 1e12])
    eta = both_signs(spread((0, 4), (0, reach), count=40), [0, 1e-200, 1e-9])
    eta = np.concatenate([eta, wrong_side if family == "probit" else []])
    with mp.workdps(90):
        values, residuals, curvatures = zip(*(exact_row(family, v, y) for v in eta), strict=True)
    _, residual, curvature = rows(family, eta, y)
    assert worst_ulp(residual, residuals) <= allowed
    assert worst_ulp(curvature, curvatures) <= allowed
    assert curvature.max() <= 1
    alone = np.array([rows(family, [v], y)[0] for v in eta])
    assert worst_ulp(alone, values) <= allowed
    in_company = np.array([rows(family, [v] * 16, y)[0] / 16 for v in eta])
    assert worst_ulp(in_company, values) <= 2 * allowed


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("weights", [[1], [2.5], [0, 1], [1] * 20 + [3], [0.1, 7, 1e3]])
def test_mixed_rows(family, weights):
    rng = np.random.default_rng(3)
    eta, y = rng.normal(0, 3, 12), np.array([0, 1] * 5 + [0.25, 0.9])
    y = y * 8 if family == "poisson" else y
    exact = np.array([exact_row(family, *row) for row in zip(eta, y, strict=True)], dtype=float)
    picks = np.concatenate([rng.integers(0, 10, 600), rng.integers(0, 12, 101)])
    weight = rng.choice(weights, len(picks))
    value, residual, curvature = rows(family, eta[picks], y[picks], weight)
    assert value == pytest.approx(math.fsum(weight * exact[picks, 0]), rel=1e-14)
    assert_allclose(residual, weight * exact[picks, 1], rtol=1e-13)
    assert_allclose(curvature, weight * exact[picks, 2], rtol=1e-14)


@pytest.mark.parametrize(("family", "loss"), [("logistic", 1e100), ("probit", 5e199)])
def test_far_tails(family, loss):
    eta = np.full(1000, 1e100)
    assert rows(family, eta, 0)[0] == pytest.approx(-1000 * loss, rel=1e-13)
    value, residual, curvature = rows(family, eta, 1)
    assert value == 0
    assert not residual.any()
    assert not curvature.any()


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("bad", [NAN, INF, -INF])
def test_a_non_finite_predictor_shows_in_the_value(family, bad):
    for y in (0, 0.5, 1):
        for weight in (0, 1):
            assert not math.isfinite(rows(family, [0.3] * 11 + [bad] + [-1] * 8, y, weight)[0])


def test_poisson_overflow():
    assert rows("poisson", [0, 710], 3)[0] == -INF
    assert rows("poisson", [0, 710], 3, [1, 0])[0] == -1
    assert rows("poisson", [-690], 0)[1][0] == pytest.approx(-math.exp(-690), rel=1e-15, abs=0)


def test_probit_expected_information():
    eta = both_signs(spread((0, 3), (0, 37), count=40), [0])
    exact = [2 * mp.npdf(v) ** 2 / (mp.ncdf(v) * mp.ncdf(-v)) for v in eta]
    assert worst_ulp(elementwise.probit_expected_rows(eta, np.full_like(eta, 2)), exact) <= 12
    assert not elementwise.probit_expected_rows(np.array([50, -1e200]), np.ones(2)).any()


def test_jaakkola_jordan_curvature():
    eta = both_signs(spread((0, 2), (0, 50)), magnitudes(-320, 300), [0, 1])
    exact = [mp.tanh(mp.mpf(v) / 2) / v if v else 0.5 for v in eta]
    assert worst_ulp(elementwise.jaakkola_jordan_rows(eta, np.full_like(eta, 2)), exact) <= 4


def test_log_factorial_sum():
    y = np.concatenate([np.arange(300), spread((0, 10), (0, 300)), magnitudes(-20, 300)])
    exact = np.array([float(mp.loggamma(mp.mpf(v) + 1)) for v in y])
    found = [elementwise.log_factorial_sum(np.array([v])) for v in y]
    assert_array_equal(found[:256], exact[:256])
    assert_allclose(found, exact, rtol=1e-15, atol=1e-14)
    picks = np.random.default_rng(4).integers(0, 540, 5003)
    for weight in (None, np.linspace(0, 3, len(picks))):
        expected = math.fsum(exact[picks] * (1 if weight is None else weight))
        assert elementwise.log_factorial_sum(y[picks], weight) == pytest.approx(expected, rel=1e-14)
    assert math.isnan(elementwise.log_factorial_sum(np.array([1, NAN])))


def test_empty_and_mismatched_arrays():
    empty = np.empty(0)
    assert elementwise.exp(empty).shape == (0,)
    assert elementwise.logistic_rows(empty, empty, empty)[0] == 0
    assert elementwise.log_factorial_sum(empty) == 0
    with pytest.raises(ValueError, match="shape"):
        elementwise.logistic_rows(np.zeros(9), np.zeros(8), np.zeros(9))


@pytest.mark.parametrize("name", _config.available_instruction_sets()[:-1])
def test_narrower_instruction_sets(name):
    arguments = ["-m", "pytest", "-q", __file__, "-k", "not narrower"]
    assert " passed" in run_python(*arguments, LBCORE_ISA=name, PYTEST_DISABLE_PLUGIN_AUTOLOAD="1")
