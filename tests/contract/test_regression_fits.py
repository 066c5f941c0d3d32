"""What every regression model's fit offers: options, reports and scoring."""

import gc
import pickle
import weakref

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support.models import assert_within_errors, every_model

import lbcore


@every_model
def test_the_parts_line_up(model, rng):
    fit = model.fit(model.data(rng))
    assert list(fit.names[int(model.has_intercept) :]) == ["x0", "x1", "x2"]
    assert fit.se.shape == fit.params.shape
    assert np.array_equal(fit.coef, fit.params[..., -3:])
    if model.has_intercept:
        assert np.array_equal(fit.intercept, fit.params[..., 0])
    assert (fit.status, fit.converged, fit.n_obs) == ("converged", True, 200)
    assert not fit.aliased
    assert not fit.infinite
    summary = fit.summary()
    for text in (str(summary), summary._repr_html_()):
        assert all(name in text for name in ("x0", "x1", "x2"))


@every_model
def test_a_fit_is_immutable(model, rng):
    fit = model.fit(model.data(rng))
    with pytest.raises(AttributeError):
        fit.params = 0
    for array in (fit.params, fit.coef, fit.cov):
        with pytest.raises(ValueError, match="read-only"):
            array[...] = 0


@every_model
def test_a_fit_holds_no_training_rows(model, rng):
    data = model.data(rng, n_rows=500, n_columns=40)
    fit, size = model.fit(data), data["X"].nbytes
    references = [weakref.ref(value) for value in data.values()]
    del data
    gc.collect()
    assert all(reference() is None for reference in references)
    assert len(pickle.dumps(fit)) < size / 2 + 4 * fit.cov.nbytes


@every_model
def test_the_trace_runs_from_the_start_to_the_estimate(model, rng):
    data = model.data(rng)
    start = -model.fit(data).params
    fit = model.fit(data, start=start, trace=True)
    assert len(fit.trace.params) == len(fit.trace.objective) == fit.n_iter + 1
    assert_allclose(fit.trace.params[0], start, atol=1e-12)
    assert_allclose(fit.trace.params[-1], fit.params, atol=1e-12)


@every_model
@pytest.mark.parametrize("max_iter", [0, 1])
def test_stopping_early_warns(model, max_iter, rng):
    data = model.data(rng)
    best = model.fit(data)
    with pytest.warns(lbcore.ConvergenceWarning, match="max_iter"):
        fit = model.fit(data, start=-best.params, max_iter=max_iter)
    assert (fit.status, fit.converged, fit.n_iter) == ("max_iter", False, max_iter)
    assert np.allclose(fit.params, -best.params) == (max_iter == 0)
    assert fit.loglik < best.loglik


@every_model
def test_a_start_at_the_maximum_stays_there(model, rng):
    data = model.data(rng)
    best = model.fit(data)
    fit = model.fit(data, start=best.params)
    assert fit.n_iter <= 1
    assert_within_errors(fit.params, best.params, best.se)


@every_model
def test_skipping_the_covariance_keeps_the_estimates(model, rng):
    data = model.data(rng)
    full, bare = model.fit(data), model.fit(data, cov=None)
    assert bare.cov is None
    assert_within_errors(bare.params, full.params, full.se)
    assert "x2" in str(bare.summary())


@every_model
def test_progress_gets_each_step_and_its_errors_come_out(model, rng):
    data, steps = model.data(rng), []
    fit = model.fit(data, progress=lambda *step: steps.append(step))
    assert len(steps) - fit.n_iter in (0, 1)  # the start may be reported too
    with pytest.raises(ZeroDivisionError):
        model.fit(data, progress=lambda *step: 1 / 0)


@every_model
def test_scoring_one_row_or_none(model, rng):
    data = model.data(rng)
    fit, X = model.fit(data), data["X"]
    for predict in (fit.predict, fit.predict_linear):
        batch = predict(X)
        assert_allclose(predict(X[7:8]), batch[7:8], rtol=1e-13)
        assert predict(X[:0]).shape == batch[:0].shape


@every_model
def test_scoring_a_missing_value(model, rng):
    data = model.data(rng)
    fit, X = model.fit(data), data["X"]
    expected = fit.predict(X).copy()
    X[17, 1] = expected[17] = np.nan
    with pytest.raises(lbcore.InputError, match=r"(?s)(?=.*x1).*row 17\b"):
        fit.predict(X)
    assert_allclose(fit.predict(X, missing="nan"), expected, rtol=1e-13)


@every_model
@pytest.mark.parametrize("n_columns", [2, 4])
def test_scoring_the_wrong_columns(model, n_columns, rng):
    with pytest.raises(lbcore.InputError, match="column"):
        model.fit(model.data(rng)).predict(np.ones((5, n_columns)))


@every_model
def test_a_model_with_an_offset_is_scored_with_one(model, rng):
    data, offset = model.data(rng), model.offset(rng, 200)
    fit, X = model.fit(data, offset=offset), data["X"]
    with pytest.raises(lbcore.InputError, match="offset"):
        fit.predict(X)
    without = fit.predict_linear(X, offset=0 * offset)
    assert_allclose(fit.predict_linear(X, offset=offset), without + offset, atol=1e-12)
