"""Ordinal regression: its numbers, its tails, its verdicts and its response."""

import warnings

import mpmath
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose
from reference import from_r
from reference.ordinal import cases
from scipy import sparse
from support import ordinal
from support.models import assert_same_fit, assert_within_errors
from support.ordinal import every_link
from support.separation import separable_rows, undetermined_columns
from support.served import assert_identical

import lbcore
from lbcore import InputError, fit_ordinal
from lbcore._core.objectives.thresholds import Thresholds
from lbcore._links import LINKS

GRADES = ["poor", "fair", "good"]


def problem(rng, n_rows=300, n_classes=4, link="logit", n_columns=3):
    X = rng.standard_normal((n_rows, n_columns))
    return X, ordinal.outcome(rng, X[:, :3] @ [1, -0.5, 0.2], n_classes, link)


@pytest.mark.parametrize("name", cases())
def test_against_clm(name):
    case, expected = dict(cases()[name]), from_r("ordinal")[name]
    cluster = case.pop("cluster", None)
    fit = fit_ordinal(**case, tol=1e-16)
    assert_within_errors(fit.params, expected["params"], expected["se"] / 100)
    assert_allclose(fit.se, expected["se"], rtol=1e-6)
    for key in ("loglik", "null_loglik", "aic"):
        assert_allclose(getattr(fit, key), expected[key], rtol=1e-10)
    if cluster is not None:
        assert_allclose(fit_ordinal(**case, cov="robust").se, expected["robust_se"], rtol=1e-5)
        clustered = fit_ordinal(**case, cluster=cluster)
        assert_allclose(clustered.se, expected["clustered_se"], rtol=1e-5)
    if "mean" in expected:
        assert_allclose(fit.predict(case["X"][:3]), expected["mean"], rtol=1e-6)
        limits = np.stack([expected["lower"], expected["upper"]], -1)
        assert_allclose(fit.predict_interval(case["X"][:3]), limits, rtol=1e-6)
    if "profile" in expected and case.pop("link") == "logit":
        limits = fit.profile_conf_int(**case, names=fit.names[-2:])
        assert_allclose(limits, expected["profile"][-2:], atol=1e-4)


@every_link
def test_two_classes_are_the_binary_model(link, rng):
    X, y = problem(rng, n_classes=2)
    fit = fit_ordinal(X, y, link=link)
    binary = lbcore.fit_glm(X, y == 0, family="binomial", link=link, cov="model")
    assert_within_errors(fit.params * [1, -1, -1, -1], binary.params, binary.se)
    assert_allclose(fit.se, binary.se, rtol=1e-5)
    assert_allclose([fit.loglik, fit.null_loglik], [binary.loglik, binary.null_loglik])


def exact_log_share(link, lower, upper):
    """From the tail that the class lies in."""
    if lower + upper > 0:
        tail = {"logit": lambda x: 1 / (1 + mpmath.exp(x)), "probit": lambda x: mpmath.ncdf(-x)}
        above = tail.get(link, lambda x: mpmath.exp(-mpmath.exp(x)))
        return mpmath.log(above(lower) - (above(upper) if upper < mpmath.inf else 0))
    tail = {"logit": lambda x: 1 / (1 + mpmath.exp(-x)), "probit": mpmath.ncdf}
    below = tail.get(link, lambda x: -mpmath.expm1(-mpmath.exp(x)))
    return mpmath.log(below(upper) - (below(lower) if lower > -mpmath.inf else 0))


