"""So many penalised columns that no square matrix of them is formed."""

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from support.designs import factor, sparse_dummies
from support.models import MODELS, every_model

import lbcore

N_ROWS = 1500


def words(rng, n_columns):
    rows = np.repeat(np.arange(N_ROWS), 12)
    columns = (n_columns * rng.random(len(rows)) ** 4).astype(int)
    return sparse.csr_array((rng.random(len(rows)), (rows, columns)), shape=(N_ROWS, n_columns))


def outcome_of(model, rng, X):
    return model.outcome(rng, X @ rng.normal(size=(X.shape[1], 3)))


@every_model
@pytest.mark.parametrize("l2", [0.05, 5])
def test_empty_columns_change_nothing(model, l2, rng):
    narrow = words(rng, 150)
    wide = sparse.hstack([narrow, sparse.csr_array((N_ROWS, 4000))])
    outcome = outcome_of(model, rng, narrow)
    fit = model.fit({"X": wide, **outcome}, l2=l2)
    expected = model.fit({"X": narrow.toarray(), **outcome}, l2=l2)
    assert fit.converged
    np.testing.assert_allclose(fit.coef[..., :150], expected.coef, atol=1e-4)
    assert not fit.coef[..., 150:].any()


def test_gradient_vanishes_with_more_columns_than_rows(rng):
    frame = pd.DataFrame({name: factor(rng, N_ROWS, 700) for name in "abcd"})
    frame.insert(2, "x", rng.normal(size=N_ROWS))
    matrix = words(rng, 100_000)
    for table, X in [(matrix, matrix), (frame, sparse_dummies(frame))]:
        y = outcome_of(MODELS["logistic"], rng, X)["y"]
        fit = lbcore.fit_logistic(table, y, l2=0.5)
        residuals = y - fit.predict(table)
        assert abs(residuals.sum()) < 1e-3
        np.testing.assert_allclose(X.T @ residuals, 0.5 * fit.coef, atol=1e-3)


@every_model
def test_timestamp_and_large_units_among_many_columns(model, rng):
    extra = np.column_stack([rng.integers(0, 10**6, N_ROWS), rng.poisson(0.2, N_ROWS) * 1e7])
    narrow = sparse.hstack([extra + np.array([1.7e9, 0]), words(rng, 100)])
    wide = sparse.hstack([narrow, sparse.csr_array((N_ROWS, 3000))])
    outcome = model.outcome(rng, extra)
    fit = model.fit({"X": wide, **outcome}, l2=1)
    expected = model.fit({"X": narrow.toarray(), **outcome}, l2=1)
    assert fit.converged
    np.testing.assert_allclose(fit.predict(wide), expected.predict(narrow), rtol=1e-3)


@every_model
@pytest.mark.parametrize("options", [{}, {"l2": 1, "method": "newton"}, {"l2": 1, "cov": "model"}])
def test_a_square_matrix_beyond_memory_is_refused(model, options, rng):
    outcome = outcome_of(model, rng, words(rng, 50))
    with pytest.raises(lbcore.InputError, match="GB of memory"):
        model.fit({"X": words(rng, 400_000), **outcome}, **options)
