"""Firth's logistic and Cox regressions."""

import numpy as np
import pandas as pd
import pytest
import scipy.sparse
from reference import firth, from_r
from support.firth import greatest, penalised
from support.models import MODELS, assert_within_errors, take

import lbcore

both_models = pytest.mark.parametrize("model", [MODELS["logistic"], MODELS["cox"]], ids=["l", "c"])


def separated(model, rng, n_rows=30, n_columns=3):
    """The first column decides the outcome."""
    X = rng.normal(size=(n_rows, n_columns))
    if model.name == "logistic":
        return {"X": X, "y": X[:, 0] > np.median(X[:, 0])}
    return {"X": X, "time": np.exp(-X[:, 0]), "event": np.arange(n_rows) % 4 < 3.0}


@pytest.mark.parametrize("method", ["auto", "newton"])
@pytest.mark.parametrize("name", from_r("firth"))
def test_agrees_with_r(name, method):
    case, expected = firth.cases()[name], from_r("firth")[name]
    model = MODELS["cox" if "time" in case else "logistic"]
    fit = model.fit(case, firth=True, method=method, trace=True, tol=1e-14)
    assert fit.converged
    assert fit.firth
    np.testing.assert_allclose(fit.params / fit.se, expected["params"] / fit.se, atol=1e-5)
    np.testing.assert_allclose(fit.se, expected["se"], rtol=1e-5)
    assert fit.loglik == pytest.approx(expected["loglik"], abs=1e-5)
    assert fit.null_loglik == pytest.approx(expected["null_loglik"], abs=1e-5)
    assert fit.trace.objective[-1] == pytest.approx(expected["objective"], abs=1e-8)


def test_two_by_two_table_gains_a_half_in_each_cell():
    fit = lbcore.fit_logistic([[0], [1]], [0, 7], trials=[5, 7], firth=True)
    assert_within_errors(fit.params, np.log([0.5 / 5.5, 7.5 / 0.5 * 5.5 / 0.5]), fit.se)


@pytest.mark.parametrize("weight", [1e-4, 1e7])
def test_weights_count_as_repeated_rows(weight):
    fit = lbcore.fit_logistic([[0], [1]], [0, 1], weights=[weight, weight], firth=True)
    np.testing.assert_allclose(fit.params, np.log(2 * weight + 1) * np.r_[-1, 2], atol=1e-4)


@both_models
@pytest.mark.parametrize("l2", [0.0, 0.3])
def test_tiny_separated_samples_climb_quickly_to_a_maximum(model, l2):
    rng = np.random.default_rng(1)
    for _ in range(15):
        n_columns = rng.integers(1, 5)
        data = separated(model, rng, n_columns + rng.integers(2, 12), n_columns)
        fit = model.fit(data, firth=True, l2=l2, trace=True)
        assert fit.converged
        assert fit.n_iter <= 30
        assert np.all(np.diff(fit.trace.objective) >= 0)
        values = [penalised(params, l2=l2, **data) for params in fit.trace.params]
        np.testing.assert_allclose(fit.trace.objective, values, atol=1e-9)
        for step in np.linalg.cholesky(fit.cov).T / 500:
            assert max(penalised(fit.params + s, l2=l2, **data) for s in (step, -step)) < values[-1]


@both_models
def test_many_columns_and_rows_on_any_number_of_threads(model):
    data = model.data(np.random.default_rng(2), 9000, 35)
    one, two = (model.fit(data, firth=True, threads=count) for count in (1, 2))
    np.testing.assert_array_equal(one.params, two.params)
    few = take(data, slice(90))
    fit = model.fit(few, firth=True, trace=True)
    assert fit.trace.objective[-1] == pytest.approx(penalised(fit.params, **few), abs=1e-9)
    step = fit.se * 1e-4
    assert abs(penalised(fit.params + step, **few) - penalised(fit.params - step, **few)) < 1e-7


