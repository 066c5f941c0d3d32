"""Each candidate's fit is the single fit with that column added."""

import tracemalloc
from contextlib import nullcontext

import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy import optimize, sparse, special, stats
from support.batches import assert_columns_match_fits, assert_equals_single, extras, quietly, screen
from support.models import MODELS
from support.served import assert_identical

import lbcore
from lbcore import ConvergenceWarning, InputError

NAMES = ["logistic", "probit", "poisson", "cox"]
screened_models = pytest.mark.parametrize("model", [MODELS[name] for name in NAMES], ids=NAMES)
LOGISTIC = MODELS["logistic"]


def case(model, rng, n_rows=601, n_candidates=11):
    """Three base columns. The first candidate matters much, and the others are in odd units."""
    data = model.data(rng, n_rows, 4)
    candidates = rng.normal(size=(n_rows, n_candidates)) * 10 ** rng.uniform(-5, 5, n_candidates)
    candidates[:, 0], candidates[:, 1] = data["X"][:, 3], 1.7e9 + rng.integers(0, 10**6, n_rows)
    return data | {"X": data["X"][:, :3]}, candidates


def single_fit(model, data, column, **options):
    X = data["X"]
    X = X.assign(candidate=column) if hasattr(X, "assign") else np.column_stack([X, column])
    return quietly(model.fit, data, X=X, **options)


def assert_each_equals_single(model, fits, data, candidates, **options):
    for j, column in enumerate(candidates.T):
        assert_equals_single(fits[j], single_fit(model, data, column, **options), baseline=False)
    assert_columns_match_fits(fits)


@screened_models
@pytest.mark.parametrize("rich", [False, True], ids=["plain", "rich"])
def test_estimates_errors_and_tests(model, rich, rng):
    data, candidates = case(model, rng)
    data |= extras(model, rng, len(candidates)) if rich else {}
    fits = screen(model, data, candidates)
    assert_each_equals_single(model, fits, data, candidates)
    expected = stats.chi2.sf(2 * (fits.loglik - model.fit(data).loglik), 1)
    with pytest.warns(UserWarning, match="robust") if rich else nullcontext():
        np.testing.assert_allclose(fits.lr_p_values, expected, rtol=1e-6)
    frame = fits.to_frame()
    assert frame["key"].tolist() == list(range(11))
    wald = 2 * stats.norm.sf(np.abs(frame["estimate"] / frame["se"]))
    np.testing.assert_allclose(frame["p_value"], wald, rtol=1e-9)
    np.testing.assert_array_equal(frame["estimate"], fits.params[:, -1])
    np.testing.assert_array_equal(frame["lr_p_value"], fits.lr_p_values)


@screened_models
@pytest.mark.filterwarnings("ignore::lbcore.ConvergenceWarning")
def test_options(model, rng):
    data, candidates = case(model, rng, n_candidates=3)
    candidates[:, 1] -= 1.7e9
    for options in (
        {"l2": 3},
        {"l2": [1, 2, 0, 0]},
        {"cov": None},
        {"tol": 1e-20},
        {"cov": "robust"},
        {"method": "newton"},
        {"max_iter": 1},
        {"intercept": False} if model.has_intercept else {"ties": "breslow"},
    ):
        fits = screen(model, data, candidates, **options)
        assert_each_equals_single(model, fits, data, candidates, **options)


@pytest.mark.parametrize("name", ["logistic", "cox"])
@pytest.mark.parametrize("missing", ["raise", "drop"])
def test_firth(name, missing, rng):
    model = MODELS[name]
    data, candidates = case(model, rng, 80, 5)
    candidates[:, 2] = (data["event" if name == "cox" else "y"] == 0) & (data["X"][:, 0] > 0)
    candidates[:, 4] = 1
    if missing == "drop":
        candidates[:5, 3] = np.nan
    options = {"firth": True, "missing": missing}
    fits = quietly(screen, model, data, candidates, **options)
    assert fits.status.tolist() == [*["converged"] * 4, "invalid"]
    assert_each_equals_single(model, fits, data, candidates[:, :4], **options)


