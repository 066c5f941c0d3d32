"""fit_mixture and its posteriors on awkward and on bad input."""

import numpy as np
import pandas as pd
import pytest
import scipy.sparse
from numpy.testing import assert_allclose, assert_array_equal
from support.mixtures import location_grid, loglik_and_bound, noisy_effects

import lbcore
from lbcore import InputError, fit_mixture


@pytest.fixture
def densities(rng):
    return np.exp(location_grid(noisy_effects(rng, 203), 9, spread=2))


@pytest.mark.parametrize("method", ["auto", "alb", "calb", "newton"])
@pytest.mark.parametrize("corner", [0, 4, 8])
def test_a_start_at_a_corner(densities, corner, method):
    fit = fit_mixture(densities, start=np.eye(9)[corner], method=method)
    assert_allclose(fit.params, fit_mixture(densities).params, atol=1e-8)


def test_a_start_under_which_rows_underflow():
    logs = np.array([[0, -2000], [-2000, 0], [-3000, 0]])
    assert_allclose(fit_mixture(logs, log=True, start=[1, 0]).params, [1 / 3, 2 / 3])
    with pytest.warns(lbcore.ConvergenceWarning):
        fit = fit_mixture(logs, log=True, start=[1, 0], max_iter=0)
    assert (fit.loglik, fit.gain_bound) == (-5000, np.inf)


def test_a_zero_column_and_a_single_column(densities):
    fit = fit_mixture(np.insert(densities, 2, 0, axis=1))
    assert fit.params[2] == 0
    assert fit.loglik == pytest.approx(fit_mixture(densities).loglik)
    single = fit_mixture(densities[:, 4])
    assert (single.params.tolist(), single.status) == ([1], "converged")
    assert single.loglik == pytest.approx(np.log(densities[:, 4]).sum())


def test_the_scale_of_a_row_is_immaterial(rng, densities):
    fit = fit_mixture(densities)
    shifts = rng.uniform(-2100, -1900, (203, 1))
    shifted = fit_mixture(np.log(densities) + shifts, log=True)
    assert_allclose(shifted.params, fit.params, atol=1e-9)
    assert shifted.loglik == pytest.approx(fit.loglik + shifts.sum(), abs=1e-7)
    assert_allclose(shifted.predict(np.log(densities) + shifts), fit.predict(densities), atol=1e-8)
    scaled = fit_mixture(densities * 10 ** rng.uniform(-280, 308, (203, 1)))
    assert_allclose(scaled.params, fit.params, atol=1e-9)
    assert_allclose(fit_mixture(np.diag([5e-324, 1.7e308])).params, 0.5)


@pytest.mark.parametrize("factor", [1e-6, 1, 1e6])
def test_weights_count_rows(rng, densities, factor):
    counts = rng.integers(4, size=203)
    expected = fit_mixture(np.repeat(densities, counts, axis=0))
    densities[counts == 0] = np.nan
    fit = fit_mixture(densities, weights=counts * factor)
    assert_allclose(fit.params, expected.params, atol=1e-9)
    assert_allclose(fit.se * np.sqrt(factor), expected.se, rtol=1e-6)


@pytest.mark.parametrize(
    "convert",
    [
        np.ndarray.tolist,
        np.asfortranarray,
        pd.DataFrame,
        scipy.sparse.csr_array,
        lambda table: table.astype(np.float32),
        lambda table: table.astype(">f8"),
        lambda table: np.repeat(table, 2, axis=1)[:, ::2],
    ],
)
def test_any_form_of_table(densities, convert):
    densities = densities.astype(np.float32).astype(float)
    fit = fit_mixture(densities)
    table = convert(densities)
    assert_array_equal(fit_mixture(table).params, fit.params)
    assert_array_equal(fit.predict(table), fit.predict(densities))
    assert_array_equal(table.toarray() if scipy.sparse.issparse(table) else table, densities)


@pytest.mark.parametrize("n_copies", [1, 30])
@pytest.mark.parametrize(
    ("columns", "entry", "log", "message"),
    [
        (3, -1e-300, False, "row 202, column 'x3'.*negative.*log=True"),
        (0, np.nan, False, "missing value.*row 202, column 'x0'"),
        (8, np.nan, True, "missing value.*row 202, column 'x8'"),
        (3, np.inf, False, "infinite.*row 202, column 'x3'"),
        (3, np.inf, True, "infinite.*row 202, column 'x3'"),
        (slice(None), 0, False, "0 throughout row 202"),
        (slice(None), -np.inf, True, "-inf throughout row 202"),
    ],
)
def test_bad_entries_are_named(densities, n_copies, columns, entry, log, message):
    table = np.tile(np.log(densities) if log else densities, (n_copies, 1))
    fit = fit_mixture(table, log=log)
    table[202, columns] = entry
    with pytest.raises(InputError, match=f"^likelihoods .*{message}"):
        fit_mixture(table, log=log)
    with pytest.raises(InputError, match=f"^likelihoods .*{message}"):
        fit.predict(table)


def test_missing_rows_are_dropped_but_impossible_components_are_not(densities):
    logs = np.log(densities)
    logs[5, 2], logs[6, 1] = np.nan, -np.inf
    fit = fit_mixture(logs, log=True, missing="drop")
    assert (fit.n_obs, fit.n_dropped) == (202, 1)
    assert loglik_and_bound(np.delete(logs, 5, axis=0), fit.params)[1] < 1e-9
    posterior = fit.predict(logs, missing="nan")
    assert np.isnan(posterior[5]).all()
    assert np.isnan(posterior).sum() == 9


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"likelihoods": np.empty((0, 2))}, "likelihoods has no rows"),
        ({"likelihoods": np.empty((2, 0))}, "likelihoods has no columns"),
        ({"likelihoods": pd.DataFrame({"a": [1, 2], "b": ["u", "v"]})}, "'b' holds text"),
        ({"start": [1.5, -0.5]}, "start is -0.5"),
        ({"start": [1, 1]}, "start sums to 2"),
        ({"start": [1]}, "start has shape"),
        ({"weights": [1, -1]}, "weights is -1"),
        ({"method": "lb"}, "method must be"),
        ({"log": "yes"}, "log must be"),
        ({"cov": "expected"}, "cov must be"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(InputError, match=message):
        fit_mixture(**{"likelihoods": np.eye(2), **arguments})


def test_posteriors(densities):
    frame = pd.DataFrame(densities, columns=list("abcdefghi"))
    fit = fit_mixture(frame)
    joint = densities * fit.params
    posterior = fit.predict(frame.iloc[:, ::-1])
    assert_allclose(posterior, joint / joint.sum(axis=1, keepdims=True))
    assert_allclose(posterior.mean(axis=0), fit.params, atol=1e-12)
    assert_allclose(fit.predict(np.log(densities[7]), log=True), posterior[7:8])
    assert fit.predict(densities[:0]).shape == (0, 9)


def test_posteriors_where_the_likeliest_component_has_no_weight():
    fit = fit_mixture([[1, 0, 0], [0, 1, 0]])
    assert_allclose(fit.predict([[-5000, -5000, 0]], log=True), [[0.5, 0.5, 0]])
    with pytest.raises(InputError, match="row 0 has no density"):
        fit.predict([[0, 0, 1]])
