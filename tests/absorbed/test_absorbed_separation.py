"""Which rows are left out, and whether a maximum exists, against a linear program."""

import warnings

import numpy as np
import pytest
from support.panels import dummies, panel
from support.separation import separable_rows, undetermined_columns

import lbcore


def signed(matrix, y, family):
    if family == "poisson":
        return -matrix[y == 0], matrix[y > 0]
    return matrix * (2 * y - 1)[:, None], None


def separable(matrix, y, family):
    flags = np.zeros(len(y), bool)
    flags[y == 0 if family == "poisson" else ...] = separable_rows(*signed(matrix, y, family))
    return flags


def sparse_problem(seed, family, n_factors):
    rng = np.random.default_rng(seed)
    n_rows = rng.integers(25, 70)
    labels = rng.integers(0, [9, 7, 4][:n_factors], (n_rows, n_factors))
    X = np.c_[rng.normal(size=n_rows), rng.random((n_rows, 2)) < [0.12, 0.4]]
    y = rng.poisson(0.6, n_rows) if family == "poisson" else rng.integers(0, 2, n_rows)
    return X, y, labels


def check_verdict(seed, family, n_factors):
    X, y, labels = sparse_problem(seed, family, n_factors)
    by_effects = separable(dummies(*labels.T), y, family)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            fit = lbcore.fit_glm(X, y, family=family, absorb=labels)
    except lbcore.InputError:
        assert by_effects.all()
        return
    # Pairs of factors are searched exactly. What it takes three to fit is met as separation.
    assert fit.n_dropped == by_effects.sum() or (n_factors == 3 and fit.status == "separated")
    is_kept = np.array([name not in fit.aliased for name in fit.names])
    matrix = np.c_[X[:, is_kept], dummies(*labels.T)]
    is_separated = separable(matrix, y, family).sum() > fit.n_dropped
    assert fit.status == ("separated" if is_separated else "converged")
    if fit.n_dropped == by_effects.sum():
        is_free = undetermined_columns(*signed(matrix, y, family))[: is_kept.sum()]
        assert set(fit.infinite) == set(np.array(fit.names)[is_kept][is_free])


@pytest.mark.parametrize("seed", [*range(20), 87, 101])
@pytest.mark.parametrize("n_factors", [1, 2, 3])
@pytest.mark.parametrize("family", ["poisson", "binomial"])
def test_the_verdict_is_the_linear_programs(family, n_factors, seed):
    check_verdict(seed, family, n_factors)


def test_levels_are_left_out_repeatedly_and_counted():
    # Without the level 0 of a, which has one outcome, so has the level 0 of b; and then 1 of a.
    a, b = [0, 0, 1, 1, 2, 2, 2, 2], [0, 1, 0, 1, 1, 1, 1, 1]
    y, x = [1, 1, 0, 1, 0, 1, 1, 0], [0, 0, 0, 0, 1, 2, 3, 4.5]
    fit = lbcore.fit_logistic(x, y, absorb={"a": a, "b": b}, frequencies=[2] * 8)
    assert (fit.status, fit.n_obs, fit.n_dropped) == ("converged", 8, 8)
    assert [list(levels) for levels in fit.effects.values()] == [[2], [1]]
    assert "8 rows that have no finite effect" in str(fit.summary())


def test_a_separating_column_is_named_and_the_others_are_right():
    frame = panel()
    frame["mark"] = (frame["count"] == 0) & (frame["c"] == 0)
    with pytest.warns(lbcore.SeparationWarning, match="mark"):
        fit = lbcore.fit_poisson("count ~ x + mark | a + b", frame, cluster="a")
    rest = lbcore.fit_poisson("count ~ x | a + b", frame[~frame["mark"]], cluster="a")
    np.testing.assert_allclose([fit.params[0], fit.se[0]], [*rest.params, *rest.se], rtol=1e-5)
    assert lbcore.fit_poisson("count ~ x + mark | a + b", frame, l2=1).converged
