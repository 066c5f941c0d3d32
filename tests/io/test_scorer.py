"""The one-row scorer gives the batch's answers and the batch's refusals."""

import gc
import json
import pickle
import sys
from collections import OrderedDict
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from decimal import Decimal
from itertools import permutations

import numpy as np
import pandas as pd
import pytest
from support import synthetic
from support.served import case, every_kind, every_layout, every_regression

import lbcore
from lbcore import InputError
from lbcore._io import scorer


def assert_close(actual, expected):
    assert (np.shape(actual), np.asarray(actual).dtype) == (np.shape(expected), np.float64)
    np.testing.assert_allclose(actual, expected, rtol=1e-11, atol=1e-300)


@pytest.fixture
def compiled_only(monkeypatch):
    monkeypatch.setattr(scorer, "_score_as_batch", lambda *_: pytest.fail("took the slow path"))


@every_kind
def test_rows_of_numbers(name, compiled_only):
    fit, X, _, _ = case(name, False)
    score, X = fit.scorer(), np.ceil(3 * X[:20])
    unaligned = np.ndarray(X.shape, X.dtype, bytearray(X.nbytes + 1), 1)
    unaligned[:] = X
    for rows in (
        *(X, np.asfortranarray(X), X[:, ::-1].copy()[:, ::-1], unaligned),
        *(X.astype(dtype) for dtype in ("f4", "f2", ">f8", "i8", "O")),
        *(X.tolist(), X.astype(int).tolist(), map(tuple, X), map(list, X.astype("f4"))),
        ({"x2": c, "x0": a, "x1": b, "other": None} for a, b, c in X),
    ):
        assert_close([score(row) for row in rows], fit.predict(X))
    assert type(score(X[0])) is (float if fit.predict(X).ndim == 1 else np.ndarray)


@every_kind
def test_rows_of_a_frame(name, compiled_only):
    made = case(name)
    score, X = made.fit.scorer(), made.X
    for rows in (X.iloc[:, ::-1].to_dict("records"), X.itertuples(False, None), X.to_numpy()):
        scores = [score(row, **made.extras_of(i)) for i, row in enumerate(rows)]
        assert_close(scores, made.fit.predict(X, **made.extras))


@every_kind
def test_rarer_forms_and_a_pickled_scorer(name):
    made = case(name)
    score, row = pickle.loads(pickle.dumps(made.fit.scorer())), made.X.to_dict("records")[0]
    first = next(iter(row))
    for form in (
        row,
        OrderedDict(row),
        made.X.iloc[0],
        made.X[:1],
        row | {first: Decimal(row[first])},
    ):
        assert_close(score(form, **made.extras_of(0)), made.fit.predict(made.X, **made.extras)[0])


def test_a_type_of_named_tuple_is_checked_once(monkeypatch):
    made, calls, slow = case("logistic"), [], scorer._score_as_batch
    monkeypatch.setattr(scorer, "_score_as_batch", lambda *given: calls.append(1) or slow(*given))
    score, rows = made.fit.scorer(), made.X.itertuples(index=False)
    scores = [score(row, **made.extras_of(i)) for i, row in enumerate(rows)]
    assert_close(scores, made.fit.predict(made.X, **made.extras))
    assert len(calls) == 1


def test_dictionaries_that_leave_the_order_of_the_columns(compiled_only):
    fit = case("logistic", False).fit
    entries = [("x0", -1), ("x1", np.float64(0.5)), ("x2", True), ("other", 9.0)]
    for order in permutations(entries):
        for row in (dict(order), json.loads(json.dumps(dict(order)))):
            assert_close(fit.scorer()(row), fit.predict([-1, 0.5, 1])[0])


def test_wide_narrow_and_extreme_rows(rng, compiled_only):
    for width in (0, 1, 7, 600):
        X = rng.normal(size=(40, width))
        fit = lbcore.fit_multinomial(X, np.arange(40) % 3, l2=1, cov=None)
        for rows in (X, 1e4 * X):
            np.testing.assert_allclose(list(map(fit.scorer(), rows)), fit.predict(rows), atol=1e-9)
    fit = lbcore.fit_logistic(X[:, :1], synthetic.binary_outcome(rng, X[:, :1]))
    assert fit.scorer()([0], offset=1000) == 1
    assert_close(fit.scorer()([0], offset=-700), fit.predict([0], offset=-700)[0])


