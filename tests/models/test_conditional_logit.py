"""The conditional logit: its likelihood, its verdicts and its inputs."""

import warnings

import mpmath
import numpy as np
import pandas as pd
import pytest
import scipy.sparse
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import brentq
from scipy.stats import nchypergeom_fisher
from support import separation
from support.matched import by_listing, sets_of, signed_rows, simulated
from support.models import assert_same_fit, take

import lbcore
from lbcore import InputError, fit_conditional_logit
from lbcore._core.design.assemble import assemble_design
from lbcore._core.objectives.conditional.logit import ConditionalLogit
from lbcore._core.runtime.threads import ThreadPool


def objective_of(data):
    design = assemble_design([data["X"]], len(data["X"]), False)
    codes = data["strata"].astype(np.int32)
    objective = ConditionalLogit(design, ThreadPool(1), y=data["y"], strata=codes)
    objective.prepare()
    return objective


@pytest.mark.parametrize("size", [0, 1, 30])
@pytest.mark.parametrize("one_case", [True, False])
def test_the_derivatives_are_those_of_listing_every_subset(one_case, size, rng):
    data = simulated(rng, rng.integers(1, 10, 120), 11, one_case=one_case)
    params, objective = size * rng.normal(size=11), objective_of(data)
    value, scores, information = by_listing(data["X"], sets_of(data["y"], data["strata"]), params)
    found = objective.derivatives(params)
    assert found[0] == pytest.approx(value, rel=1e-13)
    assert_allclose(found[1], scores.sum(axis=0), atol=1e-10)
    assert_allclose(found[2], information, atol=1e-10)
    assert np.linalg.eigvalsh(objective.bound() - information).min() > -1e-9


@pytest.mark.parametrize("n_cases", [1, 3])
def test_cases_that_are_all_but_certain_keep_their_digits(n_cases):
    x, slope = np.array([9.0, 8, 7, 5, 4, 3.5]), 40.0
    data = {"X": x[:, None], "y": 1.0 * (np.arange(6) < n_cases), "strata": np.zeros(6)}
    with mpmath.workdps(120):

        def loglik(b):
            sums = [1] + [0] * n_cases
            for value in x:
                sums[1:] = [sums[j + 1] + mpmath.exp(b * value) * sums[j] for j in range(n_cases)]
            return b * x[:n_cases].sum() - mpmath.log(sums[-1])

        value, first, second = map(float, mpmath.diffs(loglik, mpmath.mpf(slope), 2))
    found = objective_of(data).derivatives([slope])
    assert_allclose([found[0], found[1][0], found[2][0, 0]], [value, first, -second], rtol=1e-12)


@pytest.mark.parametrize("as_counts", [False, True])
def test_a_set_of_2000_with_500_cases_has_fishers_conditional_odds_ratio(as_counts):
    counts, x, y = np.array([400, 300, 100, 1200]), np.array([1.0, 1, 0, 0]), np.array([1, 0, 1, 0])
    if as_counts:
        fit = fit_conditional_logit(x, y, strata=[1] * 4, frequencies=counts, tol=1e-16)
    else:
        fit = fit_conditional_logit(
            x.repeat(counts), y.repeat(counts), strata=[1] * 2000, tol=1e-16
        )

    def exposed_cases(b):
        return nchypergeom_fisher(2000, 700, 500, np.exp(b))

    estimate = brentq(lambda b: exposed_cases(b).mean() - 400, 0, 5, xtol=1e-13)
    assert fit.params[0] == pytest.approx(estimate, rel=1e-7)
    assert fit.se[0] == pytest.approx(1 / exposed_cases(estimate).std(), rel=1e-6)
    assert fit.null_loglik == pytest.approx(-float(mpmath.log(mpmath.binomial(2000, 500))))


def test_linear_predictors_far_apart_do_not_overflow(rng):
    data = simulated(rng, [600], 2)
    value, gradient, hessian = objective_of(data).derivatives([1e5, 0])
    x, k = data["X"][:, 0], int(data["y"].sum())
    assert value == pytest.approx(1e5 * (x @ data["y"] - np.sort(x)[-k:].sum()), rel=1e-8)
    assert np.isfinite(gradient).all()
    assert np.isfinite(hessian).all()
    assert_same_fit(fit_conditional_logit(**data, start=[1e5, 0]), fit_conditional_logit(**data))


@pytest.mark.parametrize("cov", ["model", "robust", "HC1"])
def test_matched_pairs_are_a_logistic_regression_on_their_differences(cov, rng):
    data = simulated(rng, [2] * 300, one_case=True)
    X = data["X"][np.lexsort((data["y"], data["strata"]))]
    signs = rng.choice([-1, 1], 300)
    differences = (X[1::2] - X[::2]) * signs[:, None]
    logistic = lbcore.fit_logistic(differences, signs, intercept=False, cov=cov)
    assert_same_fit(fit_conditional_logit(**data, cov=cov), logistic)
    batch = lbcore.fit_many(
        "conditional_logit", data["X"], [data["y"]], strata=data["strata"], cov=cov
    )
    assert_same_fit(batch[0], logistic)


