"""A bad problem costs only itself; a bad call is refused; a long one reports and can be stopped."""

import numpy as np
import pandas as pd
import pytest
from support.batches import (
    assert_columns_match_fits,
    assert_equals_single,
    many,
    quietly,
    shuffled_table,
    stack,
)
from support.models import MODELS, every_model
from support.process import ctrl_c_after
from support.served import assert_identical

import lbcore
from lbcore import AliasWarning, ConvergenceWarning, InputError, SeparationWarning

LOGISTIC = MODELS["logistic"]


def spoilt_problems(model, rng):
    """Problems, and a part of the reason for each; the good ones follow the worst."""
    problems = [model.data(rng, 101) | {"weights": np.ones(101)} for _ in range(12)]
    outcome = "event" if model.name == "cox" else "y"
    problems[0]["X"][7, 1] = np.nan
    problems[2]["X"][9, 2] = -np.inf
    problems[4]["X"][3, 0] = 1e300
    problems[6][outcome][:] = 0
    problems[7][outcome][5] = np.nan
    problems[8]["weights"][4] = -1
    problems[9]["weights"][:] = 0
    problems[10]["weights"][2] = np.inf
    return problems, {
        0: "X has a missing value (NaN, None or masked) in row 7, column 'x1'",
        2: "X has an infinite value (-inf) in row 9, column 'x2'",
        4: "overflow",
        6: {"multinomial": "class 1", "cox": "no events", "poisson": "no events"}.get(
            model.name, "only one class (0"
        ),
        7: f"{outcome} has a missing value (NaN, None or masked) in row 5",
        8: "weights is -1.0 in row 4",
        9: "no rows",
        10: "weights has an infinite value (inf) in row 2",
    }


@every_model
@pytest.mark.parametrize("grouped", [False, True])
def test_bad_problems_leave_the_rest_alone(model, grouped, rng):
    problems, reasons = spoilt_problems(model, rng)
    table, groups = shuffled_table(rng, problems)
    with pytest.warns(ConvergenceWarning, match=r"8 of 12 .*8 invalid.*key 0: X has") as caught:
        fits = many(model, table | {"groups": groups} if grouped else stack(problems), threads=1)
    assert [warning.filename.endswith("batches.py") for warning in caught] == [True]
    for i, data in enumerate(problems):
        if i in reasons:
            assert fits.status[i] == fits[i].status == "invalid"
            assert (reasons[i].partition(" in row")[0] if grouped else reasons[i]) in fits.reason[i]
            assert np.isnan([*fits.params[i].flat, *fits.se[i].flat, fits.loglik[i]]).all()
        else:
            assert fits.reason[i] == ""
            assert_equals_single(fits[i], model.fit(data))
    assert_columns_match_fits(fits)
    assert "could not be fitted" in str(fits[0].summary())
    with pytest.raises(InputError, match="invalid"):
        fits[0].predict(problems[1]["X"])


def test_a_reason_names_the_row_of_the_table(rng):
    data = LOGISTIC.data(rng)
    X = pd.DataFrame(data["X"]).assign(site=rng.choice(["a", "b"], 200))
    X.loc[151, "site"] = None
    fits = quietly(many, LOGISTIC, data, X=X, groups=np.arange(200) % 2)
    assert fits.status.tolist() == ["converged", "invalid"]
    assert "row 151, column 'site'" in fits.reason[1]


@every_model
@pytest.mark.parametrize("n_columns", [3, 14])
def test_bad_responses_on_one_table(model, n_columns, rng):
    X = rng.normal(size=(500, n_columns))
    problems = [{"X": X, **model.outcome(rng, X)} for _ in range(7)]
    outcome = "event" if model.name == "cox" else "y"
    problems[0][outcome][:] = 0
    problems[2][outcome][5] = np.nan
    for missing, invalid in (("raise", [0, 2]), ("drop", [0])):
        fits = quietly(many, model, stack(problems), X=X, missing=missing)
        assert np.flatnonzero(~fits.converged).tolist() == invalid
        for i in np.flatnonzero(fits.converged):
            assert_equals_single(fits[i], model.fit(problems[i], missing=missing))
    X[4, 1] = np.nan
    with pytest.raises(InputError, match="row 4, column 'x1'"):
        many(model, stack(problems), X=X)
    fits = quietly(many, model, stack(problems), X=X, missing="drop")
    assert_equals_single(fits[2], model.fit(problems[2], missing="drop"))


@every_model
def test_incomplete_rows_are_counted_by_problem(model, rng):
    problems = [model.data(rng) | {"offset": model.offset(rng, 200)} for _ in range(3)]
    problems[0]["X"][:4, 0] = problems[0]["offset"][2:6] = problems[2]["offset"][9] = np.nan
    fits = many(model, stack(problems), missing="drop")
    assert fits.n_dropped.tolist() == [6, 0, 1]
    for fit, data in zip(fits, problems, strict=True):
        assert_equals_single(fit, model.fit(data, missing="drop"))


