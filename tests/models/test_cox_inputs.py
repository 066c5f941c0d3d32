"""Cox fits on awkward data: ties by rounding, extreme columns, and no unique finite answer."""

import pickle
import warnings

import dask.array as da
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import linprog
from scipy.sparse import csr_array
from support import cox, synthetic
from support.models import MODELS, assert_same_fit, take

import lbcore
from lbcore import InputError


def problem(n_rows=300, n_columns=3, *, daily=True, seed=0):
    rng = np.random.default_rng(seed)
    X = synthetic.columns(rng, n_rows, n_columns)
    return {"X": X, **cox.outcome(rng, X, daily=daily)}


def with_column(data, column):
    return data | {"X": np.column_stack([data["X"], column])}


@pytest.mark.parametrize("unit", [1e-10, 1, 1e10])
def test_times_that_differ_by_rounding_are_tied_in_any_unit(unit):
    data = problem()
    tenths = data["time"] // 200 + 3
    exact = data | {"time": tenths, "entry": tenths - 2}
    odd = np.arange(300) % 2 == 1
    rounded = {
        key: unit * np.where(odd, (exact[key] - 2) / 10 + 0.2, exact[key] / 10)
        for key in ("time", "entry")
    }
    assert len(np.unique(rounded["time"])) > len(np.unique(tenths))
    fit, tidy = lbcore.fit_cox(**data | rounded), lbcore.fit_cox(**exact)
    assert_same_fit(fit, tidy)
    assert_allclose(
        fit.predict_survival(data["X"], unit * tenths / 10),
        tidy.predict_survival(data["X"], tenths),
        rtol=1e-6,
    )


def test_timestamps_a_second_apart_are_not_tied():
    data = problem()
    assert_same_fit(lbcore.fit_cox(**data | {"time": data["time"] + 1.7e9}), lbcore.fit_cox(**data))


@pytest.mark.parametrize("n_rows", [300, 20_000])
@pytest.mark.parametrize("daily", [True, False])
def test_splitting_subjects_changes_nothing(n_rows, daily):
    data = problem(n_rows, daily=daily) | {"cluster": np.arange(n_rows)}
    whole = lbcore.fit_cox(**data, tol=1e-16)
    parts = lbcore.fit_cox(**cox.split(np.random.default_rng(1), data), tol=1e-16)
    assert_same_fit(parts, whole)
    for name, values in whole.baseline_hazard()._fields().items():
        assert_allclose(getattr(parts.baseline_hazard(), name), values, rtol=1e-7)


def test_whole_weights_are_repeated_rows_under_breslow_only():
    data = problem()
    weights = np.arange(300) % 3
    repeated = take(data, np.repeat(np.arange(300), weights))
    assert_same_fit(
        lbcore.fit_cox(**data, weights=weights, ties="breslow"),
        lbcore.fit_cox(**repeated, ties="breslow"),
    )
    assert (
        abs(lbcore.fit_cox(**data, weights=weights).loglik - lbcore.fit_cox(**repeated).loglik) > 1
    )


def test_curves_survive_a_shifted_column_and_a_huge_offset():
    data, times = problem(), [0, 30, 700, np.inf]
    tidy = lbcore.fit_cox(**data)
    expected = tidy.predict_survival(data["X"], times)
    assert np.all(expected[:, 0] == 1)
    X = data["X"] + [10_000, 0, -10_000]
    shifted = lbcore.fit_cox(**data | {"X": X}, offset=np.full(300, 5000))
    assert_same_fit(shifted, tidy)
    assert_allclose(shifted.predict_survival(X, times, offset=5000), expected, atol=1e-6)
    assert_array_equal(shifted.predict_median(X, offset=5000), tidy.predict_median(data["X"]))


@pytest.mark.parametrize("method", ["auto", "newton"])
@pytest.mark.parametrize("seed", range(4))
def test_a_heavy_tailed_column_never_lowers_the_likelihood(method, seed):
    rng = np.random.default_rng(seed)
    x = rng.lognormal(0, 3, 200)
    log_time = np.log(rng.exponential(size=200)) - 0.3 * x
    data = {"X": x[:, None], "time": log_time, "event": np.ones(200)}
    fit = lbcore.fit_cox(**data, method=method, trace=True)
    assert fit.converged
    assert np.diff(fit.trace.objective).min() >= 0
    value, information, scores = cox.by_definition(fit.params, **data)
    assert fit.loglik == pytest.approx(value)
    assert scores.sum() ** 2 / information[0, 0] < 1e-8
    assert fit.cov[0, 0] * information[0, 0] == pytest.approx(1, rel=1e-5)


