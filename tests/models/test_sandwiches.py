"""HC1 to HC3 and clusters in several ways: beside R, on every route, and what they refuse."""

import json
import pickle

import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from reference import FOLDER, sandwiches
from scipy import sparse
from support.models import MODELS

import lbcore

R = json.loads((FOLDER / "sandwiches.json").read_text())
KINDS = [("HC1", 0), ("HC2", 0), ("HC3", 0), ("HC1", 1), ("HC1", 2), ("robust", 3)]


@pytest.mark.filterwarnings("ignore::lbcore.AliasWarning", "ignore:No robust standard error")
@pytest.mark.parametrize(("name", "kind"), [(name, kind) for name in R for kind in R[name]])
def test_as_in_r(name, kind):
    case = dict(sandwiches.cases()[name], cov=kind.split()[-1], tol=1e-18)
    if "clustered" not in kind:
        case.pop("cluster", None)
    if case["family"] == "cox":
        del case["family"]
        fit = lbcore.fit_cox(**case)
    else:
        fit = lbcore.fit_glm(**case)
    kept = [name not in fit.aliased for name in fit.names]
    expected = np.array(R[name][kind])
    errors = np.sqrt(expected.diagonal())
    scale = np.outer(errors, errors)
    assert_allclose(fit.cov[np.ix_(kept, kept)] / scale, expected / scale, atol=2e-6)


def problem(name, cov, n_ways, n_rows=240):
    if cov in ("HC2", "HC3") and name in ("cox", "multinomial"):
        pytest.skip("it has no leverages")
    rng = np.random.default_rng(n_ways)
    data = MODELS[name].data(rng, n_rows) | {"weights": rng.uniform(0.5, 2, n_rows)}
    data["weights"][::17] = 0
    if n_ways:
        data["cluster"] = rng.integers(0, 40, (n_rows, n_ways)).squeeze()
    return MODELS[name], data


def by_name(data):
    rest = dict(data)
    y = rest.pop("y") if "y" in rest else (rest.pop("time"), rest.pop("event"))
    return rest.pop("X"), y, rest


@pytest.mark.parametrize(("cov", "n_ways"), KINDS)
@pytest.mark.parametrize("name", ["logistic", "probit", "multinomial", "cox"])
def test_batches_and_screens_give_the_single_fits(name, cov, n_ways):
    model, data = problem(name, cov, n_ways)
    X, y, rest = by_name(data)
    groups = np.arange(len(X)) % 2
    for group, fit in enumerate(lbcore.fit_many(name, X, y, groups=groups, cov=cov, **rest)):
        own = {key: values[groups == group] for key, values in data.items()}
        assert_allclose(fit.cov, model.fit(own, cov=cov).cov, atol=1e-6)
    stack = np.stack([data["weights"], data["weights"][::-1], np.ones(len(X))])
    batch = lbcore.fit_many(name, X, y, cov=cov, **rest | {"weights": stack})
    for weights, fit in zip(stack, batch, strict=True):
        assert_allclose(fit.cov, model.fit(data, cov=cov, weights=weights).cov, atol=1e-6)
    if name != "multinomial":
        screen = lbcore.fit_screen(name, X[:, :2], y, X[:, [2, 2]], cov=cov, **rest)
        assert_allclose(screen[1].cov, model.fit(data, cov=cov).cov, atol=1e-6)


@pytest.mark.parametrize(("cov", "n_ways"), KINDS)
@pytest.mark.parametrize("name", ["probit", "multinomial", "cox"])
def test_partitions_give_the_fit_in_memory(name, cov, n_ways):
    model, data = problem(name, cov, n_ways)
    lazy = {key: da.from_array(values, chunks=100) for key, values in data.items()}
    assert_allclose(model.fit(lazy, cov=cov).cov, model.fit(data, cov=cov).cov, atol=1e-6)


