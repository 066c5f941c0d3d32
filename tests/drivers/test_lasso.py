"""`l1=`: the optimality conditions, checked independently, for every model and kind of design."""

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from support import datasets, synthetic
from support.models import MODELS, every_model
from support.penalties import assert_optimal, objective

import lbcore

# Enough columns for a working set, and few enough for one matrix of them all.
both_widths = pytest.mark.parametrize("width", [8, 400])


@every_model
@pytest.mark.parametrize(
    ("n_rows", "width", "l1"), [(300, 12, 12), (40, 90, 0.5), (60, 1500, 1.5), (9000, 12, 150)]
)
@pytest.mark.parametrize("l2", [0, 2])
def test_the_fit_is_optimal_and_every_step_gains(model, rng, n_rows, width, l1, l2):
    data = model.data(rng, n_rows, width)
    fit = model.fit(data, l1=l1, l2=l2, trace=True)
    assert_optimal(model.name, data, fit, l1, l2)
    assert 0 < np.count_nonzero(fit.coef) < fit.coef.size
    assert fit.cov is None
    steps = fit.trace.params
    values = [
        objective(model.name, data, p[..., 0] * model.has_intercept, p[..., -width:], l1, l2)
        for p in steps
    ]
    assert len(values) == fit.n_iter + 1
    np.testing.assert_allclose(fit.trace.objective, values, rtol=1e-11)
    assert np.all(np.diff(fit.trace.objective) >= 0)
    np.testing.assert_array_equal(steps[-1], fit.params)


@every_model
@both_widths
def test_weights_offsets_raw_columns_and_a_penalty_for_each(model, rng, width):
    data = model.data(rng, 150, width)
    units = 10 ** rng.uniform(-4, 4, width)
    data |= {"X": (data["X"] + 3) * units, "offset": model.offset(rng, 150)}
    data["weights"] = rng.integers(0, 4, 150).astype(float)
    if model.name == "cox":
        data["weights"][data["time"].argmax()] = 1
    l1 = rng.uniform(4, 12, width) * units
    l2 = rng.integers(0, 2, width) * units**2
    l1[:3], l2[:3] = 0, [0, units[1] ** 2, 0]
    fit = model.fit(data, l1=l1, l2=l2)
    assert_optimal(model.name, data, fit, l1, l2)
    assert fit.coef[..., :3].all()


@pytest.mark.parametrize("name", ["logistic", "poisson", "multinomial"])
@both_widths
def test_without_an_intercept(name, rng, width):
    data = MODELS[name].data(rng, 100, width)
    assert_optimal(name, data, MODELS[name].fit(data, l1=3, intercept=False), 3)


@every_model
@pytest.mark.parametrize(("n_rows", "width", "l1"), [(400, 60, 1.0), (1500, 8000, 0.4)])
def test_sparse_matrices(model, rng, n_rows, width, l1):
    X = sparse.random_array((n_rows, width), density=12 / width, rng=rng, format="csr")
    data = {"X": X, **model.outcome(rng, X @ rng.standard_normal((width, 2)))}
    fit = model.fit(data, l1=l1)
    assert_optimal(model.name, data, fit, l1)
    assert np.count_nonzero(fit.coef) > n_rows / 40


@every_model
@pytest.mark.parametrize("n_levels", [6, 2000])
def test_factors(model, rng, n_levels):
    codes = rng.permutation(6000) % n_levels
    frame = pd.DataFrame(
        {"a": rng.normal(size=6000), "level": pd.Categorical(codes), "b": rng.normal(size=6000)}
    )
    outcome = model.outcome(rng, np.column_stack([frame["a"], rng.normal(size=n_levels)[codes]]))
    fit = model.fit({"X": frame, **outcome}, l1=1.2)
    dummies = sparse.eye_array(n_levels, format="csr")[codes][:, 1:]
    X = sparse.hstack([frame[["a"]].to_numpy(), dummies, frame[["b"]].to_numpy()], format="csr")
    assert_optimal(model.name, {"X": sparse.csr_array(X), **outcome}, fit, 1.2)


@every_model
@both_widths
def test_only_unpenalised_columns_are_aliased(model, rng, width):
    data = model.data(rng, 120, width)
    X = data["X"]
    X[:, 2], X[:, 4], X[:, 5], X[:, 6] = X[:, 0] - X[:, 1], X[:, 3], X[:, 0], 7
    l1 = np.where(np.arange(width) < 3, 0, 4.0)
    with pytest.warns(lbcore.AliasWarning, match="'x2'"):
        fit = model.fit(data, l1=l1)
    assert fit.aliased == ("x2",)
    assert not fit.coef[..., [2, 5, 6]].any()
    assert_optimal(model.name, data, fit, l1)