@pytest.mark.parametrize("one_case", [True, False])
def test_the_verdict_is_a_linear_programs(one_case, rng):
    n_separated = 0
    for _ in range(40):
        data = simulated(rng, rng.integers(3, 7, rng.integers(4, 12)), one_case=one_case, signal=3)
        data["X"][:, 1:] = data["X"][:, 1:] > (0, 1)
        signed = signed_rows(data["X"], sets_of(data["y"], data["strata"]))
        if np.linalg.matrix_rank(signed) < 3:
            continue
        with warnings.catch_warnings(action="ignore", category=lbcore.SeparationWarning):
            fit = fit_conditional_logit(**data)
        is_separated = separation.separable_rows(signed).any()
        assert fit.status == ("separated" if is_separated else "converged")
        free = separation.undetermined_columns(signed)
        assert {*fit.infinite} <= {*np.array(fit.names)[free]}
        assert bool(fit.infinite) == is_separated
        n_separated += is_separated
    assert 5 < n_separated < 35


@pytest.mark.parametrize("one_case", [True, False])
def test_a_flag_in_six_cases_is_infinite_and_the_rest_are_right(one_case, rng):
    data = simulated(rng, [5] * 200, one_case=one_case)
    flag = np.zeros(1000, bool)
    flag[np.flatnonzero(data["y"])[:6]] = True
    with pytest.warns(lbcore.SeparationWarning, match="'x3'.*l2="):
        fit = fit_conditional_logit(**data | {"X": np.column_stack([data["X"], flag])})
    assert fit.infinite == ("x3",)
    rest = fit_conditional_logit(**take(data, ~flag))
    assert_allclose(fit.params[:3], rest.params, atol=1e-5)
    assert_allclose(fit.se[:3], rest.se, rtol=1e-4)


@pytest.mark.parametrize("one_case", [True, False])
def test_what_a_sets_rows_share_drops_out(one_case, rng):
    data = simulated(rng, rng.integers(2, 7, 200), one_case=one_case)
    X, shared = data["X"], rng.normal(size=200)[data["strata"]]
    tidy = fit_conditional_logit(**data)
    stamps = X * [1e-6, 1e6, 1] + np.outer(1.7e9 + 1e7 * shared, [0, 0, 1])
    assert_allclose(
        fit_conditional_logit(**data | {"X": stamps}).params * [1e-6, 1e6, 1],
        tidy.params,
        rtol=1e-5,
    )
    rounded = (shared + X[:, 0]) - X[:, 0]
    wide = np.column_stack([X, shared, rounded, X[:, 0] + shared, np.ones(len(X))])
    with pytest.warns(lbcore.AliasWarning, match="constant within every set"):
        fit = fit_conditional_logit(**data | {"X": wide})
    assert fit.aliased == ("x3", "x4", "x5", "x6")
    assert_allclose(fit.params[:3], tidy.params, atol=1e-5)


def test_a_rare_column_in_tiny_units_is_not_taken_for_rounding(rng):
    data = simulated(rng, [5] * 2000)
    data["X"][:, 0] *= rng.random(10_000) < 0.005
    fit = fit_conditional_logit(**data | {"X": data["X"] * [1e-30, 1, 1]})
    assert_allclose(fit.se * [1e-30, 1, 1], fit_conditional_logit(**data).se, rtol=1e-4)


def test_sets_without_a_case_or_a_control_are_left_out_and_counted(rng):
    data = simulated(rng, [4] * 100, one_case=True)
    data["y"][data["strata"] < 7], data["y"][data["strata"] < 3] = 0, 1
    fit = fit_conditional_logit(**data)
    assert (fit.n_sets, fit.n_sets_dropped, fit.n_events) == (93, 7, 93 + 12)
    assert "93 (7 without a case or a control left out)" in str(fit.summary())
    assert_same_fit(fit, fit_conditional_logit(**take(data, data["strata"] >= 7)))


@pytest.mark.parametrize("one_case", [True, False])
def test_tall_data_in_any_order_on_any_threads(one_case, rng):
    sizes = np.append(rng.integers(1, 9, 6000), [255, 256, 257, 700])
    data = simulated(rng, rng.permutation(sizes), 4, one_case=one_case)
    fit = fit_conditional_logit(**data, threads=3)
    assert_array_equal(fit.cov, fit_conditional_logit(**data, threads=1).cov)
    ordered = take(data, np.argsort(data["strata"]))
    assert_same_fit(fit_conditional_logit(**ordered), fit)
    assert_same_fit(fit_conditional_logit(**take(ordered, slice(None, None, -1))), fit)
    parts = [take(data, data["strata"] % 13 == k) for k in range(13)]
    sums = [objective_of(part).derivatives(fit.params) for part in parts]
    assert fit.loglik == pytest.approx(sum(each[0] for each in sums), rel=1e-12)
    assert_allclose(np.linalg.inv(sum(each[2] for each in sums)), fit.cov, rtol=1e-9)


