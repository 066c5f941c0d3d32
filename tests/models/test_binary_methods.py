"""Every safeguarded method climbs from any start, and ridge maximises what it says."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.linear_model import LogisticRegression
from support import binary, datasets, synthetic
from support.models import MODELS, assert_within_errors, binary_models

import lbcore

SAFE_METHODS = {
    "logistic": ["auto", "lb", "lb-scalar", "jj", "cubic", "newton"],
    "probit": ["auto", "lb", "lb-scalar", "newton"],
}
every_safe_method = pytest.mark.parametrize(
    ("link", "method"), [(link, method) for link in SAFE_METHODS for method in SAFE_METHODS[link]]
)


def wild_problem(rng, link):
    """Raw columns, uneven weights, an offset, perhaps a penalty, and a start far from home."""
    n_rows, n_columns = rng.integers(80, 200), rng.integers(1, 6)
    X = synthetic.columns(rng, n_rows, n_columns, raw=True) + rng.normal(0, 3, n_columns)
    data = {
        "X": X,
        "y": synthetic.binary_outcome(rng, X, link=link, signal=1),
        "weights": rng.lognormal(0, 1, n_rows),
        "offset": rng.normal(0, 0.5, n_rows),
        "l2": rng.choice([0, 0, 0.1, 10]),
    }
    return data, rng.standard_normal(n_columns + 1) * 10 ** rng.uniform(-2, 3)


@every_safe_method
@pytest.mark.filterwarnings("ignore::lbcore.ConvergenceWarning")
def test_the_trace_never_falls(link, method, rng):
    for _ in range(25):
        data, start = wild_problem(rng, link)
        trace = MODELS[link].fit(data, method=method, start=start, max_iter=40, trace=True).trace
        # Recomputed, so that a trace which only reports a rise cannot pass.
        etas = trace.params @ synthetic.with_ones(data["X"]).T + data["offset"]
        values = np.array([binary.loglik(link, eta, data["y"], data["weights"]) for eta in etas])
        values -= data["l2"] * np.sum(trace.params[:, 1:] ** 2, axis=1) / 2
        assert_allclose(trace.params[0], start, rtol=1e-9)
        assert_allclose(trace.objective, values, rtol=1e-9)
        assert np.all(np.diff(values) >= -1e-12 * np.abs(values[:-1]))
        assert values[-1] > values[0]


@binary_models
@pytest.mark.parametrize("method", ["auto", "newton"])
def test_wild_starts_reach_the_maximum(model, method, rng):
    for _ in range(50):
        data, start = wild_problem(rng, model.name)
        expected = binary.newton(model.name, **data)
        fit = model.fit(data, method=method, start=start)
        assert fit.converged
        assert_within_errors(fit.params, expected.params, expected.se)


@every_safe_method
@pytest.mark.parametrize("l2", [0, 7.0, [0, 3, 200]])
def test_every_method_finds_the_penalised_maximum(link, method, l2, rng):
    data = MODELS[link].data(rng) | {"weights": rng.uniform(1, 5, 200), "l2": l2}
    data["X"] = data["X"] * [0.5, 1, 2] + 0.5
    expected = binary.newton(link, **data)
    fit = MODELS[link].fit(data, method=method, max_iter=100_000)
    assert fit.converged
    assert_within_errors(fit.params, expected.params, expected.se)
    assert fit.loglik == pytest.approx(expected.loglik, abs=1e-3)


@binary_models
@pytest.mark.parametrize("method", ["auto", "lb"])
@pytest.mark.parametrize("tol", [1e-2, 1e-6])
def test_tol_is_the_gain_still_to_be_had(model, method, tol, rng):
    X = synthetic.columns(rng, 2000, 4)
    data = {"X": X, "y": synthetic.binary_outcome(rng, X, link=model.name, signal=2, intercept=-4)}
    fit = model.fit(data, method=method, tol=tol, max_iter=100_000)
    assert binary.newton(model.name, **data).loglik - fit.loglik < 1.5 * tol


@pytest.mark.parametrize("strength", [0.01, 1, 100])
def test_ridge_is_scikit_learns_model(strength):
    X, y = datasets.breast_cancer()
    peer = LogisticRegression(C=1 / strength, solver="newton-cholesky", tol=1e-12).fit(X, y)
    fit = lbcore.fit_logistic(X, y, l2=strength)
    assert fit.converged
    assert_within_errors(fit.params, np.r_[peer.intercept_, peer.coef_[0]], fit.se)


@pytest.mark.parametrize("method", ["jj", "cubic", "alb", "lb-extended"])
def test_probit_refuses_the_methods_of_other_models(method, rng):
    with pytest.raises(lbcore.InputError, match="method"):
        MODELS["probit"].fit(MODELS["probit"].data(rng), method=method)
