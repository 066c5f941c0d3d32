"""Survival intervals on every route, in large fits, in files and in pictures."""

import json
from pathlib import Path

import dask
import dask.array as da
import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal
from reference.cox import cases, lung
from scipy import sparse, stats

import lbcore
from lbcore import InputError
from lbcore._models import hazard_knots

FILES = Path(__file__).parents[1] / "model_files"
TIMES = [0, 30, 200, 700, 5000]


def test_without_columns_it_is_nelson_and_aalens():
    fit = lbcore.fit_cox(np.empty((30, 0)), np.arange(30), np.ones(30))
    steps = 1 / np.arange(30, 0, -1)
    reach = np.sqrt(np.cumsum(steps**2))[:, None] * stats.norm.ppf([0.05, 0.95])
    expected = np.minimum(np.exp(reach - steps.cumsum()[:, None]), 1)
    found = fit.predict_survival_interval(np.empty((1, 0)), np.arange(-1, 30), 0.9)
    assert_allclose(found[0], np.vstack([[1, 1], expected]))


@pytest.mark.filterwarnings("ignore::lbcore.AliasWarning")
@pytest.mark.parametrize(
    "change",
    [
        sparse.csr_array,
        lambda X: X + np.array([1.7e9, 0, 0]),
        lambda X: X[:, [0, 1, 2, 1]],
        lambda X: X @ np.array([[1, 1, 0], [0, 1e-3, 0], [0, 0, 1]]),
    ],
)
def test_the_columns_coding_does_not_matter(change):
    X, time, event = lung().values()
    expected = lbcore.fit_cox(X, time, event).predict_survival_interval(X[:9], TIMES)
    found = lbcore.fit_cox(change(X), time, event).predict_survival_interval(change(X[:9]), TIMES)
    assert_allclose(found, expected, atol=1e-5)


def test_a_huge_offset_does_not_matter():
    X, time, event = lung().values()
    fit = lbcore.fit_cox(X, time, event, offset=np.full(len(X), 900.0))
    expected = lbcore.fit_cox(X, time, event).predict_survival_interval(X[:9], TIMES)
    assert_allclose(fit.predict_survival_interval(X[:9], TIMES, offset=900), expected, atol=1e-6)


@pytest.mark.parametrize("name", ["veteran, breslow", "veteran strata entry weights, efron"])
def test_on_dask(name):
    rows = {key: value for key, value in cases()[name].items() if np.ndim(value)}
    lazy = {key: da.from_array(value, (50, -1)[: value.ndim]) for key, value in rows.items()}
    new = {key: rows[key][::20] for key in ("X", "strata") if key in rows}
    with dask.config.set(scheduler="synchronous"):
        found, expected = (
            lbcore.fit_cox(**given, ties=cases()[name]["ties"]).predict_survival_interval(
                **new, times=[1, 5, 30]
            )
            for given in (lazy, rows)
        )
    assert_allclose(found, expected, atol=1e-6)


@pytest.mark.parametrize("has_entry", [False, True])
def test_a_large_fit_keeps_few_knots_and_loses_little(has_entry, rng, monkeypatch):
    X, strata = rng.normal(size=(40_000, 6)), rng.integers(0, 2, 40_000)
    time = rng.exponential(np.exp(X[:, 0] - X[:, 1] / 2)).round(5) + 1e-5
    rows = {"strata": strata, "entry": time * rng.uniform(-1, 0.9, 40_000) if has_entry else None}
    event = rng.random(40_000) < 0.9
    thin = lbcore.fit_cox(X, time, event, **rows)
    monkeypatch.setattr(hazard_knots, "_ALWAYS_ROOM", 10**9)
    whole = lbcore.fit_cox(X, time, event, **rows)
    assert len(thin._knots) < len(whole._knots) / 5
    times = np.quantile(time, np.linspace(0, 1, 300))
    found, expected = (
        np.diff(fit.predict_survival_interval(X[:20], times, strata=strata[:20]))
        for fit in (thin, whole)
    )
    assert_allclose(found, expected, rtol=2e-3, atol=1e-12)


def test_rows_without_a_score_and_no_rows():
    X, time, event = lung().values()
    fit = lbcore.fit_cox(X[:, ::2], time, event, strata=X[:, 1])
    new = np.array([[60, 1], [np.nan, 1], [60, 1]])
    options = {"strata": [2, 1, 7], "missing": "nan", "unseen": "nan"}
    found = fit.predict_survival_interval(new, TIMES, **options)
    assert_array_equal(found[:1], fit.predict_survival_interval(new[:1], TIMES, strata=2))
    assert np.isnan(found[1:]).all()
    assert fit.predict_survival_interval(new[:0], TIMES, strata=1).shape == (0, 5, 2)


def test_fits_that_lack_them_say_so():
    X, time, event = lung().values()
    for fit, message in (
        (lbcore.load(FILES / "cox-1.json"), "saved by an earlier release"),
        (lbcore.fit_many("cox", X, (time, event), groups=np.arange(len(X)) % 2)[0], "batch"),
        (lbcore.fit_cox(X, time, event, cov=None), 'cov="model"'),
        (lbcore.fit_cox(X, time, event, l1=1), "without l1"),
    ):
        with pytest.raises(InputError, match=message):
            fit.predict_survival_interval(X, TIMES)


def test_a_released_file_keeps_its_bands_and_tests(tmp_path):
    X, time, event = (values[:40] for values in lung().values())
    fit, path = lbcore.fit_cox(X, time, event, firth=True), FILES / "inference" / "cox-1.json"
    loaded = lbcore.load(path)
    assert_allclose(loaded.p_values, fit.p_values, rtol=1e-4)
    assert_allclose(*(f.predict_survival_interval(X, TIMES) for f in (loaded, fit)), atol=1e-5)
    document = json.loads(path.read_text())
    document["band_knots"][-1] += 1
    (tmp_path / "fit.json").write_text(json.dumps(document))
    with pytest.raises(ValueError, match="band_knots"):
        lbcore.load(tmp_path / "fit.json")


def test_pictures():
    X, time, event = lung().values()
    fit, bare = (lbcore.fit_cox(X, time, event, cov=cov) for cov in ("model", None))
    ax = fit.plot_survival(X[:2], ax=Figure().subplots())
    lowest = [band.get_paths()[0].vertices[:, 1].min() for band in ax.collections]
    assert_allclose(lowest, fit.predict_survival_interval(X[:2], time)[..., 0].min(axis=1))
    assert not fit.plot_survival(X[:2], level=None, ax=Figure().subplots()).collections
    assert not bare.plot_survival(X[:2], ax=Figure().subplots()).collections
    with pytest.raises(InputError, match="name must be one of"):
        fit.plot_schoenfeld(X, time, event)
