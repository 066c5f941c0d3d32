"""What keeps matched sets whole: scoring, batches, folds and partitions."""

import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.special import expit, logit, softmax
from scipy.stats import norm
from support.batches import assert_equals_single
from support.matched import by_listing, sets_of, simulated
from support.models import assert_same_fit, take
from support.partitions import synchronous  # noqa: F401

import lbcore
from lbcore import InputError, fit_conditional_logit

NAME, FORMULA = "conditional_logit", "y ~ a + log(b) * kind + strata(strata)"


@pytest.fixture
def data(rng):
    return simulated(rng, rng.integers(1, 8, 150))


@pytest.fixture
def frame(data):
    a, b, c = data["X"].T
    columns = {"a": a, "b": np.exp(b), "kind": np.where(c > 0, "p", "q")}
    return pd.DataFrame(columns | {"y": data["y"], "strata": [f"s{s}" for s in data["strata"]]})


def loglik(data, params):
    return by_listing(data["X"], sets_of(data["y"], data["strata"]), params)[0]


def test_predictions_are_each_sets_softmax(data):
    fit, (X, _, strata) = fit_conditional_logit(**data), data.values()
    found = fit.predict(X, strata=strata + 0.5)
    for rows, _ in sets_of(data["y"], strata):
        assert_allclose(found[rows], softmax(X[rows] @ fit.params))
    assert_allclose(
        fit.predict(1000 * X, strata="all"), softmax(1000 * X @ fit.params), atol=1e-300
    )
    assert fit.predict(X[:1], strata=[7]) == 1
    assert fit.predict(X[:0], strata=[]).shape == (0,)
    assert fit.predict_interval(X[:0], strata=[]).shape == (0, 2)
    with pytest.raises(InputError, match="pass strata="):
        fit.predict(X)


def test_an_incomplete_row_leaves_only_its_own_set_without_predictions(data):
    fit, X = fit_conditional_logit(**data), data["X"][:6].copy()
    X[0, 0], labels = np.nan, ["a", "b", "a", "b", None, "c"]
    for method in (fit.predict, fit.predict_interval):
        is_blank = np.isnan(method(X, strata=labels, missing="nan")).reshape(6, -1)
        assert (is_blank.T == [True, False, True, False, True, False]).all()
    with pytest.raises(InputError, match=r"strata.*row 3"):
        fit.predict(X[1:], strata=labels[1:])


def test_intervals_are_the_delta_methods_on_the_log_odds(data):
    fit, X = fit_conditional_logit(**data), data["X"][:4]

    def log_odds(params):
        return logit(softmax(X @ params))

    slopes = [log_odds(fit.params + h) - log_odds(fit.params - h) for h in 1e-6 * np.eye(3)]
    errors = np.sqrt(np.einsum("ji,jk,ki->i", slopes, fit.cov, slopes)) / 2e-6
    expected = expit(log_odds(fit.params)[:, None] + np.outer(errors, norm.ppf([0.05, 0.95])))
    limits = fit.predict_interval(data["X"][:5], strata=[1, 1, 1, 1, 2], level=0.9)
    assert_allclose(limits, [*expected, [1, 1]], rtol=1e-7)


def test_response_residuals_are_the_slopes_in_each_rows_offset(data):
    fit = fit_conditional_logit(**data)
    some = take(data, data["strata"] < 12)
    offset = some["X"] @ fit.params
    sets, size = sets_of(some["y"], some["strata"]), len(offset)
    slopes = by_listing(np.eye(size), sets, np.zeros(size), offset)[1].sum(axis=0)
    residuals = fit.residuals(**some, kind="response", weights=1.0 + some["strata"])
    assert_allclose(residuals, slopes, atol=1e-12)