@pytest.mark.parametrize("n_rows", [300, 20_000])
@pytest.mark.parametrize("kind", ["constant", "by stratum", "by time", "sum", "never at risk"])
def test_a_column_that_no_risk_set_can_see_is_aliased(n_rows, kind):
    data = problem(n_rows) | {"strata": np.arange(n_rows) % 3}
    late = np.arange(n_rows) % 2
    data["entry"] = 5000.0 * late
    data["time"] += data["entry"]
    data["time"][:5], data["entry"][:5], data["event"][:5] = 0.5, 0, 0
    column = {
        "constant": np.full(n_rows, 0.1),
        "by stratum": np.array([0.1, 7.3, -1e3])[data["strata"]],
        "by time": 0.3 * late,
        "sum": data["X"][:, 0] - 0.7 * data["strata"],
        "never at risk": data["time"] < 1,
    }[kind]
    if kind != "by time":
        del data["entry"]
    with pytest.warns(lbcore.AliasWarning, match="x3"):
        fit = lbcore.fit_cox(**with_column(data, column))
    reduced = lbcore.fit_cox(**data)
    assert (fit.status, fit.aliased) == ("converged", ("x3",))
    assert_allclose(fit.params, [*reduced.params, 0], atol=1e-5)
    assert_allclose(fit.se[:3], reduced.se, rtol=1e-4)
    assert fit.test_proportional_hazards(**with_column(data, column)).names == reduced.names


@pytest.mark.parametrize("n_rows", [300, 20_000])
@pytest.mark.parametrize("method", ["auto", "newton", "lb-extended"])
@pytest.mark.parametrize("fails_first", [True, False])
def test_a_group_that_fails_first_or_never_is_named(n_rows, method, fails_first):
    data = problem(n_rows)
    flag = np.arange(n_rows) < 6
    data["event"][flag] = fails_first
    if fails_first:
        data["time"][flag] = np.arange(6) / 10
    with pytest.warns(lbcore.SeparationWarning, match="x3.*l2"):
        fit = lbcore.fit_cox(**with_column(data, flag), method=method, max_iter=100)
    assert (fit.status, fit.infinite) == ("separated", ("x3",))
    if method != "lb-extended":
        limit = lbcore.fit_cox(**data, strata=flag)
        assert_allclose(fit.params[:3], limit.params, atol=1e-5)
        assert_allclose(fit.se[:3], limit.se, rtol=1e-3)
    assert lbcore.fit_cox(**with_column(data, flag), l2=0.1).converged


def test_the_verdict_agrees_with_a_linear_program():
    verdicts = []
    for seed in range(150):
        rng = np.random.default_rng(seed)
        data = problem(int(rng.integers(5, 13)), 3, seed=seed)
        data["event"][0] = 1
        data["time"] = data["time"] // 200 + 1
        if seed % 2:
            data["X"] = np.sign(data["X"])
        if seed % 3 == 0:
            data["entry"] = data["time"] - rng.integers(1, 6, len(data["time"]))
        X = data["X"]
        sets = cox.risk_sets(data["time"], data["event"], data.get("entry"))
        leads = np.vstack([x - X[at_risk] for at_risk, fails in sets for x in X[fails]])
        best = linprog(-leads.sum(axis=0), A_ub=-leads, b_ub=np.zeros(len(leads)), bounds=(-1, 1))
        with warnings.catch_warnings(action="ignore"):
            status = lbcore.fit_cox(**data).status
        assert status == ("separated" if best.fun < -1e-7 else "converged"), seed
        verdicts.append(status)
    assert 30 < verdicts.count("separated") < 120


@pytest.mark.parametrize("late", [False, True])
def test_threads_do_not_change_a_bit(late):
    data = problem(60_000, 8, daily=late) | {"strata": np.arange(60_000) % 2}
    if late:
        data["entry"] = data["time"] * np.linspace(0, 0.9, 60_000)
    one, three = (lbcore.fit_cox(**data, threads=threads) for threads in (1, 3))
    assert pickle.dumps(one) == pickle.dumps(three)


