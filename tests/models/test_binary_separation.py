"""The verdict "separated" is given exactly when no finite maximum exists."""

import collections
import functools

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import binary, synthetic
from support.models import assert_within_errors, binary_models
from support.separation import separable_rows, undetermined_columns

import lbcore


def random_columns(rng, n_rows, n_columns):
    match rng.integers(4):
        case 0:
            return rng.standard_normal((n_rows, n_columns))
        case 1:  # a coarse grid puts rows on the boundary
            return rng.integers(-1, 2, (n_rows, n_columns)).astype(float)
        case 2:  # the dummies of one factor
            return np.eye(n_columns + 1)[rng.integers(n_columns + 1, size=n_rows), 1:]
    flags = rng.random((n_rows, n_columns)) < 0.15
    return np.column_stack([rng.standard_normal(n_rows), flags])


Problem = collections.namedtuple("Problem", "X y signed separable")


@functools.cache
def problems():
    rng, found = np.random.default_rng(0), []
    while len(found) < 300:
        X = random_columns(rng, rng.integers(6, 45), rng.integers(1, 5))
        design = synthetic.with_ones(X)
        if np.linalg.matrix_rank(design) < design.shape[1]:
            continue
        y = synthetic.binary_outcome(rng, X, signal=rng.choice([0.5, 2, 5]))
        if np.ptp(y):
            signed = (2 * y - 1)[:, None] * design
            found.append(Problem(X, y, signed, separable_rows(signed)))
    return found


def test_the_random_problems_cover_every_kind():
    kinds = collections.Counter((p.separable.any(), p.separable.all()) for p in problems())
    assert len(kinds) == 3
    assert min(kinds.values()) >= 30


@binary_models
@pytest.mark.parametrize(
    "options", [{}, {"cov": None}, {"method": "newton"}], ids=["default", "no cov", "newton"]
)
@pytest.mark.filterwarnings("ignore::lbcore.SeparationWarning")
@pytest.mark.filterwarnings("ignore::lbcore.ConvergenceWarning")
def test_the_verdict_is_the_linear_programs(model, options, rng):
    wrong = []
    for number, (X, y, _, separable) in enumerate(problems()):
        units = 10 ** rng.uniform(-3, 3, X.shape[1])
        fit = model.fit({"X": X * units, "y": y}, **options)
        expected = ("separated", True) if separable.any() else ("converged", False)
        if (fit.status, bool(fit.infinite)) != expected:
            wrong.append((number, fit.status, expected[0]))
    assert not wrong


@functools.cache
def free_columns(number):
    return undetermined_columns(problems()[number].signed)


@binary_models
@pytest.mark.filterwarnings("ignore::lbcore.SeparationWarning")
def test_the_named_columns_are_those_that_separate(model):
    for number, (X, y, signed, separable) in enumerate(problems()):
        if not separable.any():
            continue
        fit, free = model.fit({"X": X, "y": y}), free_columns(number)
        named = np.isin(fit.names, fit.infinite)
        assert not np.any(named & ~free), f"problem {number} names a finite estimate"
        named[0] = free[0]
        if not np.array_equal(named, free):
            assert np.array_equal(separable_rows(signed[:, named]), separable), number


def flagged(model, rng, outcome=1):
    """An ordinary problem, and a last column set in six rows that share their outcome."""
    data = model.data(rng)
    flag = np.zeros(200)
    flag[np.flatnonzero(data["y"] == outcome)[:6]] = 1
    return data | {"X": np.column_stack([data["X"], flag])}, flag == 0


@binary_models
@pytest.mark.parametrize("outcome", [0, 1])
def test_a_flag_with_one_outcome_is_named_and_the_rest_is_right(model, outcome, rng):
    data, others = flagged(model, rng, outcome)
    with pytest.warns(lbcore.SeparationWarning, match=r"(?s)x3.*(l2|firth)"):
        fit = model.fit(data)
    assert (fit.status, fit.converged, list(fit.infinite)) == ("separated", False, ["x3"])
    expected = binary.newton(model.name, data["X"][others, :3], data["y"][others])
    assert_within_errors(fit.params[:4], expected.params, expected.se)
    assert_allclose(fit.se[:4], expected.se, rtol=1e-4)
    assert fit.loglik == pytest.approx(expected.loglik, abs=1e-6)
    assert_allclose(fit.predict(data["X"][~others]), outcome, atol=1e-6)
    assert "separat" in str(fit.summary())


@binary_models
@pytest.mark.parametrize(
    "options",
    [{"method": "lb"}, {"method": "newton-plain"}, {"tol": 1e-2}, {"start": [0, 0, 0, 0, 1000]}],
    ids=str,
)
def test_no_option_passes_separation_off_as_convergence(model, options, rng):
    data, _ = flagged(model, rng)
    with pytest.warns((lbcore.SeparationWarning, lbcore.ConvergenceWarning)):
        assert not model.fit(data, **options).converged


@binary_models
def test_ridge_cures_separation_only_in_the_columns_it_covers(model, rng):
    data, _ = flagged(model, rng)
    assert model.fit(data, l2=[0, 0, 0, 1e-3]).converged
    with pytest.warns(lbcore.SeparationWarning):
        assert list(model.fit(data, l2=[1, 1, 1, 0]).infinite) == ["x3"]


@binary_models
def test_one_contrary_row_prevents_separation_unless_its_weight_is_zero(model, rng):
    data, others = flagged(model, rng)
    row, weights = np.argmin(others), np.ones(200)
    data["y"][row] = 0
    weights[row] = 1e-4
    assert model.fit(data, weights=weights).converged
    weights[row] = 0
    with pytest.warns(lbcore.SeparationWarning):
        assert list(model.fit(data, weights=weights).infinite) == ["x3"]


@binary_models
def test_separation_in_binomial_counts(model):
    data = {"X": [1, 2, 3, 4], "trials": [9, 9, 9, 9]}
    assert model.fit(data, y=[0, 1, 8, 9]).converged
    with pytest.warns(lbcore.SeparationWarning):
        assert "x0" in model.fit(data, y=[0, 4, 9, 9]).infinite


@binary_models
def test_a_steep_but_finite_fit_raises_no_alarm(model):
    x = np.linspace(-1, 1, 1000)
    y = (x > 0).astype(float)
    y[[499, 500]] = 1, 0
    expected = binary.newton(model.name, x[:, None], y)
    fit = model.fit({"X": x, "y": y})
    assert fit.converged
    assert fit.coef[0] > 300
    assert_within_errors(fit.params, expected.params, expected.se)