@every_model
@both_widths
def test_only_unpenalised_columns_separate(model, rng, width):
    data = model.data(rng, 120, width)
    if model.name == "cox":
        flagged = np.argsort(data["time"])[:6]
        data["event"][flagged] = 1
    else:
        flagged = np.flatnonzero(data["y"] == 0)[:6]
    data["X"][:, 1] = np.isin(np.arange(120), flagged)
    assert_optimal(model.name, data, model.fit(data, l1=4), 4)
    l1 = np.where(np.arange(width) < 2, 0, 4.0)
    with pytest.warns(lbcore.SeparationWarning, match="'x1'"):
        fit = model.fit(data, l1=l1)
    assert (fit.status, fit.infinite) == ("separated", ("x1",))
    if model.name != "cox":
        rest = {key: np.delete(value, flagged, axis=0) for key, value in data.items()}
        limit = model.fit(rest, l1=np.where(np.arange(width) == 0, 0, 4.0))
        np.testing.assert_allclose(
            np.delete(fit.coef, 1, axis=-1), np.delete(limit.coef, 1, axis=-1), atol=1e-4
        )


@pytest.mark.parametrize("l1", [10, 0.1, 1e-3, 1e-6])
def test_separated_and_strongly_correlated_columns(l1):
    X, y = datasets.breast_cancer()
    fit = lbcore.fit_logistic(X, y, l1=l1)
    assert_optimal("logistic", {"X": X, "y": y}, fit, l1, tol=1e-6)


@every_model
@both_widths
def test_any_start_leads_to_the_maximum(model, rng, width):
    data = model.data(rng, 100, width)
    fit = model.fit(data, l1=4)
    for size in (0.01, 1, 1e4):
        start = fit.params + size * rng.standard_normal(fit.params.shape)
        assert_optimal(model.name, data, model.fit(data, l1=4, start=start), 4)
    assert model.fit(data, l1=4, start=fit.params, tol=1e-8).n_iter == 0


@every_model
@both_widths
def test_tol_is_the_gain_still_to_be_had(model, rng, width):
    data = model.data(rng, 200, width)
    best = model.fit(data, l1=3, tol=0, trace=True)
    assert best.converged
    for tol in (1e-2, 1e-5, 1e-8):
        fit = model.fit(data, l1=3, tol=tol, trace=True)
        assert best.trace.objective[-1] - fit.trace.objective[-1] < 3 * tol


@every_model
@both_widths
def test_a_fit_that_is_cut_short_says_so(model, rng, width):
    data = model.data(rng, 100, width)
    for max_iter in (0, 1):
        with pytest.warns(lbcore.ConvergenceWarning):
            fit = model.fit(data, l1=2, max_iter=max_iter)
        assert (fit.status, fit.n_iter) == ("max_iter", max_iter)


@every_model
@both_widths
def test_a_large_penalty_leaves_the_null_model(model, rng, width):
    fit = model.fit(model.data(rng, 100, width), l1=1e6)
    assert fit.converged
    assert not fit.coef.any()
    assert fit.loglik == pytest.approx(fit.null_loglik, rel=1e-12)


@every_model
@both_widths
def test_a_missing_entry_is_found_in_a_column_that_stays_zero(model, rng, width):
    data = model.data(rng, 100, width)
    data["X"][17, 5] = np.nan
    with pytest.raises(lbcore.InputError, match="row 17"):
        model.fit(data, l1=1e6)


@pytest.mark.parametrize("name", ["cox", "logistic", "multinomial"])
def test_a_working_set_keeps_strata_entries_trials_and_counts(name, rng):
    model = MODELS[name]
    data = model.data(rng, 90, 300) | {"weights": rng.integers(0, 3, 90)}
    if name == "cox":
        data["time"] = np.ceil(5 * data["time"])
        data |= {"strata": rng.integers(0, 3, 90), "entry": data["time"] * rng.random(90) / 2}
    elif name == "logistic":
        data |= {"trials": np.full(90, 4), "y": rng.integers(0, 5, 90)}
    else:
        data["y"] = rng.integers(0, 3, (90, 3))
    wide = model.fit(data, l1=10)
    used = np.atleast_2d(wide.coef).any(axis=0)
    assert 0 < used.sum() < 70
    narrow = model.fit(data, X=data["X"][:, used], l1=10)
    np.testing.assert_allclose(wide.coef[..., used], narrow.coef, atol=1e-5)
    assert wide.loglik == pytest.approx(narrow.loglik, rel=1e-6)


def test_the_reference_class_makes_no_difference(rng):
    data = MODELS["multinomial"].data(rng, 200, 6)
    first, last = (lbcore.fit_multinomial(**data, l1=4, reference=label) for label in (0, 2))
    assert first.reference is None
    assert first.intercept.sum() == pytest.approx(0, abs=1e-14)
    np.testing.assert_allclose(first.params, last.params, atol=1e-5)


@pytest.mark.parametrize("shape", [(40_000, 30), (300, 3000)])
def test_threads_do_not_change_the_result(rng, shape):
    X = synthetic.columns(rng, *shape)
    y = synthetic.binary_outcome(rng, X)
    one, three = (lbcore.fit_logistic(X, y, l1=8, threads=threads) for threads in (1, 3))
    np.testing.assert_array_equal(one.params, three.params)


@every_model
@pytest.mark.parametrize(
    "option", [{"method": "newton"}, {"cov": "model"}, {"cluster": np.arange(200) // 2}]
)
def test_what_cannot_work_with_l1_is_refused_by_name(model, rng, option):
    with pytest.raises(lbcore.InputError, match=f"^{next(iter(option))}.* l1"):
        model.fit(model.data(rng), l1=1, **option)