@every_link
def test_tails_and_narrow_classes_keep_their_digits(link):
    thresholds = np.array([-3, -3 + 2.0**-40, -2.96875, 0, 2.0**-12, 0.125, 2])
    linear = np.array([-30, -4.5, -3, -0.0625, 0, 1, 8, 37, 50, 600])
    found = Thresholds(LINKS[link].kernels, thresholds).derivatives(linear)
    ends = [-mpmath.inf, *map(mpmath.mpf, thresholds), mpmath.inf]
    with mpmath.workdps(120):
        step = mpmath.mpf(10) ** -25
        for i, k in np.ndindex(found.shape[1:]):
            lower, upper = ends[k] - linear[i], ends[k + 1] - linear[i]
            at = [exact_log_share(link, lower - m, upper - m) for m in (-step, 0, step)]
            slope, bend = (at[2] - at[0]) / (2 * step), (2 * at[1] - at[0] - at[2]) / step**2
            by_upper = (exact_log_share(link, lower, upper - step**2) - at[1]) / step**2
            assert_allclose(found[0, i, k], float(at[1]), rtol=1e-13, atol=1e-60)
            assert_allclose(found[1, i, k], float(slope), rtol=1e-12, atol=1e-14)
            assert_allclose(found[2, i, k], float(by_upper), rtol=1e-11, atol=1e-50)
            assert_allclose(found[4, i, k], float(bend), rtol=1e-9, atol=1e-11)


@every_link
def test_probabilities_far_out_are_finite_and_sum_to_one(link, rng):
    X, y = rng.standard_normal((886, 1)), np.repeat([0, 1, 2, 3], [800, 80, 5, 1])
    fit = fit_ordinal(X, y, link=link)
    offset = np.array([-1e200, -1000, -30, 0, 30, 1000, 1e200])
    shares = fit.predict(np.zeros((7, 1)), offset=offset)
    assert_allclose(shares.sum(axis=1), 1, rtol=1e-14)
    assert fit.predict_class(np.zeros((7, 1)), offset=offset).tolist() == [0, 0, 0, 0, 3, 3, 3]
    assert not np.isnan(fit.predict_interval(np.zeros((7, 1)), offset=offset)).any()


@every_link
def test_a_wild_row_is_weighed_exactly(link, rng):
    X, y = problem(rng, 2000, link=link)
    X[0, 0], y[0] = -40, 2
    fit = fit_ordinal(X, y, link=link)
    assert_same_fit(fit, fit_ordinal(X, y, link=link, method="newton"))
    ends = fit.thresholds[1:] - X[0] @ fit.coef
    with mpmath.workdps(50):
        wild = float(exact_log_share(link, *map(mpmath.mpf, ends)))
    assert_allclose(fit.loglik, wild + ordinal.row_logliks(fit.params, X[1:], y[1:], link).sum())


@every_link
@pytest.mark.parametrize("method", ["auto", "newton"])
def test_every_step_gains_and_keeps_the_order(link, method, rng):
    X, y = problem(rng, n_classes=12, link=link)
    start = np.r_[np.geomspace(0.01, 3, 11) ** 2 - 6, 1, 1, -1]
    fit = fit_ordinal(X, y, link=link, method=method, start=start, trace=True)
    assert_same_fit(fit, fit_ordinal(X, y, link=link))
    assert (np.diff(fit.trace.params[:, :11]) > 0).all()
    assert (np.diff(fit.trace.objective) >= 0).all()


@every_link
def test_hundreds_of_classes(link, rng):
    X, y = problem(rng, 40_000, 300, link)
    y[y == 150] = np.where(np.arange(np.sum(y == 150)) < 1, 150, 151)  # a class of one row
    order = np.argsort(y, kind="stable")
    fit = fit_ordinal(X[order], y[order], link=link)
    assert fit.n_iter < 15
    assert_same_fit(fit, fit_ordinal(X, y, link=link, method="newton"))


def test_any_thread_count_gives_the_same_bits(rng):
    X, y = problem(rng, 30_000, 20)
    one, three = (fit_ordinal(X, y, cov="robust", threads=count) for count in (1, 3))
    assert_identical(one, three)
    assert_identical(one.predict(X, threads=1), one.predict(X, threads=3))