def test_firths_test_keeps_the_candidate_in_the_penalty(rng):
    data, candidates = case(LOGISTIC, rng, 60, 2)
    X, y = np.column_stack([np.ones(60), data["X"], candidates[:, 0]]), data["y"]

    def loss(params):
        chance = special.expit(X[:, : len(params)] @ params)
        information = X.T * (chance * (1 - chance)) @ X
        return -stats.bernoulli.logpmf(y, chance).sum() - np.linalg.slogdet(information)[1] / 2

    held, free = (optimize.minimize(loss, np.zeros(size)).fun for size in (4, 5))
    fits = screen(LOGISTIC, data, candidates, firth=True)
    assert fits.lr_p_values[0] == pytest.approx(stats.chi2.sf(2 * (held - free), 1), rel=1e-5)


def test_a_penalised_test_compares_penalised_likelihoods(rng):
    data, candidates = case(LOGISTIC, rng, n_candidates=3)
    fits, base = screen(LOGISTIC, data, candidates, l2=30), LOGISTIC.fit(data, l2=30)
    gains = [
        f.loglik - 15 * f.coef @ f.coef - base.loglik + 15 * base.coef @ base.coef for f in fits
    ]
    np.testing.assert_allclose(fits.lr_p_values, stats.chi2.sf(2 * np.array(gains), 1), rtol=1e-4)


@screened_models
@pytest.mark.parametrize("base", ["none", "factor", "sparse", "aliased", "separated", "tall"])
def test_kinds_of_base(model, base, rng):
    data, candidates = case(model, rng, 30_000 if base == "tall" else 500, 3)
    X = data["X"]
    flag = data["event" if model.name == "cox" else "y"] == 0
    data["X"] = {
        "none": X[:, :0],
        "factor": pd.DataFrame(X).assign(site=rng.choice(list("abc"), len(X))),
        "sparse": X * (X > 0),
        "aliased": X[:, [0, 1, 0, 2]],
        "separated": np.column_stack([X, flag & (X[:, 0] > 1)]),
    }.get(base, X)
    given = {"none": None, "sparse": sparse.csr_array(X * (X > 0))}.get(base, data["X"])
    fits = quietly(screen, model, data, candidates, X=given)
    if base == "tall":  # with a limit on its steps, each fit starts from a subsample
        assert_each_equals_single(
            model, screen(model, data, candidates, max_iter=50), data, candidates
        )
    if base != "separated":
        assert_each_equals_single(model, fits, data, candidates)
        return
    assert set(fits.status) == {"separated"}
    expected = [single_fit(model, data, column).params[-1] for column in candidates.T]
    np.testing.assert_allclose(fits.params[:, -1], expected, rtol=1e-4)


@screened_models
def test_bad_candidates_leave_the_rest_alone(model, rng):
    data, candidates = case(model, rng, n_candidates=12)
    X = data["X"]
    candidates[17, 2] = np.nan
    candidates[18, 4] = np.inf
    candidates[:, 6] = 3.5
    candidates[:, 7] = X[:, 0] - 2 * X[:, 2]
    candidates[:, 8] = (data["event" if model.name == "cox" else "y"] == 0) & (X[:, 0] > 0.5)
    candidates[0, 10] = 1e300
    with pytest.warns(ConvergenceWarning, match="6 of 12.*5 invalid, 1 separated") as caught:
        fits = screen(model, data, candidates)
    assert len(caught) == 1
    reasons = {2: "missing value", 4: "row 18", 6: "constant", 7: "aliased", 10: "overflow"}
    for j, column in enumerate(candidates.T):
        if j in reasons:
            assert (fits.status[j], reasons[j] in fits.reason[j]) == ("invalid", True)
            assert np.isnan([fits.params[j, -1], fits.se[j, -1], fits.lr_p_values[j]]).all()
        elif j == 8:
            assert (fits[j].status, fits[j].infinite) == ("separated", ("x3",))
            assert np.isnan(fits.se[j, -1])
            assert fits.lr_p_values[j] < 1e-3
        else:
            assert_equals_single(fits[j], single_fit(model, data, column), baseline=False)


@screened_models
def test_a_candidate_may_drop_its_own_rows(model, rng):
    data, candidates = case(model, rng, n_candidates=6)
    data["offset"] = model.offset(rng, len(candidates))
    data["X"][:3, 0] = candidates[2:40, 1] = candidates[0, 3] = candidates[:, 5] = np.nan
    fits = quietly(screen, model, data, candidates, missing="drop")
    assert fits.n_dropped[:5].tolist() == [3, 40, 3, 3, 3]
    assert "every row" in fits.reason[5]
    assert_each_equals_single(model, fits, data, candidates[:, :5], missing="drop")
    base = model.fit({name: values[40:] for name, values in data.items()})
    expected = stats.chi2.sf(2 * (fits.loglik[1] - base.loglik), 1)
    assert fits.lr_p_values[1] == pytest.approx(expected, rel=1e-6)


