"""Entries and weights that dwarf the rest, as codes for missing values do."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import binary
from support.models import MODELS, assert_within_errors, binary_models, every_model_and_ordinal

import lbcore

SENTINEL = 99_999_999


def with_saturated_row(model, data, size, columns, place=0):
    """Add a row so far out that the maximum fits it perfectly, and so stays where it was."""
    slopes = model.fit(data).coef[..., columns].sum(axis=-1)
    row = {"X": np.zeros(data["X"].shape[1])}
    if model.name == "multinomial":
        row["X"][columns], row["y"] = size, slopes.argmax()
    else:
        row["X"][columns] = -size * np.sign(slopes)
        row |= {"time": data["time"].max(), "event": 0} if model.name == "cox" else {"y": 0}
    return {key: np.insert(value, place, row[key], axis=0) for key, value in data.items()}


@every_model_and_ordinal
@pytest.mark.parametrize("size", [SENTINEL, 1e15])
@pytest.mark.parametrize("tol", [1e-10, 1e-5])
@pytest.mark.parametrize("options", [{}, {"method": "newton"}, {"l1": 2}, {"l2": 2}], ids=str)
def test_one_rows_curvature_does_not_hide_the_others_gain(model, size, tol, options, rng):
    data = model.data(rng, 300)
    fit = model.fit(with_saturated_row(model, data, size, [0]), tol=tol, **options)
    assert fit.converged
    assert_allclose(fit.coef, model.fit(data, **options).coef, atol=np.sqrt(tol))


def test_a_path_past_a_saturated_row(rng):
    model, penalties = MODELS["logistic"], np.geomspace(3, 0.1, 5)
    data = model.data(rng, 300)
    path, plain = (
        lbcore.fit_path("logistic", rows["X"], rows["y"], penalties=penalties)
        for rows in (with_saturated_row(model, data, SENTINEL, [0]), data)
    )
    assert_allclose(path.params, plain.params, atol=3e-3)


def test_a_bound_that_one_row_stalls_does_not_claim_the_maximum(rng):
    model = MODELS["logistic"]
    data = with_saturated_row(model, model.data(rng, 300), 1e15, [0])
    with pytest.warns(lbcore.ConvergenceWarning):
        assert not model.fit(data, method="lb", tol=1e-2).converged


@every_model_and_ordinal
@pytest.mark.parametrize("method", ["auto", "newton"])
@pytest.mark.parametrize(("n_rows", "place"), [(300, 0), (12_000, 0), (12_000, -1)])
def test_a_row_of_sentinels_makes_no_aliases(model, method, n_rows, place, rng):
    data = model.data(rng, n_rows)
    fit = model.fit(with_saturated_row(model, data, 1e10, [0, 1], place), method=method)
    plain = model.fit(data)
    assert (fit.status, fit.aliased) == ("converged", ())
    assert_within_errors(fit.params, plain.params, plain.se)
    assert_allclose(fit.se, plain.se, rtol=1e-4)


@pytest.mark.filterwarnings("ignore::lbcore.AliasWarning")
def test_a_row_whose_sentinels_cancel_is_not_taken_for_the_maximum(rng):
    """On the way there, its predictor can move by 1 while the slopes change in the 12th digit."""
    model, n_whole = MODELS["logistic"], 0
    for _ in range(60):
        data = model.data(rng, 300, 20)
        fit = model.fit(with_saturated_row(model, data, 1e12, [3, 9]))
        if not fit.aliased:
            n_whole += 1
            assert fit.loglik == pytest.approx(model.fit(data).loglik, abs=1e-8)
    assert n_whole > 30


@every_model_and_ordinal
def test_a_true_alias_beside_a_row_of_sentinels(model, rng):
    plain = model.data(rng, 300)
    data = with_saturated_row(model, plain, 1e10, [0, 1])
    with pytest.warns(lbcore.AliasWarning):
        fit = model.fit(data, X=data["X"][:, [0, 1, 2, 1]])
    assert fit.aliased == ("x3",)
    assert_allclose(fit.coef[..., :3], model.fit(plain).coef, atol=1e-5)


@pytest.mark.parametrize("place", [0, 6_611, -1])
def test_a_row_of_sentinels_that_cannot_saturate(place, rng):
    model = MODELS["poisson"]
    data = model.data(rng, 12_000)
    data["X"][place, :2], data["y"][place] = 1e14, 1
    with pytest.warns(lbcore.AliasWarning):
        fit = model.fit(data)
    assert fit.converged
    assert fit.loglik == pytest.approx(model.fit(data, X=data["X"][:, [0, 2]]).loglik, rel=1e-10)


def test_errors_on_the_way_to_an_alias_are_right(rng):
    model = MODELS["poisson"]
    data = model.data(rng, 2000)
    data["y"][0] = 40
    for size in np.geomspace(1e6, 1e11, 40):
        data["X"][0, :2] = size
        fit = model.fit(data)
        apart = model.fit(data, X=data["X"] @ [[1, -1, 0], [0, 1, 0], [0, 0, 1]])
        assert_allclose(fit.se[-2:], apart.se[-2:], rtol=1e-4)


@binary_models
@pytest.mark.parametrize("seed", range(8))
def test_scattered_sentinels_do_not_stall_the_climb(model, seed):
    rng = np.random.default_rng(seed)
    data = model.data(rng, 2000, 16)
    data["X"][rng.choice(2000, 20, replace=False), rng.integers(0, 16, 20)] = SENTINEL
    fit = model.fit(data, max_iter=100, trace=True)
    assert fit.converged
    assert np.all(np.diff(fit.trace.objective) >= 0)
    assert fit.loglik == pytest.approx(binary.newton(model.name, **data).loglik, abs=1e-8)


@every_model_and_ordinal
@pytest.mark.parametrize("size", [1e-6, 1e6])
@pytest.mark.parametrize("weights", [(1e-13, 1e-13), (1, 1e-13)], ids=str)
def test_separated_rows_are_found_however_light(model, size, weights, rng):
    data = model.data(rng, 500)
    rows = np.flatnonzero(data.get("y", data.get("event")) == 0)[:12].reshape(2, 6)
    flags, w = np.zeros((500, 2)), np.ones(500)
    for k in range(2):
        flags[rows[k], k], w[rows[k]] = size, weights[k]
    with pytest.warns(lbcore.SeparationWarning):
        fit = model.fit(data, X=np.column_stack([data["X"], flags]), weights=w)
    assert fit.infinite == ("x3", "x4")