@every_kind
@every_layout
@pytest.mark.parametrize(
    "value",
    [np.nan, np.inf, None, "1", 1j, 10**400, [1, 2], np.timedelta64(1, "s")],
    ids=lambda value: f"{value!s:.9}",
)
def test_a_bad_number_is_refused_by_name(name, rich, value):
    made = case(name, rich)
    row = pd.DataFrame(made.X).rename(columns=lambda c: c if rich else f"x{c}").iloc[0].to_dict()
    first = next(iter(row))
    for form in (row | {first: value}, [value, *list(row.values())[1:]]):
        with pytest.raises(InputError, match=first):
            made.fit.scorer()(form, **made.extras_of(0))


@every_kind
def test_a_row_of_the_wrong_shape(name):
    fit, X, _, _ = case(name, False)
    for row in (
        X[0, :2],
        [*X[0], 1],
        (),
        X[:2],
        X[:0],
        X[:2].tolist(),
        {"x0": 1},
        "abc",
        None,
        1.0,
    ):
        with pytest.raises(InputError):
            fit.scorer()(row)
    for arguments, keywords in [((), {}), ((X[0], 1), {}), ((X[0],), {"ofset": 1})]:
        with pytest.raises(TypeError):
            fit.scorer()(*arguments, **keywords)
    with pytest.raises(InputError, match="unseen"):
        fit.scorer(unseen="ignore")


@every_regression
def test_missing_unseen_and_extras(name):
    made = case(name)
    fit, row, extras = made.fit, made.X.to_dict("records")[0], made.extras_of(0)
    with pytest.raises(InputError, match=r"'site' is 'east'.*unseen"):
        fit.scorer()(row | {"site": "east"}, **extras)
    assert np.isnan(fit.scorer(unseen="nan")(row | {"site": "east"}, **extras)).all()
    assert np.isnan(fit.scorer(missing="nan")(row | {"age": None}, **extras)).all()
    assert_close(
        fit.scorer(unseen="reference")(row | {"site": "east"}, **extras),
        fit.scorer()(row | {"site": "north"}, **extras),
    )
    for key in extras:
        for value in (None, np.nan, np.inf, "1", [1, 2], *[-1] * (key == "exposure")):
            with pytest.raises(InputError, match=key):
                fit.scorer()(row, **extras | {key: value})


def test_impossible_densities():
    score = case("mixture", False).fit.scorer()
    assert score([0, 1e-320, 0]).tolist() == [0, 1, 0]
    for row in ([0, 0, 0], [0, 0, 1], [1, 1, -1], [1, 1, np.inf]):
        with pytest.raises(InputError):
            score(row)


def test_threads_share_a_scorer():
    made = case("multinomial")
    score, rows = made.fit.scorer(), made.X.to_dict("records")

    def score_all(_):
        return [score(row, **made.extras_of(i)) for i, row in enumerate(rows)]

    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-6)
    try:
        with ThreadPoolExecutor(8) as pool:
            results = list(pool.map(score_all, range(32)))
    finally:
        sys.setswitchinterval(interval)
    assert_close(results, [made.fit.predict(made.X, **made.extras)] * 32)


@pytest.mark.parametrize("name", ["poisson", "multinomial"])
def test_nothing_leaks(name):
    made = case(name)
    row, extras = made.X.to_dict("records")[0], made.extras_of(0)
    forms = [row, list(row.values()), made.X.to_numpy()[0]]

    def state_after(n_rounds):
        for _ in range(n_rounds):
            score = made.fit.scorer()
            for form in forms * 20:
                score(form, **extras)
            with suppress(InputError):
                score(row | {"site": "east"}, **extras)
        gc.collect()
        counts = [sys.getrefcount(x) for x in (*forms, row["age"], *extras.values(), made.fit)]
        return sys.getallocatedblocks(), counts

    (blocks, counts), (later_blocks, later_counts) = state_after(30), state_after(150)
    assert later_counts == counts
    assert later_blocks - blocks < 100
