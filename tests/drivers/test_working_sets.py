"""The shortcuts of L1 fits with many parameters, against the optimality conditions."""

import numpy as np
import pytest
from scipy import sparse
from scipy.special import gammaln, xlogy
from support import datasets
from support.models import BY_NAME, MODELS, every_model, take
from support.penalties import assert_optimal, likelihood

import lbcore


def assert_path_optimal(name, data, **options):
    y = data["y"] if "y" in data else (data["time"], data["event"])
    rows = {key: data[key] for key in ("weights", "offset") if key in data}
    path = lbcore.fit_path(name, data["X"], y, tol=1e-12, **rows, **options)
    for penalty, fit in zip(path.penalties, path, strict=True):
        l1, l2 = penalty * path.l1_ratio, penalty * (1 - path.l1_ratio)
        assert_optimal(name, data, fit, l1, l2, tol=1e-5)
    return path


@every_model
@pytest.mark.parametrize("l1_ratio", [1, 0.5])
def test_a_table_large_enough_for_a_coarse_copy(model, rng, l1_ratio):
    data = model.data(rng, 91, 3000)
    data["X"][:, 1::50] *= 1 + 1e4 * (rng.random((91, 60)) < 0.02)
    data["X"][:, 7] = 0
    data |= {"weights": rng.uniform(0.5, 2, 91), "offset": model.offset(rng, 91)}
    assert_path_optimal(model.name, data, l1_ratio=l1_ratio, penalties=15)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("conditional_logit", {}),
        ("ordinal", {}),
        ("cox", {"ties": "exact"}),
        ("negative_binomial", {"theta": 2.5}),
        ("gamma", {}),
    ],
)
def test_other_models_find_what_a_sparse_table_gives(name, options, rng):
    """A sparse table gets no coarse copy."""
    model = BY_NAME[name]
    data = model.data(rng, 90, 3000)
    X = data.pop("X")
    y = data.pop("y") if "y" in data else (np.ceil(9 * data.pop("time")), data.pop("event"))
    options = options | data | {"tol": 1e-10}
    penalties = lbcore.fit_path(name, X, y, penalties=1, **options).penalties * 0.97 ** np.arange(9)
    dense, exact = (
        lbcore.fit_path(name, table, y, penalties=penalties, **options)
        for table in (X, sparse.csr_array(X))
    )
    np.testing.assert_allclose(dense.params, exact.params, atol=1e-4)


def test_columns_that_differ_by_less_than_the_coarse_copy_can_show(rng):
    data = MODELS["logistic"].data(rng, 300, 10)
    data["X"] = np.tile(data["X"], 100) + 1e-5 * rng.normal(size=(300, 1000))
    path = assert_path_optimal("logistic", data, penalties=np.geomspace(30, 3, 12))
    residuals = data["y"] - path[-1].predict(data["X"])
    assert np.abs(residuals @ data["X"]).max() < 3 + 1e-5


def test_many_classes_on_strongly_dependent_columns():
    frame = datasets.load("modeldata", "leaf_id_flavia").iloc[::6]
    X = datasets.design(frame, frame.loc[:, "diameter":"equivalent_diameter"])
    data = {"X": (X - X.mean(axis=0)) / X.std(axis=0), "y": frame["species"].to_numpy(str)}
    path = assert_path_optimal("multinomial", data, penalties=np.geomspace(15, 0.05, 12))
    single = lbcore.fit_multinomial(**data, l1=0.05, trace=True)
    assert single.loglik == pytest.approx(path[-1].loglik, abs=1e-4)
    assert np.all(np.diff(single.trace.objective) >= 0)


@every_model
def test_a_small_penalty_is_approached_from_above(model, rng):
    data = model.data(rng, 60, 800)
    fit = model.fit(data, l1=0.01, trace=True)
    assert_optimal(model.name, data, fit, 0.01)
    assert len(fit.trace.objective) == fit.n_iter + 1
    assert np.all(np.diff(fit.trace.objective) >= 0)
    np.testing.assert_array_equal(model.fit(data, l1=0.01).params, fit.params)
    in_use = np.count_nonzero(fit.trace.params.reshape(fit.n_iter + 1, -1), axis=1)
    assert in_use.max() <= 1.5 * in_use[-1]


def test_threads_do_not_change_a_path(rng):
    data = MODELS["logistic"].data(rng, 300, 4000)
    one, three = (lbcore.fit_path("logistic", **data, penalties=12, threads=n) for n in (1, 3))
    np.testing.assert_array_equal(one.params, three.params)


@pytest.mark.parametrize("name", ["poisson", "multinomial", "cox"])
def test_cross_validation_on_the_columns_in_use(name, rng):
    data = MODELS[name].data(rng, 60, 1100)
    y = data["y"] if "y" in data else (data["time"], data["event"])
    folds = np.arange(60) % 2
    path = lbcore.fit_path(name, data["X"], y, penalties=[12, 6], cv=folds, tol=1e-12)
    total = 0
    for k in range(2):
        kept = take(data, folds != k)
        fit = MODELS[name].fit(kept, l1=3)
        total += likelihood(name, data, fit.intercept, fit.coef)[0]
        total -= likelihood(name, kept, fit.intercept, fit.coef)[0]
    if name == "poisson":
        total -= gammaln(data["y"] + 1).sum()
    assert path.cv_loss[1] == pytest.approx(-total / 60, rel=1e-4)


def test_statistics_come_out_right_from_the_working_set(rng):
    data = MODELS["poisson"].data(rng, 60, 1100)
    fit = lbcore.fit_poisson(**data, l1=10)
    y, mean = data["y"], fit.predict(data["X"])
    assert fit.deviance == pytest.approx(2 * np.sum(xlogy(y, y / mean) - y + mean))