@pytest.mark.parametrize("late", [False, True])
def test_very_many_penalised_columns_need_no_square_matrix(late):
    data = problem(80, 3000)
    data["time"] = data["time"] // 100 + 1
    if late:
        data["entry"] = data["time"] // 2
    fit = lbcore.fit_cox(**data, l2=50)
    # The solution lies in the span of the rows.
    basis = np.linalg.qr(data["X"].T)[0]
    small = lbcore.fit_cox(**data | {"X": data["X"] @ basis}, l2=50)
    assert fit.converged
    assert_allclose(fit.params, basis @ small.params, atol=1e-5)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"event": [1, 2, 1, 2]}, "event == 2"),
        ({"event": [0, 1, 2, 1]}, "recode"),
        ({"event": [0, 0, 0, 0]}, "no events"),
        ({"entry": [0, 2, 0, 0]}, "entry is 2.0 in row 1"),
        ({"time": [1, np.inf, 3, 4]}, "time has an infinite"),
        ({"strata": ["a", None, "b", "b"]}, "strata has a missing"),
        ({"ties": "average"}, "ties must be"),
        ({"X": [np.nan, 1, 0, 1]}, "row 0"),  # never at risk, and still refused
    ],
)
def test_bad_input_is_named(change, message):
    data = {"X": [0, 1, 0, 1], "time": [1, 2, 3, 4], "event": [False, True, True, True]}
    with pytest.raises(InputError, match=message):
        lbcore.fit_cox(**data | change)


@pytest.fixture(scope="module")
def stratified():
    data = problem() | {"strata": np.array(["a", "b", "c"])[np.arange(300) % 3]}
    data["event"][data["strata"] == "c"] = 0
    data["X"] = pd.DataFrame(data["X"], columns=["u", "v", "w"])
    return data, lbcore.fit_cox(**data)


def test_strata_are_matched_by_label(stratified):
    data, fit = stratified
    X = data["X"][["w", "u", "v"]][:3]
    curves = fit.predict_survival(X, [900, 100], strata=["b", "c", "z"], unseen="nan")
    assert_array_equal(curves[0], fit.predict_survival(data["X"], [900, 100], strata="b")[0])
    assert_array_equal(curves[1:], [[1, 1], [np.nan, np.nan]])
    medians = fit.predict_median(X, strata=["c", "z", "c"], unseen="nan")
    assert_array_equal(medians, [np.inf, np.nan, np.inf])
    assert fit.baseline_hazard(strata="c").time.size == 0
    assert fit.predict_survival(X[:0], [1, 2], strata=[]).shape == (0, 2)
    assert fit.predict_median(X[:0], strata="a").shape == (0,)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda fit, data: fit.predict_survival(data["X"], 1), "pass strata="),
        (lambda fit, data: fit.predict_survival(data["X"], 1, strata="z"), "unseen"),
        (lambda fit, data: fit.predict_survival(data["X"], [np.nan], strata="a"), "times has"),
        (lambda fit, data: fit.baseline_hazard(strata="z"), "not a stratum"),
        (lambda fit, data: fit.residuals(**data | {"strata": None}), "pass strata="),
        (lambda fit, data: fit.residuals(**data, kind="pearson"), "kind must be"),
        (lambda fit, data: fit.concordance(**data | {"X": data["X"] * np.inf}), "infinite"),
        (lambda fit, data: fit.concordance(**data | {"strata": np.arange(300)}), "no pair"),
        (
            lambda fit, data: fit.test_proportional_hazards(**data | {"X": data["X"][::-1]}),
            "not the data of the fit",
        ),
        (
            lambda fit, data: fit.test_proportional_hazards(
                **data | {"time": data["time"] - 500}, transform="log"
            ),
            "positive",
        ),
    ],
)
def test_bad_input_after_the_fit_is_named(stratified, call, message):
    data, fit = stratified
    with pytest.raises(InputError, match=message):
        call(fit, data)


