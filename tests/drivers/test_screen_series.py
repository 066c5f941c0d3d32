"""A screen expands the base fit's rows in series. Where they fall short, that must not show."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from support.batches import screen
from support.models import MODELS

import lbcore

NAMES = ["logistic", "probit", "poisson"]
expanded_models = pytest.mark.parametrize("model", [MODELS[name] for name in NAMES], ids=NAMES)
N_ROWS = 2_511


def awkward_candidates(data, rng):
    x, y, noise = np.asarray(data["X"])[:, 0].astype(float), data["y"], rng.normal(size=N_ROWS)
    rare = (rng.random(N_ROWS) < 0.02) * rng.uniform(1, 2, N_ROWS)
    effects = [noise + size * y for size in (0.05, 0.1, 0.2, 0.3, 0.5, 2)]
    twins = [x + size * noise for size in (0.1, 0.02, 0.003)]
    tails = [rng.standard_t(2, N_ROWS), rng.lognormal(0, 2, N_ROWS)]
    doses = [rng.binomial(2, share, N_ROWS) for share in (0.008, 0.02, 0.1, 0.5)]
    return np.column_stack([*effects, *twins, *tails, *doses, rare, rare * 1e-25, rare * 1e25])


def plain(data, rng):
    return data


def uneven_rows(data, rng):
    weights = 1e-30 * rng.lognormal(0, 1, N_ROWS) * (rng.random(N_ROWS) < 0.9)
    return data | {"weights": weights, "offset": rng.normal(0, 1, N_ROWS)}


def nearly_dependent(data, rng):
    twin = data["X"][:, 1] + 0.05 * rng.normal(size=N_ROWS)
    return data | {"X": np.column_stack([data["X"], twin])}


def tiny_and_rare(data, rng):
    return data | {"X": np.column_stack([data["X"], 1e-20 * (np.arange(N_ROWS) % 93 == 1)])}


def far_from_zero(data, rng):
    return data | {"X": data["X"] + [0, 1.7e12, 0, 0]}


def with_a_factor(data, rng):
    kind = rng.choice(list("abcd"), N_ROWS)
    return data | {"X": pd.DataFrame(data["X"]).add_prefix("x").assign(kind=kind)}


@expanded_models
@pytest.mark.parametrize(
    "change", [plain, uneven_rows, nearly_dependent, tiny_and_rare, far_from_zero, with_a_factor]
)
def test_each_result_is_within_tol_of_the_exact_one(model, change, rng):
    data = change(model.data(rng, N_ROWS, 4), rng)
    candidates = awkward_candidates(data, rng)
    fits, exact = (screen(model, data, candidates, tol=tol) for tol in (1e-13, 1e-20))
    unit = np.mean(data.get("weights", 1))
    assert set(fits.status) == {"converged"}
    assert np.max(np.abs(fits.params - exact.params) / exact.se) < 2e-6 * np.sqrt(unit)
    assert_allclose(fits.se, exact.se, rtol=5e-6)
    assert_allclose(fits.loglik, exact.loglik, rtol=0, atol=1e-6 * unit)


@expanded_models
def test_a_result_depends_on_neither_layout_nor_company(model, rng):
    data, doses = model.data(rng, N_ROWS, 4), rng.integers(0, 3, (N_ROWS, 150), dtype=np.int8)
    fits = screen(model, data, doses, threads=1)
    order = rng.permutation(150)[:37]
    for others in (doses[:, order].copy("C"), doses[:, order].astype("f4", order="F")):
        found = screen(model, data, others, threads=2)
        assert_array_equal(found.params, fits.params[order])
        assert_array_equal(found.se, fits.se[order])


def test_a_nearly_constant_candidate_leaves_the_next_ones_alone(rng):
    model = MODELS["logistic"]
    data, candidates = model.data(rng, N_ROWS, 4), rng.normal(size=(N_ROWS, 600))
    fits = screen(model, data, candidates, threads=1)
    candidates[:, 63] = 1 + 2.0**-52 * rng.integers(0, 3, N_ROWS)
    with pytest.warns(lbcore.ConvergenceWarning):
        found = screen(model, data, candidates, threads=1)
    assert_array_equal(found.se[64:], fits.se[64:])


@pytest.mark.parametrize("seed", range(4))
def test_dispersion_after_a_candidate_that_is_fitted_from_scratch(seed):
    rng, model = np.random.default_rng(seed), MODELS["poisson"]
    data, candidates = model.data(rng, 20_000, 3), rng.normal(size=(20_000, 40))
    candidates[:, 0], candidates[5, 0] = candidates[:, 0] + data["y"], np.nan
    fits = screen(model, data, candidates, missing="drop", threads=1)
    single = model.fit(data, X=np.column_stack([data["X"], candidates[:, 1]]))
    assert fits[1].dispersion == pytest.approx(single.dispersion, rel=1e-6)