@both_models
def test_factor_and_sparse_designs_match_dense(model):
    rng = np.random.default_rng(3)
    data = separated(model, rng, 300, 2)
    frame = pd.DataFrame({"x": data["X"][:, 0], "site": pd.Categorical(rng.integers(0, 40, 300))})
    dense = pd.get_dummies(frame, drop_first=True).to_numpy(float)
    expected = model.fit(data, X=dense, firth=True)
    for X in (frame, scipy.sparse.csr_array(dense), scipy.sparse.csc_array(dense)):
        fit = model.fit(data, X=X, firth=True)
        assert_within_errors(fit.params, expected.params, expected.se)
        np.testing.assert_allclose(fit.se, expected.se, rtol=1e-4)


@both_models
@pytest.mark.parametrize("method", ["auto", "newton"])
def test_aliased_columns_are_dropped(model, method):
    data = separated(model, np.random.default_rng(4))
    a, b, c = data["X"].T
    X = np.column_stack([a, b, a - 3 * b, np.full(30, 0.1), c])
    expected = model.fit(data, firth=True)
    for start in (None, np.full(5 + model.has_intercept, 0.1)):
        with pytest.warns(lbcore.AliasWarning):
            fit = model.fit(data, X=X, firth=True, method=method, start=start)
        assert fit.aliased == ("x2", "x3")
        assert_within_errors(fit.params[np.isfinite(fit.se)], expected.params, expected.se)
        assert fit.loglik == pytest.approx(expected.loglik, abs=1e-3)


@both_models
def test_nearly_collinear_columns_give_the_same_model(model):
    data = separated(model, np.random.default_rng(5), 60)
    X = data["X"] @ [[1, 1, 0], [0, 1e-4, 0], [0, 0, 1e3]] + [0, 0, 1.7e9]
    fit, expected = model.fit(data, X=X, firth=True), model.fit(data, firth=True)
    assert fit.converged
    change = fit.predict_linear(X) - expected.predict_linear(data["X"])
    assert np.ptp(change) < 1e-2


@both_models
def test_absurd_start_is_left_behind(model):
    data = separated(model, np.random.default_rng(6))
    expected = model.fit(data, firth=True)
    fit = model.fit(data, firth=True, start=np.full_like(expected.params, 1e4))
    assert_within_errors(fit.params, expected.params, expected.se)


def test_cox_offsets_beyond_the_range_of_exp():
    model = MODELS["cox"]
    data = separated(model, np.random.default_rng(7)) | {"strata": np.arange(30) % 2}
    fit, expected = (model.fit(data, firth=True, offset=size * data["strata"]) for size in (900, 0))
    assert_within_errors(fit.params, expected.params, expected.se)