def test_labels_and_storage_do_not_matter(rng):
    data = simulated(rng, [6] * 150, 9)
    X, y, strata = data.values()
    fit = fit_conditional_logit(X, y, strata=strata)
    for labels in (
        strata * 10**12,
        strata - 50,
        strata / 7,
        strata.astype(np.uint8),
        [f"set {s}" for s in strata],
        pd.Categorical(strata, categories=range(200, -1, -1)),
        {"a": strata // 10, "b": strata % 10},
    ):
        assert_same_fit(fit_conditional_logit(X, y, strata=labels), fit)
    for table in (np.asfortranarray(X), pd.DataFrame(X), scipy.sparse.csr_array(X)):
        assert_same_fit(fit_conditional_logit(table, y, strata=strata), fit)
    words = np.where(y == 1, "case", "control")
    assert_same_fit(fit_conditional_logit(X, words, strata=strata, positive="case"), fit)


@pytest.mark.parametrize("one_case", [True, False])
def test_a_factor_with_many_levels_is_its_dummies(one_case, rng):
    data = simulated(rng, rng.integers(20, 60, 400), 2, one_case=one_case)
    frame = pd.DataFrame(data["X"], columns=["a", "b"])
    frame["level"] = pd.Categorical(rng.integers(0, 40, len(frame)))
    dummies = pd.get_dummies(frame, drop_first=True).to_numpy(float)
    assert_same_fit(*(fit_conditional_logit(**data | {"X": X}) for X in (frame, dummies)))


def test_weights_repeat_sets_and_frequencies_repeat_rows(rng):
    data = simulated(rng, rng.integers(2, 6, 100))
    copies = rng.integers(0, 4, len(data["y"]))
    repeated = take(data, np.arange(len(copies)).repeat(copies))
    for cov in ("model", "HC1"):
        fit = fit_conditional_logit(**data, frequencies=copies, cov=cov)
        other = fit_conditional_logit(**repeated, cov=cov)
        assert_same_fit(fit, other)
        assert (fit.n_obs, fit.n_events, fit.n_sets) == (other.n_obs, other.n_events, other.n_sets)
    is_even = data["strata"] % 2 == 0
    again = take(data | {"strata": data["strata"] + 100}, is_even)
    doubled = {key: np.concatenate([data[key], again[key]]) for key in data}
    fit, other = (
        fit_conditional_logit(**data, weights=1 + is_even),
        fit_conditional_logit(**doubled),
    )
    assert_same_fit(fit, other)
    assert fit.null_loglik == pytest.approx(other.null_loglik)


def test_sandwiches_are_made_of_the_sets_scores(rng):
    data = simulated(rng, rng.integers(2, 8, 90))
    X, y, strata = data.values()
    fit = fit_conditional_logit(**data, cov="robust")
    _, scores, information = by_listing(X, sets_of(y, strata), fit.params)
    bread, totals = np.linalg.inv(information), scores.reshape(30, 3, 3).sum(axis=1)
    assert_allclose(fit.cov, bread @ scores.T @ scores @ bread, rtol=1e-7)
    clustered = fit_conditional_logit(**data, cluster=strata // 3)
    assert_allclose(clustered.cov, bread @ totals.T @ totals @ bread, rtol=1e-7)


def test_incomplete_rows_leave_the_rest_of_their_sets(rng):
    data = simulated(rng, [5] * 60)
    holed = {"X": data["X"].copy(), "y": data["y"], "strata": data["strata"].astype(float)}
    holed["X"][4, 1] = holed["strata"][9] = np.nan
    fit = fit_conditional_logit(**holed, missing="drop")
    assert fit.n_dropped == 2
    assert_same_fit(fit, fit_conditional_logit(**take(data, ~np.isin(range(300), [4, 9]))))
    for name, message in (("X", "row 4, column 'x1'"), ("strata", "strata.*row 9")):
        with pytest.raises(InputError, match=message):
            fit_conditional_logit(**data | {name: holed[name]})


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"strata": None}, "pass each row's set as strata="),
        ({"strata": [1, 2, 3, 4]}, "no set has both a case and a control"),
        ({"y": [0, 0, 0, 0]}, "only one class"),
        ({"y": [0, 1, 2, 0]}, "needs two classes"),
        ({"weights": [1, 1, 1, 2]}, "weights is 2.0 in row 3, but its set's first row"),
        ({"cluster": [1, 2, 3, 3]}, "cluster divides a set in row 1"),
        ({"frequencies": [1, 1, 1e9, 1]}, "more than 10,000,000 rows"),
        ({"frequencies": [4e6, 4e6, 1, 1]}, "the exact likelihood needs .* GB of memory"),
        ({"cov": "HC3"}, "leverage"),
        ({"method": "jj"}, "method must be"),
    ],
)
def test_mistakes(changes, message):
    data = {"X": [1, 0, 0, 2], "y": [1, 0, 1, 0], "strata": [1, 1, 2, 2]}
    with pytest.raises(InputError, match=message):
        fit_conditional_logit(**data | changes)