def test_residuals_line_up_with_the_rows_given():
    data = problem() | {"weights": np.arange(300) % 50 * 1.0}
    data["X"][7, 1] = np.nan
    kept = (data["weights"] > 0) & (np.arange(300) != 7)
    fit = lbcore.fit_cox(**data, missing="drop")
    for kind in ("deviance", "score"):
        residuals = fit.residuals(**data, kind=kind, missing="drop")
        assert np.isnan(residuals[~kept]).all()
        assert_allclose(residuals[kept], fit.residuals(**take(data, kept), kind=kind), atol=1e-12)
    with pytest.raises(InputError, match="pass weights="):
        fit.residuals(**data | {"weights": None})


def test_the_summary_gives_hazard_ratios(stratified):
    data, fit = stratified
    line = next(line for line in str(fit.summary()).splitlines() if line.startswith("v "))
    ratios = np.exp([fit.params[1], *fit.conf_int()[1]])
    assert_allclose([float(cell) for cell in line.split()[-3:]], ratios, rtol=1e-4)
    assert "(global)" in repr(fit.test_proportional_hazards(**data))


def test_a_column_that_orders_the_times_is_infinite():
    data = problem(daily=False)
    with pytest.warns(lbcore.SeparationWarning):
        fit = lbcore.fit_cox(-data["time"], data["time"], data["event"])
    assert fit.infinite == ("x0",)
    assert fit.loglik > -0.01


def test_a_pilot_may_use_threads_while_its_caller_holds_the_gil():
    data = problem(150_000, 20)
    assert_same_fit(lbcore.fit_cox(**data, threads=2), lbcore.fit_cox(**data, method="newton"))


@pytest.mark.parametrize("late", [False, True])
def test_factors_and_sparse_columns_fit_as_dense_dummies(late):
    data = problem(700)
    if late:
        data["entry"] = data["time"] // 2
    level = np.arange(700) % 4
    dense = with_column(data, np.eye(4)[level, 1:])
    frame = data | {"X": pd.DataFrame(data["X"], columns=[*"uvw"]).assign(f=pd.Categorical(level))}
    fit = lbcore.fit_cox(**dense, cov="robust")
    for other in (dense | {"X": csr_array(dense["X"])}, frame):
        other_fit = lbcore.fit_cox(**other, cov="robust")
        assert_same_fit(other_fit, fit)
        scores = other_fit.residuals(**other, kind="score")
        assert_allclose(scores, fit.residuals(**dense, kind="score"), atol=1e-5)
    test = other_fit.test_proportional_hazards(**frame, transform="rank")
    assert (test.names, test.df) == (("u", "v", "w", "f"), (1, 1, 1, 3))
    expected = fit.test_proportional_hazards(**dense, transform="rank").global_p_value
    assert test.global_p_value == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("convert", [np.asarray, lambda X: da.from_array(X, (70, -1))])
@pytest.mark.parametrize("options", [{}, {"cov": "robust"}, {"method": "lb"}, {"l2": 1}])
def test_no_columns_is_the_null_model(convert, options, rng, tmp_path):
    X, time, event = MODELS["cox"].data(rng).values()
    none = X[:, :0]
    lbcore.fit_cox(convert(none), time, event, **options).save(tmp_path / "model.json")
    fit, larger = lbcore.load(tmp_path / "model.json"), lbcore.fit_cox(X, time, event)
    assert fit.converged
    assert fit.loglik == pytest.approx(larger.null_loglik)
    assert "Log-likelihood" in repr(fit.summary())
    assert fit.to_frame().empty
    order = np.argsort(time)
    nelson_aalen = np.cumsum(event[order] / np.arange(len(time), 0, -1))
    assert fit.predict_survival(none[:1], time[order])[0] == pytest.approx(np.exp(-nelson_aalen))
    assert fit.residuals(none, time, event).sum() == pytest.approx(0, abs=1e-9)
    assert fit.concordance(none, time, event) == 0.5
    with pytest.raises(lbcore.InputError, match="no columns"):
        fit.test_proportional_hazards(none, time, event)
    assert fit.scorer()([]) == fit.predict(none)[0]
    if not options:
        assert larger.likelihood_ratio_test(fit).df == 3


def test_a_batch_with_no_columns(rng):
    X, time, event = MODELS["cox"].data(rng).values()
    groups = np.arange(len(X)) % 3
    null, fits = (lbcore.fit_many("cox", x, (time, event), groups=groups) for x in (X[:, :0], X))
    assert null.loglik == pytest.approx(fits.null_loglik)
    assert null[1].se.shape == null.se[1].shape == (0,)
