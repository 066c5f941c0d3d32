"""Frames with factors and sparse matrices fit and predict as their dense matrices do."""

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from support.designs import STORAGES, expanded, factor, mixed_frame, mostly_zeros, sparse_dummies
from support.models import MODELS, assert_same_fit, assert_within_errors, every_model

import lbcore
from lbcore._core.design.assemble import assemble_design
from lbcore._core.objectives.families import bernoulli
from lbcore._core.objectives.glm import GLM
from lbcore._core.objectives.links import LOGIT
from lbcore._core.runtime.threads import ThreadPool
from lbcore._data.reading import read_table
from lbcore._models.registry import REGRESSIONS

every_storage = pytest.mark.parametrize("storage", STORAGES)
both_designs = pytest.mark.parametrize("storage", ["frame", "csr"])


def fit_both(model, table, dense, outcome, **options):
    return [model.fit({"X": X, **outcome}, **options) for X in (table, dense)]


@every_model
@every_storage
@pytest.mark.parametrize("n_rows", [301, 20_003])
def test_fit_and_predictions(model, storage, n_rows, rng):
    table, dense = STORAGES[storage](rng, n_rows)
    fit, expected = fit_both(model, table, dense, model.outcome(rng, dense), tol=1e-14)
    assert_same_fit(fit, expected)
    np.testing.assert_allclose(fit.predict(table), expected.predict(dense), rtol=1e-5)
    np.testing.assert_allclose(fit.predict(table[7:8]), fit.predict(table)[7:8], rtol=1e-13)
    assert len(fit.predict(table[:0])) == 0


@every_model
@both_designs
def test_every_method_takes_the_same_steps(model, storage, rng):
    table, dense = STORAGES[storage](rng, 400)
    outcome = model.outcome(rng, dense)
    for method in set(REGRESSIONS[model.name].methods) - {"auto"}:
        with pytest.warns(lbcore.ConvergenceWarning):
            fit, expected = fit_both(model, table, dense, outcome, method=method, max_iter=2)
        np.testing.assert_allclose(fit.params, expected.params, atol=1e-9, err_msg=method)


@every_model
@every_storage
@pytest.mark.parametrize("cov", ["model", "expected", "robust", "clustered"])
def test_covariances_with_weights_offset_and_rows_left_out(model, storage, cov, rng):
    table, dense = STORAGES[storage](rng, 900)
    options = {"weights": rng.integers(0, 4, 900) / 3, "offset": model.offset(rng, 900)}
    options |= {"cluster": rng.integers(0, 400, 900)} if cov == "clustered" else {"cov": cov}
    fit, expected = fit_both(model, table, dense, model.outcome(rng, dense), **options)
    assert_same_fit(fit, expected)
    np.testing.assert_allclose(fit.cov, expected.cov, rtol=1e-4, atol=1e-6)


@every_model
@both_designs
def test_penalty_for_each_coefficient(model, storage, rng):
    table, dense = STORAGES[storage](rng, 300)
    l2 = rng.uniform(0, 9, dense.shape[1])
    fit, expected = fit_both(model, table, dense, model.outcome(rng, dense), l2=l2, tol=1e-16)
    np.testing.assert_allclose(fit.params, expected.params, atol=1e-6)


@every_model
@both_designs
def test_same_bits_on_any_number_of_threads(model, storage, rng):
    table, dense = STORAGES[storage](rng, 50_000)
    data = {"X": table, **model.outcome(rng, dense)}
    one, three = (model.fit(data, threads=threads, cov="robust") for threads in (1, 3))
    assert one.params.tobytes() == three.params.tobytes()
    assert one.cov.tobytes() == three.cov.tobytes()


@every_storage
@pytest.mark.parametrize("intercept", [True, False])
@pytest.mark.parametrize("n_chosen", [1, 77, 30_001])
def test_products_on_unsorted_and_repeated_rows(storage, intercept, n_chosen, rng):
    table, dense = STORAGES[storage](rng, 500)
    rows, y = rng.integers(0, 500, n_chosen), rng.integers(0, 2, 500).astype(float)
    X = (np.column_stack([np.ones(500), dense]) if intercept else dense)[rows]
    params = rng.normal(0, 0.3, X.shape[1])
    design = assemble_design(read_table(table).parts, 500, intercept).view(rows)
    with ThreadPool(2) as pool:
        objective = GLM(design, pool, family=bernoulli(), link=LOGIT, y=y)
        objective.prepare()
        _, gradient, hessian = objective.derivatives(params)
    chance = 1 / (1 + np.exp(-X @ params))
    np.testing.assert_allclose(gradient, X.T @ (y[rows] - chance), atol=1e-12 * n_chosen)
    np.testing.assert_allclose(hessian, X.T * (chance * (1 - chance)) @ X, atol=1e-12 * n_chosen)


@both_designs
def test_many_classes(storage, rng):
    table, dense = STORAGES[storage](rng, 3000)
    outcome = {"y": rng.integers(0, 15, 3000)}
    fit, expected = fit_both(MODELS["multinomial"], table, dense, outcome)
    assert_same_fit(fit, expected)
    np.testing.assert_allclose(fit.predict(table), expected.predict(dense), rtol=1e-4)


