"""Multinomial regression: R's numbers, the named methods, and hard inputs."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from reference import from_r
from reference.multinomial import cases
from scipy.special import log_softmax, softmax
from sklearn.linear_model import LogisticRegression
from support import datasets, separation, synthetic
from support.models import MODELS, assert_same_fit, assert_within_errors

import lbcore


def row_scores(X, y, params):
    """Each row's gradient in the coefficients of all classes but the first."""
    design = synthetic.with_ones(X)
    residuals = np.eye(len(params))[y.astype(int)] - softmax(design @ params.T, axis=1)
    return np.einsum("ik,ij->ikj", residuals[:, 1:], design).reshape(len(X), -1)


def objective(X, y, params, l2=0):
    logs = log_softmax(synthetic.with_ones(X) @ params.T, axis=1)
    return logs[np.arange(len(y)), y.astype(int)].sum() - l2 * np.sum(params[:, 1:] ** 2) / 2


@pytest.mark.parametrize("name", cases())
def test_matches_vglm(name):
    case, r = cases()[name], from_r("multinomial")[name]
    fit = MODELS["multinomial"].fit(case)
    assert_within_errors(fit.params, r["params"], r["se"])
    assert_allclose(fit.se, r["se"], rtol=1e-4)
    assert_allclose([fit.loglik, fit.aic], [r["loglik"], r["aic"]], rtol=1e-9)
    offset = case["offset"][:4] if "offset" in case else None
    assert_allclose(fit.predict(case["X"][:4], offset=offset), r["mean"], rtol=1e-4)
    if "null_loglik" in r:
        assert_allclose(fit.null_loglik, r["null_loglik"], rtol=1e-9)