def test_leverages_of_many_columns_factors_and_sparse_rows():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"x": rng.normal(size=3000), "g": pd.Categorical(np.arange(3000) % 40)})
    y, X = rng.poisson(2, 3000), np.array(pd.get_dummies(frame, drop_first=True), float)
    fit = lbcore.fit_poisson(frame, y, cov="HC3", l2=3, threads=1)
    rows, mean = np.column_stack([np.ones(3000), X]), fit.predict(frame)
    bread = np.linalg.inv(rows.T * mean @ rows + np.diag([0] + [3] * 40))
    scores = rows.T * (y - mean) / (1 - mean * np.sum(rows @ bread * rows, axis=1))
    for same in (frame, X, sparse.csr_array(X)):
        found = lbcore.fit_poisson(same, y, cov="HC3", l2=3).cov
        assert_allclose(found, bread @ scores @ scores.T @ bread, atol=1e-7)
    assert np.array_equal(lbcore.fit_poisson(frame, y, cov="HC3", l2=3, threads=3).cov, fit.cov)


@pytest.mark.parametrize("family", ["gaussian", "poisson", "gamma"])
def test_what_rests_on_a_row_of_leverage_one_has_no_error(family):
    rng = np.random.default_rng(0)
    x, y = rng.normal(size=50), 1.0 + rng.poisson(3, 50)
    with pytest.warns(UserWarning, match="No robust standard error for 'alone'"):
        fit = lbcore.fit_glm({"x": x, "alone": np.arange(50) == 0}, y, family=family, cov="HC3")
    assert np.isnan(fit.se[2])
    rest = lbcore.fit_glm(x[1:], y[1:], family=family, cov="HC3")
    assert_allclose(fit.se[:2], rest.se, rtol=1e-4)


def test_a_negative_variance_is_reported():
    ways = np.indices((4, 4)).reshape(2, -1).T
    with pytest.warns(UserWarning, match="negative"):
        fit = lbcore.fit_glm(np.empty((16, 0)), ways.sum(axis=1) % 2, cluster=ways)
    assert np.isnan(fit.se).all()


def test_a_formula_names_the_ways_and_incomplete_rows_are_dropped():
    _, data = problem("poisson", "HC1", 2)
    firm, year = data["cluster"].T
    frame = pd.DataFrame({"x": data["X"][:, 0], "y": data["y"], "firm": firm.astype(str)})
    frame["year"] = np.where(np.arange(len(frame)) < 5, np.nan, year)
    expected = lbcore.fit_poisson(
        data["X"][5:, :1], data["y"][5:], cluster=data["cluster"][5:], cov="HC1"
    )
    options = {"cluster": ["firm", "year"], "cov": "HC1", "missing": "drop"}
    for table in (frame, dd.from_pandas(frame, npartitions=3)):
        fit = lbcore.fit_poisson("y ~ .", table, **options)
        assert_allclose(fit.cov, expected.cov, rtol=1e-5)
        batch = lbcore.fit_many("poisson", "y ~ x", table.assign(g=1), groups="g", **options)
        assert_allclose(batch[0].cov, expected.cov, rtol=1e-5)
    assert "cluster-robust (HC1)" in str(pickle.loads(pickle.dumps(fit)).summary())
    with pytest.raises(lbcore.InputError, match=r"cluster.*row 0"):
        lbcore.fit_poisson("y ~ x", frame, cluster=["firm", "year"])


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("cox", {"cov": "HC2"}, "needs a leverage"),
        ("multinomial", {"cov": "HC3"}, "needs a leverage"),
        ("poisson", {"cov": "HC3", "cluster": np.arange(200)}, "would ignore cluster"),
        ("poisson", {"cov": "HC1", "l1": 1}, "cannot be combined with l1"),
        ("poisson", {"cluster": {"a": np.arange(200), "b": np.ones(200)}}, "only one label"),
        ("poisson", {"cluster": np.eye(200, 7)}, "at most 6 ways"),
    ],
)
def test_refusals(name, options, message):
    with pytest.raises(lbcore.InputError, match=message):
        MODELS[name].fit(MODELS[name].data(np.random.default_rng(0)), **options)
