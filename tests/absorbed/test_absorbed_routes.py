"""Batches, Dask, and ordinary fits that eliminate their large factors."""

from functools import partial

import dask
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from support.panels import movers, panel

import lbcore
from lbcore._drivers.absorbed import ordinary

FRAME = panel().assign(count=lambda frame: frame["count"] * (frame["a"] > 1))
close = partial(np.testing.assert_allclose, rtol=1e-7, atol=1e-9)


def assert_same(fit, other, frame):
    for quantity in ("params", "se", "p_values", "aic", "null_loglik", "n_obs", "n_dropped"):
        close(getattr(fit, quantity), getattr(other, quantity), err_msg=quantity)
    assert fit.effects.keys() == other.effects.keys()
    for name, effects in fit.effects.items():
        assert list(effects) == list(other.effects[name])
        close(list(effects.values()), list(other.effects[name].values()), atol=1e-6)
    close(fit.predict(frame, unseen="nan"), other.predict(frame, unseen="nan"), rtol=1e-6)


def test_each_group_has_its_own_fit(tmp_path):
    frame = FRAME.assign(count=FRAME["count"] * (FRAME["c"] < 2))
    options = {"data": frame, "cluster": "a", "cov": "HC1"}
    with pytest.warns(lbcore.ConvergenceWarning, match="1 invalid"):
        fits = lbcore.fit_many("quasipoisson", "count ~ x | a + b", groups="c", **options)
    fits.save(tmp_path / "fits.json")
    fits = lbcore.load(tmp_path / "fits.json")
    means = fits.predict(frame, groups="c", unseen="nan")
    for key in (0, 1):
        rows = frame[frame["c"] == key]
        single = lbcore.fit_glm(
            "count ~ x | a + b", family="quasipoisson", **options | {"data": rows}
        )
        assert_same(fits[key], single, rows)
        close([fits.dispersion[key], *fits.p_values[key]], [single.dispersion, *single.p_values])
        close(means[frame["c"] == key], single.predict(rows, unseen="nan"))
    with pytest.raises(lbcore.InputError, match="the fit of 0 has no effect for it"):
        fits.predict(frame, groups=0)


@pytest.mark.parametrize(
    ("frame", "formula", "options"),
    [
        (FRAME, "count ~ x + z | a + b", {"family": "poisson", "cluster": ["a", "c"]}),
        (FRAME, "amount ~ x | b:c", {"cov": "HC3", "frequencies": "size"}),
        (FRAME, "wild ~ x | a", {"family": "negative_binomial"}),
        (movers(150, 50), "wage ~ x | worker + firm", {"cov": "HC1"}),
    ],
)
def test_dask_gives_the_fit_in_memory(frame, formula, options):
    with dask.config.set(scheduler="sync"):
        fit = lbcore.fit_glm(formula, dd.from_pandas(frame, npartitions=2), **options)
    assert_same(fit, lbcore.fit_glm(formula, frame, **options), frame)


def test_groups_on_dask():
    fit = partial(lbcore.fit_many, "logistic", "flag ~ x | b", groups="c")
    with dask.config.set(scheduler="sync"):
        fits = fit(dd.from_pandas(FRAME, npartitions=2))
    assert_same(fits[2], fit(FRAME)[2], FRAME)


@pytest.mark.filterwarnings("ignore::lbcore.SeparationWarning")
@pytest.mark.parametrize(
    ("response", "options"),
    [
        ("count", {"family": "poisson", "cov": None}),
        ("gaps", {"family": "poisson", "cov": None}),
        ("gaps", {"family": "negative_binomial", "theta": 3, "cov": None, "l2": 2}),
        ("wage", {"cov": None, "l2": [0, 3, 1, 0]}),
        ("wage", {"cov": "HC1"}),
    ],
)
def test_eliminating_large_factors_changes_no_ordinary_result(monkeypatch, response, options):
    rng = np.random.default_rng(0)
    frame = movers(420, 5, n_years=12).assign(firm=rng.integers(0, 45, 5040))
    frame["gaps"] = frame["count"] * (frame["worker"] % 100 != 7)
    results, route = [], ordinary.by_elimination

    def fit(is_quicker):
        monkeypatch.setattr(ordinary, "_is_quicker", lambda *_: is_quicker)
        formula = f"{response} ~ x + C(worker) + C(year) + C(firm)"
        return lbcore.fit_glm(formula, frame, tol=1e-13, **options)

    monkeypatch.setattr(
        ordinary, "by_elimination", lambda p: results.append(route(p)) or results[-1]
    )
    found, expected = fit(True), fit(False)
    assert [result is None for result in results] == [False, True]
    assert (found.status, found.infinite) == (expected.status, expected.infinite)
    is_finite = ~np.isin(found.names, found.infinite)
    close(found.params[is_finite], expected.params[is_finite], atol=1e-6)
    for quantity in ("loglik", "null_loglik", "deviance", "dispersion", "aic"):
        close(getattr(found, quantity), getattr(expected, quantity), err_msg=quantity)


def test_a_factor_too_large_for_any_hessian():
    n_levels = 100_000
    frame = {"level": np.repeat(np.arange(n_levels), 2), "x": np.tile([0, 1.0], n_levels)}
    frame["y"] = frame["level"] % 7 + 2 * frame["x"]
    frame["level"] = pd.Categorical(frame["level"])
    X = {name: frame[name] for name in ("level", "x")}
    fit = lbcore.fit_glm(X, frame["y"])
    close(fit.params, [*np.arange(n_levels) % 7, 2], atol=1e-7)
    with pytest.raises(lbcore.InputError, match="absorb="):
        lbcore.fit_glm(X, frame["y"], method="newton")
