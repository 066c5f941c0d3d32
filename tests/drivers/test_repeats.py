"""Repeated rows are fitted once, which must change no result."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from support import binary, datasets, designs
from support.models import MODELS, assert_same_fit, every_family, every_model, take

import lbcore
from lbcore._core.design.repeats import find_repeats
from lbcore._core.runtime.threads import ThreadPool
from lbcore._drivers import repeats

N_ROWS = 6000


@pytest.fixture
def row_by_row(monkeypatch):
    """Call a function with every row fitted by itself."""

    def call(function, *arguments, **options):
        with monkeypatch.context() as patch:
            patch.setattr(repeats, "_FEWEST_ROWS", np.inf)
            return function(*arguments, **options)

    return call


def repeated(model, rng, *, uneven=False):
    data = model.data(rng, 150)
    if uneven:
        data |= {"weights": rng.lognormal(0, 0.5, 150), "offset": model.offset(rng, 150) / 10}
    return take(data, rng.integers(0, 150, N_ROWS))


def found(columns, rows=None, frequencies=None):
    with ThreadPool(1) as pool:
        return find_repeats(columns, rows, frequencies, pool)


@pytest.mark.parametrize("values", [np.sin(np.arange(12)), np.arange(-5, 7)])
@pytest.mark.parametrize("share", [0.9, 1])
def test_the_rows_and_counts_are_those_of_numpy(rng, values, share):
    codes = np.sort(rng.integers(0, 40, (30_000, 1), dtype=np.int32), axis=0)
    numbers = np.asfortranarray(rng.choice(values, (30_000, 2)), np.float32)
    rows, frequencies = np.flatnonzero(rng.random(30_000) < share), rng.integers(1, 4, 30_000) * 1.0
    _, first, inverse = np.unique(
        np.hstack([codes, numbers])[rows], axis=0, return_index=True, return_inverse=True
    )
    distinct, copies = found([codes, numbers], rows if share < 1 else None, frequencies)
    assert_array_equal(distinct, rows[np.sort(first)])
    assert_array_equal(copies, np.bincount(inverse.ravel(), frequencies[rows])[first.argsort()])


def test_distinct_rows_are_given_up(rng):
    assert found([rng.normal(size=(N_ROWS, 3))]) is None
    assert found([rng.permutation(N_ROWS)[:, None]]) is None


@pytest.mark.parametrize("odd", [0.5, 1e-20, -7, 1e300, np.inf, np.nan])
def test_one_odd_entry_among_whole_numbers_is_kept_apart(odd):
    column = np.tile([-1.0, 0, 1], N_ROWS // 3)[:, None]
    column[-1] = odd
    distinct, copies = found([column])
    assert_array_equal(distinct, [0, 1, 2, N_ROWS - 1])
    assert_array_equal(copies, [2000, 2000, 1999, 1])


@pytest.mark.parametrize("origin", [-(2.0**52), 1.7e9, 2.0**53 - 3])
def test_whole_numbers_far_from_zero_are_told_apart(origin):
    X = origin + np.tile(np.indices((3, 3)).reshape(2, 9).T, (1000, 1))
    assert_array_equal(found([X])[1], [1000] * 9)


@pytest.mark.parametrize("n_values", [5, 500])
def test_a_huge_column_does_not_hide_the_others(rng, n_values):
    X = np.column_stack([np.full(N_ROWS, 1e30), rng.integers(0, n_values, N_ROWS) + 0.5])
    result = found([X])
    assert result is None if n_values == 500 else len(result[0]) == n_values


@every_model
@pytest.mark.parametrize("cov", ["auto", "HC1"])
def test_every_model_is_unchanged(model, cov, rng, row_by_row):
    data = repeated(model, rng, uneven=True) | {"frequencies": rng.integers(0, 3, N_ROWS)}
    fit, plain = model.fit(data, cov=cov), row_by_row(model.fit, data, cov=cov)
    assert_same_fit(fit, plain)
    assert (fit.n_obs, fit.null_loglik) == (plain.n_obs, pytest.approx(plain.null_loglik))


@every_family
def test_every_family_is_unchanged(model, rng, row_by_row):
    data = repeated(model, rng, uneven=True)
    fit, plain = model.fit(data, cov="HC3"), row_by_row(model.fit, data, cov="HC3")
    assert_same_fit(fit, plain)
    for name in ("deviance", "null_deviance", "dispersion"):
        assert getattr(fit, name) == pytest.approx(getattr(plain, name), rel=1e-6)


@pytest.mark.parametrize("options", [{"l2": 30}, {"l1": 30}, {"firth": True}, {"method": "lb"}])
def test_penalties_and_methods_are_unchanged(options, rng, row_by_row):
    model = MODELS["logistic"]
    data = repeated(model, rng) | options
    assert_allclose(model.fit(data).params, row_by_row(model.fit, data).params, atol=1e-5)


def test_a_formula_is_unchanged(rng, row_by_row):
    frame = pd.DataFrame({"x": rng.integers(1, 30, N_ROWS), "a": designs.factor(rng, N_ROWS, 6)})
    frame["y"] = rng.poisson(1, N_ROWS)
    formula = "y ~ a * ns(x, df=2) + offset(log(x) / 9)"
    assert_same_fit(
        lbcore.fit_poisson(formula, frame), row_by_row(lbcore.fit_poisson, formula, frame)
    )


def test_rows_on_the_boundary_are_counted_with_their_copies():
    x, y = np.tile([0.0, 1, 2], N_ROWS // 3), np.tile([0.0, 1, 5], N_ROWS // 3)
    with pytest.warns(UserWarning, match="means of 2,000 rows"):
        lbcore.fit_glm(x, y, family="poisson", link="identity")


def test_a_bad_entry_is_named_by_its_own_row(rng):
    data = repeated(MODELS["logistic"], rng)
    data["X"][4321, 1] = np.nan
    with pytest.raises(lbcore.InputError, match="row 4321, column 'x1'"):
        MODELS["logistic"].fit(data)
    assert MODELS["logistic"].fit(data, missing="drop").n_dropped == 1


def test_a_real_frame_has_newtons_maximum():
    frame = datasets.load("AER", "CPSSW8")
    X = frame[["age", "education"]].join(frame[["gender", "region"]].astype("category"))
    y = np.array(frame["earnings"] > 25, float)
    fit, exact = lbcore.fit_logistic(X, y), binary.newton("logistic", designs.expanded(X), y)
    assert_allclose((fit.params - exact.params) / exact.se, 0, atol=1e-4)
    assert_allclose(fit.se, exact.se, rtol=1e-5)
    assert fit.loglik == pytest.approx(exact.loglik, rel=1e-12)