def test_the_likelihood_falls_by_the_cutoff_at_a_profiles_ends(data):
    fit = fit_conditional_logit(**data)
    X = data["X"]
    for end in fit.profile_conf_int(**data, names="x0")[0]:
        held = fit_conditional_logit(**data | {"X": X[:, 1:]}, offset=end * X[:, 0])
        assert 2 * (fit.loglik - held.loglik) == pytest.approx(norm.ppf(0.975) ** 2, rel=1e-5)


def test_a_formula_finds_its_sets_again(frame, tmp_path):
    fit = fit_conditional_logit(FORMULA, frame)
    fit.save(tmp_path / "model.json")
    fit = lbcore.load(tmp_path / "model.json")
    assert_allclose(pd.Series(fit.predict(frame)).groupby(frame["strata"]).sum(), 1)
    assert_allclose(fit.residuals(frame), fit.residuals(frame, frame["y"], strata="strata"))
    assert_allclose(fit.contributions(frame).sum(axis=1), fit.predict_linear(frame))
    null = fit_conditional_logit("y ~ strata(strata)", frame)
    assert null.loglik == pytest.approx(fit.null_loglik)
    assert fit.likelihood_ratio_test(null).df == 4
    with pytest.raises(InputError, match="add 'strata' to X"):
        fit.predict(frame.drop(columns="strata"))
    for refused in (fit.marginal_effects, fit.plot_calibration):
        with pytest.raises(InputError, match="depends on the rest of its set"):
            refused(frame)