def test_kinds_of_candidates(rng, tmp_path, monkeypatch):
    monkeypatch.setattr("lbcore._data.candidates._BLOCK_ENTRIES", 1)
    data, doses = LOGISTIC.data(rng, 203), rng.integers(0, 3, (203, 37)).astype(np.int8)
    expected = screen(LOGISTIC, data, doses.astype(float))
    np.save(tmp_path / "doses.npy", doses)
    for candidates in (
        *(doses.astype(dtype) for dtype in ("i1", "f4", "i2", ">f8")),
        np.asfortranarray(doses),
        np.repeat(doses, 2, axis=1)[:, ::2],
        np.load(tmp_path / "doses.npy", mmap_mode="r"),
        doses.tolist(),
        sparse.csr_array(doses),
        pd.DataFrame(doses),
        pl.DataFrame(doses),
    ):
        assert_identical(screen(LOGISTIC, data, candidates).params, expected.params)
    assert_identical(screen(LOGISTIC, data, doses[:, 5]).params[0], expected.params[5])
    masked = quietly(screen, LOGISTIC, data, np.ma.array(doses, mask=np.eye(203, 37, 36)))
    assert np.flatnonzero(~masked.converged).tolist() == [36]


@pytest.mark.parametrize("dtype", ["i1", "i2", "f4"])
def test_candidates_are_never_converted_whole(dtype, rng, monkeypatch):
    monkeypatch.setattr("lbcore._data.candidates._BLOCK_ENTRIES", 1 << 16)
    data, doses = LOGISTIC.data(rng, 4000, 1), rng.integers(0, 3, (4000, 1000), "i1").astype(dtype)
    screen(LOGISTIC, data, doses[:, :2])
    tracemalloc.start()
    screen(LOGISTIC, data, doses)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < doses.size / 2


@screened_models
def test_results_do_not_depend_on_threads_or_neighbours(model, rng):
    data, candidates = case(model, rng, 2000, 60)
    candidates[5, ::7] = np.nan
    options = {"missing": "drop", "cluster": np.arange(2000) % 50}
    fits = screen(model, data, candidates, threads=1, **options)
    assert_identical(screen(model, data, candidates, threads=3, **options), fits)
    assert_identical(screen(model, data, candidates[:, ::-1], **options).se[::-1], fits.se)


def test_named_candidates(rng):
    data = LOGISTIC.data(rng)
    X = pd.DataFrame(data["X"], columns=["age", "dose", "mass"])
    candidates = pd.DataFrame(rng.normal(size=(200, 2)), columns=["gene", "age"])
    fits = screen(LOGISTIC, data, candidates, X=X)
    assert fits.keys == ("gene", "age")
    assert [fits.names[-1], *(fit.names[-1] for fit in fits)] == ["candidate", "gene", "age_"]
    both = X.assign(gene=candidates["gene"])
    expected = LOGISTIC.fit(data, X=both).predict(both)
    np.testing.assert_allclose(fits[0].predict(both.iloc[:, ::-1]), expected, rtol=1e-4)


def test_a_cox_screen_keeps_no_baseline(rng):
    data, candidates = case(MODELS["cox"], rng, 100, 2)
    with pytest.raises(InputError, match="fit_cox"):
        screen(MODELS["cox"], data, candidates)[0].baseline_hazard()


def test_a_bad_call_is_refused(rng):
    data, candidates = case(LOGISTIC, rng, 50, 2)
    for bad, message in (
        (candidates.T, "transpose"),
        (candidates[:, :0], r"shape \(50, 0\)"),
        (candidates.astype(str), "real numbers"),
        (pd.DataFrame({"a": ["p", "q"] * 25}), "column 'a' must hold real numbers"),
        (None, "candidates has shape"),
    ):
        with pytest.raises(InputError, match=message):
            screen(LOGISTIC, data, bad)
    with pytest.raises(InputError, match="model must be one of"):
        lbcore.fit_screen("multinomial", data["X"], data["y"], candidates)
    with pytest.raises(InputError, match="indexes"):
        screen(LOGISTIC, data, pd.DataFrame(candidates)[::-1], y=pd.Series(data["y"]))
    data["X"][3, 1] = np.nan
    with pytest.raises(InputError, match="row 3, column 'x1'"):
        screen(LOGISTIC, data, candidates)