def test_one_warning_of_the_worst_kind(rng):
    problems = [LOGISTIC.data(rng) for _ in range(4)]
    problems[1]["X"][:, 2] = problems[1]["X"][:, 0]
    with pytest.warns(AliasWarning, match="1 of 4"):
        many(LOGISTIC, stack(problems))
    problems[2]["X"][:, 1] = problems[2]["y"] * (np.arange(200) < 20)
    with pytest.warns(SeparationWarning, match="2 of 4.*key 2.*'x1'") as caught:
        fits = many(LOGISTIC, stack(problems))
    assert len(caught) == 1
    assert fits.status.tolist() == ["converged", "converged", "separated", "converged"]
    assert "'x2'" in fits.reason[1]
    for fit, data in zip(fits, problems, strict=True):
        assert_equals_single(fit, quietly(LOGISTIC.fit, data))
    assert_columns_match_fits(fits)
    with pytest.warns(ConvergenceWarning, match="max_iter"):
        many(LOGISTIC, stack(problems), max_iter=1)


@every_model
def test_tiny_groups(model, rng):
    data, groups = model.data(rng, 600, 2), rng.integers(0, 150, 600)
    fits = quietly(many, model, data, groups=groups)
    assert {"invalid", "converged"} <= set(fits.status)
    for key, fit in zip(fits.keys, fits, strict=True):
        if fit.status != "invalid":
            single = quietly(model.fit, {name: v[groups == key] for name, v in data.items()})
            assert (fit.status, fit.aliased) == (single.status, single.aliased)
            assert fit.loglik == pytest.approx(single.loglik, abs=1e-8)


X, Y = np.arange(24.0).reshape(2, 6, 2) % 5, np.arange(12).reshape(2, 6) % 2


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        (("logit", X, Y), {}, "model must be one of"),
        (("logistic", X[0], Y[0]), {}, "single problem"),
        (("logistic", X, Y.T), {}, r"y has shape \(6, 2\).*2 problems of 6 rows"),
        (("logistic", X[0], Y.T), {}, "transpose"),
        (("logistic", X[0], Y), {"weights": np.ones((3, 6))}, "weights has shape"),
        (("logistic", X, Y), {"groups": Y}, "leave groups= out"),
        (("logistic", X[:0], Y[:0]), {}, "no rows"),
        (("logistic", X[0], Y[:0]), {}, "no problems"),
        (("logistic", X, None), {}, "y is None"),
        (("logistic", X[0], Y[0]), {"groups": [1, 2]}, "groups has length 2"),
        (("logistic", X[0], Y[0]), {"groups": [1, 1, None, 2, 2, 2]}, "groups has a missing"),
        (("logistic", X, Y), {"exposure": 1}, "no option exposure"),
        (("logistic", X, Y), {"weights": -np.ones(6)}, "none of the problems.*negative"),
        (("logistic", X, Y), {"missing": "skip"}, "missing must be"),
        (("poisson", X, Y), {"ties": "breslow"}, "no option ties"),
        (("cox", X, Y), {}, r"\(time, event\)"),
        (("logistic", pd.DataFrame(X[0]), Y[0]), {"groups": pd.Series(Y[0])[::-1]}, "indexes"),
    ],
)
def test_a_bad_call_is_refused(arguments, options, message):
    with pytest.raises(InputError, match=message):
        lbcore.fit_many(*arguments, **options)


def test_inputs_are_unchanged_and_may_be_lists(rng):
    data = stack([LOGISTIC.data(rng, 50) for _ in range(3)])
    for array in data.values():
        array.setflags(write=False)
    labels = np.array(["no", "yes"])[data["y"].astype(int)]
    fits = lbcore.fit_many("logistic", data["X"].tolist(), labels.tolist())
    assert fits[0].classes == ("no", "yes")
    assert_identical(fits.params, many(LOGISTIC, data).params)


@pytest.fixture
def long_batch(rng):
    return {"X": rng.normal(size=(400, 5)), "y": rng.random((1500, 400)) < 0.4}


def test_progress(long_batch, monkeypatch, capsys):
    long_batch["y"][3] = False
    seen = []
    fits = quietly(many, LOGISTIC, long_batch, threads=2, progress=seen.append)
    done = [tally.done for tally in seen]
    assert len(done) > 3
    assert done == sorted(set(done))
    assert seen[-1] == (1500, 1500)
    monkeypatch.setattr("lbcore._data.progress._BAR_DELAY", 0)
    assert_identical(quietly(many, LOGISTIC, long_batch, progress=True), fits)
    assert "1500/1500" in capsys.readouterr().err


@pytest.mark.parametrize("threads", [1, 2])
def test_ctrl_c_stops_a_batch(long_batch, threads):
    # On columns of such different sizes this method would run for hours.
    X = long_batch["X"] * [1, 1e6, 1, 1, 1]
    with pytest.raises(KeyboardInterrupt), ctrl_c_after(0.2):
        many(LOGISTIC, long_batch, X=X, method="lb-scalar", max_iter=10**9, threads=threads)


@pytest.mark.parametrize("name", ["X", "y"])
def test_none_is_quoted_as_it_was_given(name):
    with pytest.raises(lbcore.InputError, match=f"^{name} is None;"):
        lbcore.fit_many("logistic", **{"X": [1, 2], "y": [[0, 1], [1, 0]], name: None})