def test_groups_that_use_the_same_labels_have_sets_of_their_own(data, rng):
    X, y, strata = data.values()
    groups, labels = strata % 3, strata // 3
    y[groups == 2] = labels[groups == 2] % 2
    weights = rng.uniform(1, 2, 150)[strata]
    with pytest.warns(lbcore.ConvergenceWarning):
        fits = lbcore.fit_many(
            NAME, X, y, groups=groups, strata=labels, weights=weights, cluster=strata // 6
        )
    assert fits.status.tolist() == ["converged", "converged", "invalid"]
    found = fits.predict(X, groups=groups, strata=labels, unseen="nan")
    assert np.isnan(found[groups == 2]).all()
    for group in (0, 1):
        own = take(data | {"weights": weights, "cluster": strata // 6}, groups == group)
        single = fit_conditional_logit(**own)
        assert_equals_single(fits[group], single)
        assert fits[group].n_sets == single.n_sets
        expected = single.predict(own["X"], strata=own["strata"])
        assert_allclose(found[groups == group], expected, atol=1e-5)


def test_a_saved_batch_scores_each_groups_sets(rng, tmp_path):
    data = simulated(rng, [4] * 80, 1, one_case=True)
    table = {
        "x": data["X"][:, 0],
        "y": data["y"],
        "s": data["strata"] // 2,
        "g": data["strata"] % 2,
    }
    lbcore.fit_many(NAME, "y ~ x + strata(s)", table, groups="g").save(tmp_path / "batch.json")
    fits = lbcore.load(tmp_path / "batch.json")
    assert (fits[1].n_sets, fits[1].n_sets_dropped) == (40, 0)
    assert_allclose(np.bincount(data["strata"], fits.predict(table, groups="g")), 1)


def test_many_responses_on_one_table(data, rng):
    responses = np.array([data["y"], rng.permutation(data["y"]), 1 - data["y"]])
    fits = lbcore.fit_many(NAME, data["X"], responses, strata=data["strata"], cov="robust")
    for fit, y in zip(fits, responses, strict=True):
        assert_equals_single(fit, fit_conditional_logit(**data | {"y": y}, cov="robust"))


@pytest.mark.parametrize("cov", ["model", "robust"])
def test_a_screen_drops_each_candidates_own_missing_rows(data, cov, rng):
    X, y, strata = data.values()
    candidates = rng.normal(size=(len(y), 4))
    candidates[::9, 1], candidates[:, 2] = np.nan, strata
    options = {"strata": strata, "missing": "drop", "cov": cov}
    with pytest.warns(lbcore.ConvergenceWarning):
        fits = lbcore.fit_screen(NAME, X, y, candidates, **options)
    assert fits.status[2] == "invalid"
    for j in (0, 1, 3):
        single = fit_conditional_logit(np.column_stack([X, candidates[:, j]]), y, **options)
        assert_equals_single(fits[j], single)


def test_folds_hold_out_whole_sets(data):
    X, y, strata = data.values()
    options = {"strata": strata, "penalties": [4.0], "tol": 1e-14}
    path, total = lbcore.fit_path(NAME, X, y, cv=strata % 3, **options), 0
    for k in range(3):
        is_kept = strata % 3 != k
        fit = fit_conditional_logit(**take(data, is_kept), l1=4 * is_kept.mean(), tol=1e-14)
        total -= loglik(take(data, ~is_kept), fit.params)
    assert path.cv_loss[0] == pytest.approx(total / len(y), rel=1e-6)
    dealt = lbcore.fit_path(NAME, X, y, cv=10, **options | {"penalties": [1e9]})
    assert dealt.cv_loss[0] == pytest.approx(-loglik(data, np.zeros(3)) / len(y))
    with pytest.raises(InputError, match="cv splits a set"):
        lbcore.fit_path(NAME, X, y, cv=np.arange(len(y)) % 3, **options)


def test_a_wide_lasso_meets_its_conditions(rng):
    data = simulated(rng, [5] * 60, 400, signal=3)
    fit = fit_conditional_logit(**data, l1=6, tol=1e-14)
    slopes = by_listing(data["X"], sets_of(data["y"], data["strata"]), fit.params)[1].sum(axis=0)
    is_in = fit.params != 0
    assert fit.converged
    assert is_in.sum() > 10
    assert np.abs(slopes).max() < 6 + 1e-4
    assert_allclose(slopes[is_in], 6 * np.sign(fit.params[is_in]), atol=1e-4)


def test_a_ridge_with_thousands_of_columns_is_at_its_maximum(rng):
    data = simulated(rng, [4] * 40, 2600)
    fit = fit_conditional_logit(**data, l2=100)
    sets = sets_of(data["y"], data["strata"])
    slopes = by_listing(np.eye(160), sets, np.zeros(160), data["X"] @ fit.params)[1].sum(axis=0)
    assert fit.converged
    assert_allclose(slopes @ data["X"], 100 * fit.params, atol=1e-3)


@pytest.mark.parametrize("is_sorted", [False, True])
def test_sets_may_span_partitions(data, is_sorted, rng):
    data = take(data, np.argsort(data["strata"])) if is_sorted else data
    data |= {"offset": rng.normal(size=len(data["y"])), "cluster": data["strata"] // 4}
    data |= {"weights": 1.0 * (data["strata"] % 5)}
    chunks = (100, 0, 1, 200, len(data["y"]) - 301)
    lazy = {key: da.from_array(v, (chunks, -1)[: v.ndim]) for key, v in data.items()}
    fit, expected = fit_conditional_logit(**lazy), fit_conditional_logit(**data)
    assert_same_fit(fit, expected)
    for name in ("null_loglik", "n_obs", "n_events", "n_sets", "n_sets_dropped"):
        assert getattr(fit, name) == pytest.approx(getattr(expected, name))


def test_a_formula_on_partitions(frame):
    frame["half"] = np.arange(len(frame)) % 2
    frame.loc[::50, "strata"] = None
    lazy, options = dd.from_pandas(frame, npartitions=3), {"missing": "drop", "cov": "HC1"}
    for formula in (FORMULA, "y ~ a + strata(strata, half)"):
        fit = fit_conditional_logit(formula, lazy, **options)
        assert_same_fit(fit, fit_conditional_logit(formula, frame, **options))
    with pytest.raises(InputError, match="in a row, but its set's first row"):
        fit_conditional_logit(FORMULA, lazy, weights="b", missing="drop")
