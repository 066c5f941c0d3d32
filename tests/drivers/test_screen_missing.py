"""A candidate that drops rows has the fit and the test of its complete rows."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from support.batches import assert_equals_single, extras, quietly, screen
from support.models import BY_NAME, take

COX, GAUSSIAN = BY_NAME["cox"], BY_NAME["gaussian"]
N_ROWS = 1200


def candidates(rng):
    """Rare, common and continuous ones, each with no, few, many and again few entries missing."""
    columns = np.column_stack([rng.binomial(2, [0.03, 0.5], (N_ROWS, 2)), rng.normal(9, 2, N_ROWS)])
    shares = np.tile([0, 0.01, 0.4, 0.02], 3)
    return np.where(rng.random((N_ROWS, 12)) < shares, np.nan, np.repeat(columns, 4, axis=1))


def assert_as_on_complete_rows(model, data, columns, **options):
    fits = quietly(screen, model, data, columns, missing="drop", **options)
    for found, statistic, column in zip(fits, fits._lr_statistics, columns.T, strict=True):
        X, exact = np.column_stack([data["X"], column]), options | {"tol": 1e-16}
        full = quietly(model.fit, data, X=X, missing="drop", **exact)
        assert_equals_single(found, full, baseline=False)
        if not full.converged:
            continue
        base = quietly(model.fit, take(data, ~np.isnan(column)), **exact)
        if getattr(full, "family", None) in ("gaussian", "gamma"):
            assert found.deviance == pytest.approx(full.deviance, rel=1e-10)
            assert statistic == pytest.approx(base.deviance - full.deviance, abs=1e-8)
        else:
            assert found.loglik == pytest.approx(full.loglik, abs=1e-8)
            assert statistic == pytest.approx(2 * (full.loglik - base.loglik), abs=1e-8)
    return fits


@pytest.mark.parametrize("cov", ["model", None])
@pytest.mark.parametrize(
    "name", ["gaussian", "cox", "gamma", "negative_binomial", "ordinal", "conditional_logit"]
)
def test_models(name, cov, rng):
    model = BY_NAME[name]
    assert_as_on_complete_rows(model, model.data(rng, N_ROWS, 3), candidates(rng), cov=cov)


@pytest.mark.parametrize("model", [GAUSSIAN, COX], ids=["gaussian", "cox"])
@pytest.mark.parametrize("names", [["weights", "offset"], ["frequencies"], ["weights", "cluster"]])
def test_row_arguments(model, names, rng):
    given = extras(model, rng, N_ROWS) | {"frequencies": rng.integers(0, 4, N_ROWS)}
    data = model.data(rng, N_ROWS, 3) | {name: given[name] for name in names}
    assert_as_on_complete_rows(model, data, candidates(rng))


@pytest.mark.parametrize(
    ("ties", "enters_late"),
    [("efron", False), ("efron", True), ("breslow", True), ("exact", False)],
)
def test_ties_strata_and_times_that_lose_all_their_events(ties, enters_late, rng):
    data, columns = COX.data(rng, N_ROWS, 2), candidates(rng)
    data |= {"time": np.ceil(100 * data["time"]), "strata": rng.integers(0, 3, N_ROWS)}
    if enters_late:
        data["entry"] = np.floor(data["time"] * rng.uniform(-1, 1, N_ROWS))
    columns[np.isin(data["time"], [1, 30, *np.sort(data["time"])[-5:]]), 1::2] = np.nan
    assert_as_on_complete_rows(COX, data, columns, ties=ties)


@pytest.mark.parametrize("model", [GAUSSIAN, COX], ids=["gaussian", "cox"])
def test_absent_rows_hold_all_that_is_known_about_a_column(model, rng):
    data, columns = model.data(rng, N_ROWS, 2), candidates(rng)
    data["X"][:, 1] = np.arange(N_ROWS) < 20
    columns[:20, 1::4] = np.nan
    assert assert_as_on_complete_rows(model, data, columns)[5].aliased == ("x1",)


def test_only_absent_rows_keep_a_cox_model_from_separating(rng):
    data, columns = COX.data(rng, N_ROWS, 2), candidates(rng)[:, :2]
    data["X"][:, 1], data["event"][:20] = np.arange(N_ROWS) < 20, np.arange(20) < 3
    columns[:3, 1] = np.nan
    fits = quietly(screen, COX, data, columns, missing="drop")
    assert fits.status.tolist() == ["converged", "separated"]
    assert fits[1].infinite == ("x1",)


@pytest.mark.parametrize("name", ["gaussian", "cox", "negative_binomial"])
def test_a_result_does_not_depend_on_the_candidate_before(name, rng):
    model, columns, order = BY_NAME[name], candidates(rng), rng.permutation(12)
    data = model.data(rng, N_ROWS, 3)
    expected = screen(model, data, columns, missing="drop", threads=1)
    found = screen(model, data, columns[:, order], missing="drop", threads=2)
    for field in ("params", "se", "loglik", "lr_p_values"):
        assert_array_equal(getattr(found, field), getattr(expected, field)[order])
