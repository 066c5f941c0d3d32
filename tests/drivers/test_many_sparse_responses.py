"""A sparse matrix of responses gives what the dense one gives, and is never dense as a whole."""

import tracemalloc
import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from support.batches import quietly

import lbcore
from lbcore._drivers.batch import stretches

COUNT, LENGTH, STRETCH = 30, 80, 8
MODELS = {
    "logistic": {},
    "probit": {},
    "multinomial": {},
    "poisson": {},
    "binomial": {"link": "cloglog"},
    "gaussian": {},
    "tweedie": {"power": 1.5},
    "negative_binomial": {},
}
every_model = pytest.mark.parametrize("model", MODELS)


@pytest.fixture(autouse=True)
def short_stretches(monkeypatch):
    monkeypatch.setattr(stretches, "_STRETCH_ENTRIES", STRETCH * LENGTH)


@pytest.fixture
def table(rng):
    return pd.DataFrame({"dose": rng.normal(size=LENGTH), "site": [*"abcd"] * (LENGTH // 4)})


def responses(model, rng):
    counts = rng.negative_binomial(1, 0.4, (COUNT, LENGTH)).astype(float)
    return np.minimum(
        counts, {"logistic": 1, "probit": 1, "binomial": 1, "multinomial": 2}.get(model, 99)
    )


def outcome(model, X, y, **options):
    """The batch, and the warnings that came with it."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        fits = lbcore.fit_many(model, X, y, **MODELS[model], **options)
    return fits, [(warning.category, str(warning.message)) for warning in caught]


def same_as_dense(model, X, y, form=sparse.csr_array, **options):
    fits, said = outcome(model, X, form(y), **options)
    dense, expected = outcome(model, X, y, **options)
    assert said == expected
    assert (fits.keys, fits.names) == (dense.keys, dense.names)
    assert repr(getattr(fits[0], "classes", None)) == repr(getattr(dense[0], "classes", None))
    for name in ("status", "reason", "n_obs", "n_dropped", "_absent"):
        assert_array_equal(getattr(fits, name), getattr(dense, name), err_msg=name)
    own = {"negative_binomial": ["theta"], "tweedie": ["deviance", "dispersion"]}.get(model, [])
    for name in ("params", "se", "loglik", "null_loglik", *own):
        found, wanted = (getattr(batch, name)[dense.converged] for batch in (fits, dense))
        assert_allclose(found, wanted, rtol=1e-4, atol=1e-5, err_msg=name)
    return fits


@every_model
@pytest.mark.parametrize("shape", [LENGTH, (COUNT, LENGTH)], ids=["shared", "stacked"])
def test_with_weights_and_offsets(model, shape, table, rng):
    options = {"weights": rng.integers(0, 4, shape), "cluster": rng.integers(0, 20, shape)}
    if model != "multinomial":
        options["offset"] = rng.normal(0, 0.2, shape)
    assert same_as_dense(model, table, responses(model, rng), **options).converged.sum() > 20


@every_model
@pytest.mark.parametrize("first", [0, STRETCH, 3 * STRETCH])
@pytest.mark.parametrize("value", [0, np.nan])
def test_a_stretch_with_nothing_to_fit(model, first, value, table, rng):
    y, seen = responses(model, rng), []
    y[first : first + STRETCH] = value
    same_as_dense(model, table, y)
    outcome(model, table, sparse.csr_array(y), progress=seen.append)
    done = [tally.done for tally in seen]
    assert done == sorted(set(done))
    assert done[-1] == COUNT
    assert {tally.total for tally in seen} == {COUNT}


@pytest.mark.parametrize("form", [sparse.csc_array, sparse.coo_array, sparse.lil_matrix])
@pytest.mark.parametrize("dtype", [bool, np.int8, np.float32])
@pytest.mark.parametrize("model", ["logistic", "binomial"])
def test_forms_and_types(model, form, dtype, table, rng):
    same_as_dense(model, table, responses(model, rng).astype(dtype), form)


def test_a_stack_of_tables(rng):
    same_as_dense("poisson", rng.normal(size=(COUNT, LENGTH, 2)), responses("poisson", rng))


def test_faults_and_dropped_rows(table, rng):
    y = responses("poisson", rng)
    y[:STRETCH, 5], y[11, 7], y[20, 3] = -1, np.inf, np.nan
    fits = same_as_dense("poisson", table, y, missing="drop", intercept=False)
    assert np.flatnonzero(fits.status == "invalid").tolist() == [*range(STRETCH), 11]
    assert np.flatnonzero(fits.n_dropped).tolist() == [20]


def test_trials(table, rng):
    y = np.minimum(responses("poisson", rng), 5)
    y[:STRETCH], y[STRETCH : 2 * STRETCH] = 0, 5
    same_as_dense("logistic", table, y, trials=np.full(LENGTH, 5))


def test_stretches_share_their_levels_and_classes(table, rng):
    y, weights = responses("multinomial", rng), np.ones((COUNT, LENGTH))
    weights[:STRETCH, table["site"] == "a"] = weights[:, table["site"] == "d"] = 0
    y[-STRETCH:][y[-STRETCH:] == 1] = 0
    fits = same_as_dense("multinomial", table, y, weights=weights, reference=1)
    assert fits.names == ("intercept", "dose", "site[b]", "site[c]")


def test_a_level_left_out_is_mentioned_once(table, rng):
    same_as_dense("poisson", table.assign(site="a"), responses("poisson", rng))


@pytest.mark.parametrize(
    ("model", "spoil", "options"),
    [
        ("poisson", lambda y: 0 * y, {}),
        ("poisson", lambda y: y - 1, {}),
        ("poisson", lambda y: y * np.nan, {}),
        ("poisson", lambda y: y.T, {}),
        ("poisson", lambda y: y[:0], {}),
        ("poisson", lambda y: y, {"weights": np.ones((COUNT + 1, LENGTH))}),
        ("poisson", lambda y: y, {"weights": np.zeros(LENGTH)}),
        ("poisson", lambda y: y, {"progress": "yes"}),
        ("logistic", lambda y: 0 * y, {}),
        ("logistic", lambda y: y * (1 + np.arange(COUNT)[:, None] // (2 * STRETCH)), {}),
    ],
)
def test_a_fault_of_the_whole_call(model, spoil, options, table, rng):
    y = spoil(responses(model, rng))
    with pytest.raises(lbcore.InputError) as dense:
        lbcore.fit_many(model, table, y, **options)
    with pytest.raises(lbcore.InputError) as found:
        lbcore.fit_many(model, table, sparse.csr_array(y), **options)
    assert str(found.value) == str(dense.value)


def test_one_bar_follows_all_the_stretches(table, rng, monkeypatch, capsys):
    monkeypatch.setattr("lbcore._data.progress._BAR_DELAY", 0)
    lbcore.fit_many("poisson", table, sparse.csr_array(responses("poisson", rng)), progress=True)
    shown = capsys.readouterr().err
    assert shown.count("\n") == 1
    assert f"{COUNT}/{COUNT}" in shown


@pytest.mark.parametrize("model", ["poisson", "logistic"])
def test_the_whole_matrix_is_never_dense(model, rng):
    X, y = rng.normal(size=(4000, 1)), sparse.csr_array(rng.random((400, 4000)) < 0.01, dtype=float)
    tracemalloc.start()
    try:
        fits = quietly(lbcore.fit_many, model, X, y)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert fits.converged.all()
    assert peak < 8 * 400 * 4000 / 4