@every_link
def test_expected_information(link, rng):
    X, y = problem(rng, link=link)
    weights = rng.uniform(0.5, 2, len(y))
    fit = fit_ordinal(X, y, link=link, weights=weights, cov="expected")
    slopes = ordinal.jacobian(lambda params: ordinal.shares(params, X, link), fit.params)
    by_class = weights[:, None] / np.maximum(ordinal.shares(fit.params, X, link), 1e-12)
    information = np.einsum("ik,ikp,ikq->pq", by_class, slopes, slopes)
    assert_allclose(fit.cov, np.linalg.inv(information), rtol=1e-5, atol=1e-9)
    assert np.isfinite(fit.profile_conf_int(X, y, weights=weights, names="1|2")).all()


@every_link
def test_verdicts_against_a_linear_program(link, rng):
    verdicts, n_extra = [], 0
    for _ in range(40):
        n_rows, n_classes = rng.integers(8, 30), rng.integers(3, 6)
        X = np.column_stack([rng.integers(-2, 3, (n_rows, 2)), rng.random(n_rows) < 0.2])
        y = ordinal.outcome(rng, rng.choice([1, 4]) * X @ [1, 0.5, 2], n_classes)
        if np.linalg.matrix_rank(np.c_[np.ones(n_rows), X]) < 4:
            continue
        with warnings.catch_warnings(action="ignore", category=lbcore.SeparationWarning):
            fit = fit_ordinal(X, y, link=link)
        signed = ordinal.signed_rows(X, y)
        assert fit.status == ("separated" if separable_rows(signed).any() else "converged")
        free = set(np.array(fit.names)[undetermined_columns(signed)])
        assert free <= set(fit.infinite)
        n_extra += len(fit.infinite) - len(free)  # these rest on saturated rows, but are finite
        verdicts.append(fit.converged)
    assert 5 < sum(verdicts) < len(verdicts) - 5
    assert n_extra <= 2


def test_a_flag_in_the_top_class_leaves_the_other_estimates_right(rng):
    X, y = problem(rng)
    flag = np.isin(np.arange(len(y)), np.flatnonzero(y == 3)[:6])
    with pytest.warns(lbcore.SeparationWarning, match="l2"):
        fit = fit_ordinal(np.c_[X, flag], y)
    rest = fit_ordinal(X[~flag], y[~flag])
    assert fit.infinite == ("x3",)
    assert_within_errors(fit.params[:-1], rest.params, rest.se)
    assert_allclose(fit.se[:-1], rest.se, rtol=1e-4)


@pytest.mark.parametrize("n_columns", [3, 400])
def test_under_a_lasso_only_the_separated_threshold_is_infinite(n_columns, rng):
    X, y = problem(rng, 100, n_columns=n_columns)
    with pytest.warns(lbcore.SeparationWarning):
        fit = fit_ordinal(np.c_[y == 3, X], y, l1=[0] + [5] * n_columns)
    assert fit.infinite == ("2|3", "x0")


def test_dependent_columns(rng):
    X, y = problem(rng)
    with pytest.warns(lbcore.AliasWarning):
        fit = fit_ordinal(np.c_[X, np.full(len(y), 7.0), X[:, 0] + 3], y)
    assert fit.aliased == ("x3", "x4")
    assert_allclose(fit.params[:-2], fit_ordinal(X, y).params, atol=1e-6)
    year = rng.integers(1990, 2025, len(y)).astype(float)[:, None]
    raw, tidy = (fit_ordinal(np.c_[X, t ** [1, 2, 3]], y) for t in (year, (year - 2007) / 10))
    assert_allclose(raw.loglik, tidy.loglik, atol=1e-6)
    assert_allclose(raw.se[3:6], tidy.se[3:6], rtol=1e-5)
    assert_allclose(np.diff(raw.thresholds), np.diff(tidy.thresholds), atol=1e-5)


