"""The named methods take the published steps."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import binary, datasets, synthetic
from support.models import assert_within_errors

import lbcore

# Price cuts and coupons redeemed, which reproduce Table 2 of Böhning and Lindsay (1988).
COUPONS = {"X": [5, 10, 15, 20, 30], "y": [32, 51, 70, 103, 148], "trials": [200] * 5}
TABLE_2 = {
    "newton-plain": [
        (-1.902703, 0.094919, -585.904),
        (-2.173004, 0.108112, -584.384),
        (-2.185479, 0.108718, -584.382),
        (-2.185505, 0.108719, -584.382),
    ],
    "lb": [
        (-1.902703, 0.094919, -585.904),
        (-2.097746, 0.104455, -584.525),
        (-2.156343, 0.107305, -584.397),
        (-2.175623, 0.108240, -584.383),
    ],
}
# Maxwell's data, as used by de Leeuw in "Quadratic and Cubic Majorization".
MAXWELL = {"X": [1, 2, 3, 4, 5], "y": [6, 18, 19, 27, 25], "trials": [21, 49, 50, 59, 44]}


def fit_counts(data, **options):
    return lbcore.fit_logistic(data["X"], data["y"], trials=data["trials"], trace=True, **options)


@pytest.mark.parametrize("method", TABLE_2)
def test_table_2(method):
    trace = fit_counts(COUPONS, method=method, start=[0, 0]).trace
    table = np.array(TABLE_2[method])
    assert_allclose(trace.params[0], 0, atol=1e-14)
    assert trace.objective[0] == pytest.approx(1000 * np.log(0.5))
    assert_allclose(trace.params[1:5], table[:, :2], rtol=0, atol=5e-7)
    assert_allclose(trace.objective[1:5], table[:, 2], rtol=0, atol=5e-4)


def test_plain_newton_overshoots_as_computed():
    with pytest.warns(lbcore.ConvergenceWarning):
        trace = fit_counts(COUPONS, method="newton-plain", start=[0.15, 0.15]).trace
    assert_allclose(trace.params[1:3], [(1.608, -0.520), (-204.2, 37.0)], rtol=2e-3)


@pytest.mark.parametrize(
    ("data", "start", "maximum"),
    [(COUPONS, [0.15, 0.15], [-2.185505, 0.108719]), (MAXWELL, [1, 1], [-1.197123, 0.273666])],
)
def test_safe_methods_converge_where_plain_newton_diverges(data, start, maximum):
    with pytest.warns(lbcore.ConvergenceWarning):
        plain = fit_counts(data, method="newton-plain", start=start)
    assert (plain.status, plain.converged) == ("diverged", False)
    for method in ("lb", "newton", "auto"):
        fit = fit_counts(data, method=method, start=start)
        assert fit.converged
        assert_within_errors(fit.params, maximum, fit.se)


@pytest.mark.parametrize(
    ("method", "steps"),
    [("lb", [9, 33]), ("jj", [7, 9]), ("lb-scalar", [1717, 1910]), ("cubic", [32, 73])],
)
def test_maxwell_step_counts(method, steps):
    maximum = fit_counts(MAXWELL, method="newton", tol=1e-20).params
    assert_allclose(maximum, [-1.197123, 0.273666], rtol=0, atol=5e-7)
    for start, expected in zip(([1, 1], [10, 10]), steps, strict=True):
        fit = fit_counts(MAXWELL, method=method, start=start, tol=1e-16, max_iter=5000)
        distance = np.abs(fit.trace.params - maximum).max(axis=1)
        assert np.argmax(distance < 1e-6) == expected


@pytest.mark.parametrize(
    ("method", "rate"), [("lb", 0.1192), ("jj", 0.0811), ("lb-scalar", 0.9917)]
)
def test_maxwell_linear_rates(method, rate):
    fit = fit_counts(MAXWELL, method=method, start=[1, 1], tol=1e-16, max_iter=5000)
    lengths = np.linalg.norm(np.diff(fit.trace.params, axis=0), axis=1)
    assert lengths[-2] / lengths[-3] == pytest.approx(rate, abs=1e-4)


def test_probit_bound_step_is_least_squares_on_the_scores(rng):
    X = synthetic.columns(rng, 80, 3)
    y = synthetic.binary_outcome(rng, X, link="probit")
    trace = lbcore.fit_probit(X, y, method="lb", start=[1, -1, 2, 0], trace=True).trace
    design = synthetic.with_ones(X)
    for before, after in zip(trace.params[:5], trace.params[1:6], strict=True):
        scores, _ = binary.derivatives("probit", design @ before, y)
        assert_allclose(after - before, np.linalg.lstsq(design, scores, rcond=None)[0], rtol=1e-8)


@pytest.mark.parametrize("method", ["auto", "newton"])
def test_breast_cancer_has_a_maximum_on_20_columns(method):
    X, y = datasets.breast_cancer()
    expected = binary.newton("logistic", X[:, :20], y)
    fit = lbcore.fit_logistic(X[:, :20], y, method=method)
    assert fit.converged
    assert_within_errors(fit.params, expected.params, expected.se)
    assert_allclose(fit.se, expected.se, rtol=1e-4)


def test_breast_cancer_is_too_steep_for_the_plain_bound():
    X, y = datasets.breast_cancer()
    with pytest.warns(lbcore.ConvergenceWarning):
        fit = lbcore.fit_logistic(X[:, :20], y, method="lb", max_iter=2999)
    assert (fit.status, fit.n_iter) == ("max_iter", 2999)
    assert fit.loglik < binary.newton("logistic", X[:, :20], y).loglik - 1e-6


@pytest.mark.parametrize("cov", ["auto", None])
@pytest.mark.parametrize("method", ["auto", "newton"])
@pytest.mark.parametrize("fit_binary", [lbcore.fit_logistic, lbcore.fit_probit])
def test_breast_cancer_is_completely_separated_on_30_columns(fit_binary, method, cov):
    X, y = datasets.breast_cancer()
    with pytest.warns(lbcore.SeparationWarning):
        fit = fit_binary(X, y, method=method, cov=cov)
    assert fit.status == "separated"
    assert fit.infinite
    assert np.array_equal(fit.predict_class(X), y)