@every_model
@pytest.mark.parametrize("order", [["month", "x", "quarter", "may"], ["may", "quarter", "month"]])
def test_the_later_of_dependent_columns_is_dropped(model, order, rng):
    month = factor(rng, 900, 12)
    columns = {"month": month, "quarter": pd.Categorical(month.codes // 3), "may": month.codes == 4}
    frame = pd.DataFrame(columns | {"x": rng.normal(size=900)})[order]
    dense = expanded(frame)
    outcome = model.outcome(rng, dense)
    ranks = [np.linalg.matrix_rank((dense - dense[0])[:, :j]) for j in range(1, dense.shape[1] + 1)]
    dependent = np.diff([0, *ranks]) == 0
    for table in (frame, sparse.csr_array(dense)):
        with pytest.warns(lbcore.AliasWarning):
            fit, expected = fit_both(model, table, dense, outcome)
        assert_same_fit(fit, expected)
        assert fit.aliased == tuple(np.array(fit.names[model.has_intercept :])[dependent])


@pytest.mark.parametrize("weight", [0.1, 0.7])
def test_rounding_in_long_sums_does_not_hide_dependent_columns(weight, rng):
    n_rows = 150_000
    fine = pd.Categorical(np.where(rng.random(n_rows) < 0.9, 3, rng.integers(0, 6, n_rows)))
    frame = pd.DataFrame(
        {"fine": fine, "coarse": pd.Categorical(fine.codes // 2), "many": factor(rng, n_rows, 500)}
    )
    matrix = sparse_dummies(frame)
    y, weights = rng.random(n_rows) < 0.4, np.full(n_rows, weight)
    for table in (frame, matrix):
        with pytest.warns(lbcore.AliasWarning):
            fit = lbcore.fit_logistic(table, y, weights=weights, cov=None)
        assert fit.aliased == fit.names[6:8]


@every_model
@pytest.mark.parametrize("level", [0, 4])
def test_separation_by_a_level(model, level, rng):
    frame = mixed_frame(rng, 900)
    dense = expanded(frame)
    outcome = model.outcome(rng, dense)
    outcome["event" if "event" in outcome else "y"][frame["b"].cat.codes == level] = 0
    for table in (frame, sparse.csr_array(dense)):
        with pytest.warns(lbcore.SeparationWarning):
            fit, expected = fit_both(model, table, dense, outcome)
        infinite = np.isin(fit.names, fit.infinite)
        assert infinite.tolist() == np.isin(expected.names, expected.infinite).tolist()
        finite = (..., ~infinite)
        assert_within_errors(fit.params[finite], expected.params[finite], expected.se[finite])
        if table is frame:
            levels = [level] if level else range(1, 6)
            assert set(fit.infinite) - {"intercept"} == {f"b[level {code}]" for code in levels}


@every_model
@pytest.mark.parametrize("n_rows", [500, 20_000])
def test_timestamps_and_extreme_units(model, n_rows, rng):
    tidy = mostly_zeros(rng, n_rows)
    tidy[:, 2] = rng.integers(-500, 500, n_rows)
    tidy[:, 5] = rng.integers(-5, 5, n_rows)
    units = np.array([1e-100, 1e6, 1, 1e-6, 1, 1, 1e100, 1])
    raw = tidy * units + [0, 0, 1.7e9, 0, 0, 2020, 0, 0]
    outcome = model.outcome(rng, tidy)
    expected = model.fit({"X": tidy, **outcome})
    errors = model.slope_errors(expected)
    fit = model.fit({"X": sparse.csr_array(raw), **outcome})
    assert_within_errors(fit.coef * units, expected.coef, errors)
    np.testing.assert_allclose(model.slope_errors(fit) * units, errors, rtol=1e-4)

    frame = pd.DataFrame(raw).assign(group=factor(rng, n_rows, 3)).iloc[:, ::-1]
    assert_same_fit(*fit_both(model, frame, expanded(frame), outcome))


@every_model
def test_centred_sparse_column_with_some_zeros(model, rng):
    X = mostly_zeros(rng, 600)
    X[:, 0], X[:, 7] = 1, 50 + rng.normal(size=600)
    X[1::50, 0] = X[2::70, 7] = X[3::40, 0] = X[4::30, 0] = 0
    assert_same_fit(*fit_both(model, sparse.csr_array(X), X, model.outcome(rng, X)))


@every_model
@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_bad_entry_is_named(model, bad, rng):
    frame, X = mixed_frame(rng, 300), mostly_zeros(rng, 300)
    outcome = model.outcome(rng, X)
    frame.loc[17, "u"] = X[17, 2] = bad
    for table, column in [(frame, "u"), (sparse.csc_array(X), "x2")]:
        with pytest.raises(lbcore.InputError, match=f"row 17, column '{column}'"):
            model.fit({"X": table, **outcome})


@every_model
def test_incomplete_rows_are_dropped(model, rng):
    frame = mixed_frame(rng, 400)
    dense = expanded(frame)
    outcome = model.outcome(rng, dense)
    frame.loc[[0, 399], "b"] = None
    dense[[0, 399]] = np.nan
    for table in (frame, sparse.csr_array(dense)):
        assert_same_fit(*fit_both(model, table, dense, outcome, missing="drop"))