@pytest.mark.parametrize(
    ("n_rows", "n_columns", "l1", "l2"),
    [(300, 8, 0, 5), (300, 8, 9, 1), (9000, 8, 90, 0), (60, 400, 3, 0), (60, 2600, 0, 40)],
)
def test_a_penalised_fit_is_optimal(n_rows, n_columns, l1, l2, rng):
    X, y = problem(rng, n_rows, n_columns=n_columns)
    fit = fit_ordinal(X, y, l1=l1, l2=l2, cov=None, tol=1e-14)
    linear, nothing = X @ fit.coef, np.empty((n_rows, 0))

    def logliks(params):
        return ordinal.row_logliks(params[:-1], nothing, y, offset=linear + params[-1])

    scores = ordinal.jacobian(logliks, np.append(fit.thresholds, 0))
    slopes = X.T @ scores[:, -1] - l2 * fit.coef
    excess = np.where(fit.coef == 0, abs(slopes) - l1, abs(slopes - l1 * np.sign(fit.coef)))
    assert fit.converged
    assert max(excess.max(), np.abs(scores.sum(axis=0)).max()) < 1e-4
    assert not l1 or 0 < np.count_nonzero(fit.coef) < n_columns


@pytest.mark.parametrize("options", [{}, {"cov": "HC1"}, {"cluster": np.arange(600) % 37}])
def test_factors_sparse_matrices_and_frequencies(options, rng):
    X, y = problem(rng, 600)
    frame = pd.DataFrame(X).assign(site=pd.Categorical(rng.integers(0, 30, 600)))
    dummies = np.array(pd.get_dummies(frame, drop_first=True), dtype=float)
    copies = rng.integers(1, 4, 600)
    rows = np.repeat(np.arange(600), copies)
    repeated = {key: value if key == "cov" else value[rows] for key, value in options.items()}
    expected = fit_ordinal(dummies[rows], y[rows], **repeated)
    for table in (frame, sparse.csr_array(dummies)):
        assert_same_fit(fit_ordinal(table, y, frequencies=copies, **options), expected)


ORDERED = {
    "pandas": lambda y: pd.Categorical.from_codes(y, GRADES, ordered=True),
    "unused": lambda y: pd.Categorical(np.take(GRADES, y), ["poor", "ok", *GRADES[1:]], True),
    "polars": lambda y: pl.Series(np.take(GRADES, y), dtype=pl.Enum(GRADES)),
    "pyarrow": lambda y: pa.DictionaryArray.from_arrays(y, GRADES, ordered=True),
    "halves": lambda y: y / 2 + 3,
}


@pytest.mark.parametrize("form", ORDERED)
def test_forms_of_the_response(form, rng):
    X, y = problem(rng, n_classes=3)
    fit = fit_ordinal(X, ORDERED[form](y))
    assert_same_fit(fit, fit_ordinal(X, y))
    assert fit.names[:2] == (
        ("3.0|3.5", "3.5|4.0") if form == "halves" else ("poor|fair", "fair|good")
    )
    assert_same_fit(
        fit_ordinal("y ~ .", dict(zip("abc", X.T, strict=True), y=ORDERED[form](y))), fit
    )


@pytest.mark.parametrize(
    "form", [list, np.array, pd.Categorical, lambda y: pl.Series(y, dtype=pl.Categorical)]
)
def test_text_with_no_order_is_refused(form, rng):
    X, y = problem(rng, n_classes=3)
    with pytest.raises(InputError, match=r"declares no order.*ordered=True"):
        fit_ordinal(X, form(np.take(GRADES, y).tolist()))


def test_mistakes_are_named(rng):
    X, y = problem(rng)
    table = {"x": X[:, 0], "0|1": X[:, 1], "y": y}
    for message, call in {
        "only one class": lambda: fit_ordinal(X, 0 * y),
        "link must be one of": lambda: fit_ordinal(X, y, link="log"),
        "do not rise": lambda: fit_ordinal(X, y, start=np.zeros(6)),
        r"must have shape \(6,\)": lambda: fit_ordinal(X, y, start=np.zeros(4)),
        "leverage": lambda: fit_ordinal(X, y, cov="HC3"),
        "cannot be left out": lambda: fit_ordinal("y ~ 0 + x", table),
        "both a threshold and": lambda: fit_ordinal({"0|1": X[:, 0]}, y),
        "round y": lambda: fit_ordinal(np.zeros(10**6), np.arange(10**6)),
    }.items():
        with pytest.raises(InputError, match=message):
            call()