@pytest.mark.parametrize("options", [{}, {"cov": "robust"}, {"cluster": np.arange(200) // 3}])
def test_two_classes_are_logistic(options, rng):
    X, y = MODELS["logistic"].data(rng).values()
    two, one = lbcore.fit_multinomial(X, y, **options), lbcore.fit_logistic(X, y, **options)
    assert_within_errors(two.params[1], one.params, one.se)
    assert_allclose(two.cov[4:, 4:], one.cov, rtol=1e-4)
    assert_allclose([two.loglik, two.null_loglik, two.bic], [one.loglik, one.null_loglik, one.bic])


@pytest.mark.parametrize("size", [1, 7, 300])
def test_sandwich_by_its_definition(size, rng):
    X, y = MODELS["multinomial"].data(rng, 900).values()
    cluster = rng.permutation(900) // size
    fit = lbcore.fit_multinomial(X, y, cluster=cluster if size > 1 else None, cov="robust")
    totals = pd.DataFrame(row_scores(X, y, fit.params)).groupby(cluster).sum().to_numpy()
    bread = lbcore.fit_multinomial(X, y).cov[4:, 4:]
    assert_allclose(fit.cov[4:, 4:], bread @ totals.T @ totals @ bread, rtol=1e-6, atol=1e-12)


def test_the_reference_changes_the_coding_alone(rng):
    X, y = MODELS["multinomial"].data(rng).values()
    labels = np.array(["ash", "elm", "oak"])[y.astype(int)]
    offset = rng.normal(size=(200, 3))
    first = lbcore.fit_multinomial(X, labels, offset=offset)
    last = lbcore.fit_multinomial(X, labels, offset=offset, reference="oak")
    assert (last.classes, last.reference) == (("ash", "elm", "oak"), "oak")
    assert_allclose(last.params, first.params - first.params[2], atol=1e-5)
    assert_allclose(last.se[0], first.se[2], rtol=1e-5)
    likeliest = first.predict(X, offset=offset).argmax(axis=1)
    assert list(last.predict_class(X, offset=offset)) == [last.classes[k] for k in likeliest]
    counts = lbcore.fit_multinomial(X, pd.get_dummies(labels), offset=offset, reference="oak")
    assert counts.classes == last.classes
    assert_same_fit(counts, last)


@pytest.mark.parametrize("method", ["auto", "lb", "lb-scalar", "newton"])
def test_ridge_is_scikit_learns(method, rng):
    X, y = MODELS["multinomial"].data(rng).values()
    fit = lbcore.fit_multinomial(X, y, l2=4, method=method)
    peer = LogisticRegression(C=0.25, solver="newton-cg", tol=1e-12).fit(X, y)
    assert_allclose(fit.coef, peer.coef_, atol=1e-5)
    assert_allclose(fit.intercept, peer.intercept_, atol=1e-5)


@pytest.mark.filterwarnings("ignore::lbcore.ConvergenceWarning")
def test_the_bounds_take_bohnings_step(rng):
    X, y = MODELS["multinomial"].data(rng).values()
    design, start = synthetic.with_ones(X), np.zeros((3, 4))
    inverse = 2 * np.kron(np.eye(2) + 1, np.linalg.inv(design.T @ design))
    gradient = row_scores(X, y, start).sum(axis=0)
    steps = {"lb": inverse @ gradient, "lb-scalar": np.linalg.eigvalsh(inverse)[0] * gradient}
    for method, step in steps.items():
        fit = lbcore.fit_multinomial(X, y, method=method, start=start, max_iter=1)
        assert_allclose(fit.params[1:].ravel(), step, rtol=1e-10)


@pytest.mark.parametrize("method", ["auto", "lb", "lb-scalar", "newton"])
@pytest.mark.filterwarnings("ignore::lbcore.ConvergenceWarning")
def test_the_trace_never_falls(method, rng):
    for l2 in [0, 3] * 10:
        X, y = MODELS["multinomial"].data(rng, 80).values()
        start = rng.standard_normal((3, 4)) * 10 ** rng.uniform(-1, 3)
        fit = lbcore.fit_multinomial(
            X, y, l2=l2, method=method, start=start, max_iter=50, trace=True
        )
        values = np.array([objective(X, y, params, l2) for params in fit.trace.params])
        assert_allclose(fit.trace.objective, values, rtol=1e-9)
        assert np.all(np.diff(values) >= 1e-12 * values[:-1])
        assert fit.converged or method != "auto"


@pytest.mark.filterwarnings("ignore::lbcore.SeparationWarning", "ignore::lbcore.AliasWarning")
def test_the_verdict_agrees_with_a_linear_program(rng):
    verdicts = []
    for trial in range(200):
        shape = rng.integers(8, 24), rng.integers(1, 4)
        X = rng.integers(0, 3, shape) if trial % 2 else rng.standard_normal(shape)
        y = np.r_[0, 1, 2, rng.integers(0, 3, len(X) - 3)]
        contrasts = (np.eye(3)[y, None] - np.eye(3))[:, :, 1:]
        signed = np.einsum("ikc,ij->ikcj", contrasts, synthetic.with_ones(X))
        separated = separation.separable_rows(signed.reshape(3 * len(X), -1)).any()
        fit = lbcore.fit_multinomial(X, y, cov=None)
        assert fit.status == ("separated" if separated else "converged")
        verdicts.append(separated)
    assert 0.1 < np.mean(verdicts) < 0.9


@pytest.mark.parametrize(("n_rows", "n_columns", "n_classes"), [(30_000, 12, 5), (4000, 30, 40)])
def test_large_problems_reach_newtons_maximum(n_rows, n_columns, n_classes, rng):
    X = synthetic.columns(rng, n_rows, n_columns, raw=True)
    y = synthetic.class_outcome(rng, X, n_classes, signal=0.7)
    fit = lbcore.fit_multinomial(X, y, cov=None)
    exact = lbcore.fit_multinomial(X, y, cov="model", method="newton", start=fit.params)
    assert fit.converged
    assert_within_errors(fit.params, exact.params, exact.se)
    assert fit.loglik == pytest.approx(objective(X, y, fit.params))


def test_separation_is_found_without_the_hessian(rng):
    X = synthetic.columns(rng, 2000, 30)
    y = synthetic.class_outcome(rng, X, 25, signal=0.3)
    X[:, 4] = (y == 3) & (rng.random(2000) < 0.1)
    with pytest.warns(lbcore.SeparationWarning):
        assert lbcore.fit_multinomial(X, y, cov=None).infinite == ("x4",)


def test_tiny_classes_and_extreme_scores(rng):
    y = np.repeat([0, 1, 2, 3], [800, 80, 5, 1])
    x = rng.standard_normal(len(y))
    x[-1] = 0.1
    fit = lbcore.fit_multinomial(x, y)
    probabilities = fit.predict(np.array([-1e5, 0, 1e5]))
    assert fit.converged
    assert_allclose(probabilities.sum(axis=1), 1, rtol=1e-15)
    assert_allclose(fit.predict(x).sum(axis=0), [800, 80, 5, 1], rtol=1e-4)


def test_rows_without_counts_are_left_out():
    case = cases()["counts"]
    padded = {key: np.vstack([values, 0 * values[0]]) for key, values in case.items()}
    fit, other = (MODELS["multinomial"].fit(data) for data in (padded, case))
    assert_same_fit(fit, other)
    assert fit.n_obs == other.n_obs


@pytest.mark.parametrize(
    ("y", "options", "message"),
    [
        (["a", "a", "a"], {}, "only one class"),
        (["a", "b", "c"], {"reference": "d"}, "not a class"),
        ([[1, 0, 2], [1, 0, 2], [3, 0, 1]], {}, "no counts of class 1"),
        ([[1, 2], [1, -2], [3, 1]], {}, "row 1.*negative"),
        ([0, 1, 2], {"offset": [1, 2, 3]}, "column for each of the 3 classes"),
    ],
)
def test_bad_classes_are_refused(y, options, message):
    with pytest.raises(lbcore.InputError, match=message):
        lbcore.fit_multinomial([1, 2, 3], y, **options)


def test_a_fit_ends_when_saturated_columns_keep_a_slope():
    """Counts of up to 1e10 beside growth rates, and their products. The second look at aliases
    takes back what the separation test holds still."""
    frame = datasets.load("tidyr", "world_bank_pop")
    years = [str(year) for year in range(2000, 2008)]
    frame = frame.dropna(subset=years)
    X = datasets.design(frame, years)
    X = np.column_stack([X, *(a * b for a, b in combinations(X.T[:5], 2))])
    with pytest.warns((lbcore.SeparationWarning, lbcore.ConvergenceWarning)):
        assert not lbcore.fit_multinomial(X, frame["indicator"]).converged