@both_models
def test_loglik_and_errors_are_the_ordinary_ones_at_the_estimates(model):
    data = model.data(np.random.default_rng(8), 40)
    for options in ({}, {"cov": "robust"}, {"cluster": np.arange(40) // 2}):
        fit = model.fit(data, firth=True, **options)
        with pytest.warns(lbcore.ConvergenceWarning):
            plain = model.fit(data, start=fit.params, max_iter=0, **options)
        assert fit.loglik == pytest.approx(plain.loglik, rel=1e-12)
        np.testing.assert_allclose(fit.cov, plain.cov, rtol=1e-9)


@both_models
def test_summary_and_model_file_say_whose_fit_it_is(model, tmp_path):
    data = model.data(np.random.default_rng(9))
    for flag in (False, True):
        model.fit(data, firth=flag).save(tmp_path / "fit.json")
        fit = lbcore.load(tmp_path / "fit.json")
        assert fit.firth is flag
        assert ("Firth" in str(fit.summary())) is flag


@both_models
def test_refusals(model):
    data = model.data(np.random.default_rng(10))
    bound = "jj" if model.name == "logistic" else "lb-extended"
    for method in ("lb", bound, "newton-plain"):
        with pytest.raises(lbcore.InputError, match=f"firth=True .* method='{method}'"):
            model.fit(data, firth=True, method=method)
    with pytest.raises(lbcore.InputError, match="firth must be True or False"):
        model.fit(data, firth="yes")
    data["X"][17, 1] = np.nan
    with pytest.raises(lbcore.InputError, match="row 17"):
        model.fit(data, firth=True)


@both_models
def test_likelihood_ratio_test_is_refused(model):
    data = model.data(np.random.default_rng(11))
    small, large = (model.fit(data, X=data["X"][:, :width], firth=True) for width in (1, 3))
    with pytest.raises(lbcore.InputError, match="penalised"):
        large.likelihood_ratio_test(small)


def test_estimators_pass_the_option_on():
    from lbcore.sklearn import CoxRegression, LogisticRegression

    rng = np.random.default_rng(12)
    for name, estimator in (("cox", CoxRegression), ("logistic", LogisticRegression)):
        data = separated(MODELS[name], rng)
        y = data["y"] if "y" in data else np.column_stack([data["time"], data["event"]])
        expected = MODELS[name].fit(data, firth=True)
        fit = estimator(firth=True, l2=0).fit(data["X"], y).fit_
        assert_within_errors(fit.params, expected.params, expected.se)
    with pytest.raises(lbcore.InputError, match="firth=True, but y has 3 classes"):
        LogisticRegression(firth=True).fit(data["X"], np.arange(30) % 3)


@both_models
def test_dask_collections_are_refused(model):
    import dask.array

    data = model.data(np.random.default_rng(13))
    with pytest.raises(lbcore.InputError, match="firth=True needs the rows in memory"):
        model.fit({key: dask.array.from_array(value) for key, value in data.items()}, firth=True)


def test_cox_converges_when_a_column_orders_every_event():
    for seed in range(5):
        X = np.random.default_rng(seed).normal(size=(80, 2))
        data = {"X": X, "time": np.exp(-X[:, 0]), "event": np.ones(80)}
        fit = MODELS["cox"].fit(data, firth=True)
        assert fit.converged
        best = penalised(fit.params, **data)
        assert all(penalised(fit.params * factor, **data) < best for factor in (0.99, 1.01))


def test_l1_is_refused():
    with pytest.raises(lbcore.InputError, match="firth=True cannot be used with l1"):
        lbcore.fit_logistic([[1], [2], [3]], [0, 1, 1], firth=True, l1=0.1)


TWO_PEAKS = {
    "X": np.array([[0.2, 5.3, 1.5, 0.5, 1.7, 0.6, 0.7], [0, 0, 0, 0, 0, 0, 1]]).T,
    "y": np.array([1, 0, 0, 1, 0, 1, 1]),
}


def test_the_higher_of_two_maxima_is_found_unless_a_start_is_given():
    best = greatest(lambda params: penalised(params, **TWO_PEAKS), 3)
    fit = lbcore.fit_logistic(**TWO_PEAKS, firth=True, trace=True)
    assert fit.converged
    assert penalised(fit.params, **TWO_PEAKS) == pytest.approx(best, abs=1e-7)
    assert len(fit.trace.objective) == fit.n_iter + 1
    assert np.all(np.diff(fit.trace.objective) >= 0)
    local = lbcore.fit_logistic(**TWO_PEAKS, firth=True, start=np.zeros(3))
    assert local.converged
    assert penalised(local.params, **TWO_PEAKS) < best - 0.1


def test_batches_find_the_same_maximum():
    X, y = TWO_PEAKS.values()
    expected = lbcore.fit_logistic(X[:, ::-1], y, firth=True)
    many = lbcore.fit_many("logistic", np.stack([X[:, ::-1]] * 2), np.stack([y, y]), firth=True)
    screen = lbcore.fit_screen("logistic", X[:, 1:], y, X[:, :1], firth=True)
    for fit in (many[0], many[1], screen[0]):
        assert_within_errors(fit.params, expected.params, expected.se)
        np.testing.assert_allclose(fit.se, expected.se, rtol=1e-3)


@both_models
@pytest.mark.parametrize("method", ["auto", "newton"])
def test_an_offset_that_leaves_no_information_is_named(model, method):
    data = model.data(np.random.default_rng(14), 40)
    offset = 1e4 * data["X"][:, 0]
    with pytest.raises(lbcore.InputError, match="very large offset"):
        model.fit(data, firth=True, method=method, offset=offset)
    expected = model.fit(data, firth=True)
    shift = 1e4 * (np.array(expected.names) == "x0")
    fit = model.fit(data, firth=True, method=method, offset=offset, start=-shift)
    assert_within_errors(fit.params + shift, expected.params, expected.se)
