"""A row with a frequency gives what its copies would, in every model and on every route."""

from functools import partial

import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from support.models import FAMILIES, MODELS

import lbcore

ALL = MODELS | FAMILIES
SOME = ["logistic", "multinomial", "cox", "gaussian", "gaussian-log"]
RESULTS = ["params", "cov", "p_values", "loglik", "null_loglik", "aic", "bic", "n_obs", "n_dropped"]
RESULTS += ["deviance", "null_deviance", "dispersion", "theta", "theta_se", "n_events"]
OPTIONS = {"missing": "drop", "tol": 1e-16}


def problem(name, seed, n_rows=120, n_columns=3):
    """Odd seeds have weights too. Some rows are incomplete, and some have no copies."""
    rng = np.random.default_rng(seed)
    data = ALL[name].data(rng, n_rows, n_columns)
    data["frequencies"] = rng.integers(0, 5, n_rows)
    if seed % 2:
        data["weights"] = rng.uniform(0.5, 2, n_rows)
    if name == "cox":
        data["time"] = np.ceil(data["time"] * 8)
        data["strata"] = rng.integers(2, size=n_rows)
        if seed % 3 == 0:
            data["entry"] = data["time"] - rng.integers(1, 9, n_rows)
    data["X"][::25, 0] = np.nan
    return data


def repeated(data):
    rest = dict(data)
    copies = rest.pop("frequencies")
    return {key: np.repeat(values, copies, axis=0) for key, values in rest.items()}


def with_errors(data, errors):
    cov, _, n_ways = errors.partition(" by ")
    if n_ways:
        rng = np.random.default_rng(0)
        data = data | {"cluster": rng.integers(40, size=(len(data["X"]), int(n_ways)))}
    return data, OPTIONS | {"cov": cov}


def by_name(function, name, data, **options):
    rest = dict(data)
    y = rest.pop("y") if "y" in rest else (rest.pop("time"), rest.pop("event"))
    return function(ALL[name].name, rest.pop("X"), y, **rest | options | ALL[name].settings)


def assert_same(fit, expected, tolerance=1e-6):
    assert fit.status == expected.status == "converged"
    for name in RESULTS:
        if (value := getattr(expected, name, None)) is not None:
            assert_allclose(getattr(fit, name), value, tolerance, tolerance, err_msg=name)
    if hasattr(fit, "baseline_hazard") and len(expected._event_times):
        found, wanted = (each.baseline_hazard(strata=1) for each in (fit, expected))
        assert_allclose(found.cumulative_hazard, wanted.cumulative_hazard, 10 * tolerance)


@pytest.mark.parametrize("name", ALL)
@pytest.mark.parametrize("seed", range(4))
def test_single_fits(name, seed):
    by_leverage = [] if name in ("cox", "multinomial") else ["HC2", "HC3"]
    for errors in ["auto", "robust", "HC1", "robust by 1", "HC1 by 2", *by_leverage]:
        data, options = with_errors(problem(name, seed), errors)
        assert_same(ALL[name].fit(data, **options), ALL[name].fit(repeated(data), **options))


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("logistic", {"firth": True}),
        ("logistic", {"firth": True, "cov": "HC3"}),
        ("cox", {"firth": True}),
        ("cox", {"ties": "breslow", "cov": "robust"}),
        ("cox", {"method": "lb", "max_iter": 100_000}),
        ("multinomial", {"l1": 2}),
        ("poisson", {"l2": 5, "cov": "HC2"}),
    ],
)
@pytest.mark.parametrize("seed", range(2))
def test_other_options(name, options, seed):
    data = problem(name, seed)
    fits = (ALL[name].fit(each, **options | OPTIONS) for each in (data, repeated(data)))
    assert_same(*fits, tolerance=1e-5)


def test_trials_and_counts_of_classes():
    rng = np.random.default_rng(0)
    counts = rng.integers(1, 4, (120, 3))
    data = problem("logistic", 1) | {"y": counts[:, 0], "trials": counts.sum(axis=1)}
    for name, own in (("logistic", data), ("multinomial", problem("logistic", 1) | {"y": counts})):
        assert_same(*(ALL[name].fit(each, cov="HC1", **OPTIONS) for each in (own, repeated(own))))


@pytest.mark.parametrize("name", ["logistic", "multinomial", "cox", "gaussian-log"])
def test_tall_data(name):
    data = problem(name, 1, n_rows=20_000)
    assert_same(*(ALL[name].fit(each, **OPTIONS) for each in (data, repeated(data))))


def test_a_table_of_billions_is_not_expanded():
    counts = np.array([3e9, 1e9, 2e9, 4e9])
    fit = lbcore.fit_logistic([0, 0, 1, 1], [0, 1, 0, 1], frequencies=counts, cov="HC3")
    assert (fit.n_obs, fit.status) == (10**10, "converged")
    assert_allclose([fit.coef[0], fit.se[1]], [np.log(6), np.sqrt(np.sum(1 / counts))], 1e-6)


@pytest.mark.parametrize("errors", ["auto", "HC1", "HC1 by 2"])
@pytest.mark.parametrize("name", SOME)
def test_groups_and_partitions(name, errors):
    data, options = with_errors(problem(name, 3, n_rows=240), errors)
    lazy = {key: da.from_array(values, chunks=130) for key, values in data.items()}
    assert_same(ALL[name].fit(lazy, **options), ALL[name].fit(repeated(data), **options))
    data["groups"] = np.arange(240) % 2
    expected = by_name(lbcore.fit_many, name, repeated(data), **options)
    for own in (data, data | lazy)[: 1 + (errors == "HC1")]:
        for pair in zip(by_name(lbcore.fit_many, name, own, **options), expected, strict=True):
            assert_same(*pair)


@pytest.mark.parametrize("name", SOME)
@pytest.mark.parametrize("seed", range(2))
def test_a_stack_of_frequencies_is_a_bootstrap(name, seed):
    data = problem(name, seed, n_columns=6)
    data["X"] = np.nan_to_num(data["X"])
    stack = np.random.default_rng(0).multinomial(120, np.full(120, 1 / 120), size=5)
    stack[3:] += 1
    batch = by_name(lbcore.fit_many, name, data, frequencies=stack, cov="HC1", **OPTIONS)
    for copies, fit in zip(stack, batch, strict=True):
        own = repeated(data | {"frequencies": copies})
        assert_same(fit, ALL[name].fit(own, cov="HC1", **OPTIONS))


@pytest.mark.parametrize("cov", ["auto", "HC1"])
@pytest.mark.parametrize("name", ["logistic", "poisson", "cox", "gaussian"])
def test_screens(name, cov):
    data = problem(name, 1, n_rows=400)
    data["candidates"] = np.random.default_rng(5).normal(size=(400, 20))
    data["candidates"][:9, 1] = np.nan
    options = {"cov": cov, "missing": "drop"}
    screens = [by_name(lbcore.fit_screen, name, each, **options) for each in (data, repeated(data))]
    for pair in zip(*screens, strict=True):
        assert_same(*pair, tolerance=1e-4)


@pytest.mark.parametrize("name", SOME)
def test_paths(name):
    data = problem(name, 1) | {"cv": np.arange(120) % 3}
    options = OPTIONS | {"penalties": 4, "standardize": True}
    path, expected = (by_name(lbcore.fit_path, name, d, **options) for d in (data, repeated(data)))
    for result in ("penalties", "cv_loss", "cv_se"):
        assert_allclose(getattr(path, result), getattr(expected, result), 1e-5)
    assert_same(path[2], expected[2], 1e-5)


@pytest.mark.parametrize("n_partitions", [0, 3])
def test_a_formula_learns_from_the_copies(n_partitions):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.normal(size=(300, 5)), columns=list("abcdy"))
    frame["n"] = rng.integers(0, 3, 300) * rng.integers(1, 150, 300)
    frame.loc[0, ["a", "n"]] = 50, 0
    table = dd.from_pandas(frame, npartitions=n_partitions) if n_partitions else frame
    formula = "y ~ ns(a, df=4) + poly(b, 3) + scale(c) + cut(d, 3)"
    expected = lbcore.fit_glm(formula, frame.loc[frame.index.repeat(frame["n"])])
    assert_same(lbcore.fit_glm(formula, table, frequencies="n"), expected)


def refit_cases(name, seed):
    """The fit, its rows, the repeated ones, and a reader of a result for each row as repeated."""
    data = problem(name, seed) | {"missing": "drop"}
    rows = repeated(problem(name, seed)) | {"missing": "drop"}
    return ALL[name].fit(data), data, rows, partial(np.repeat, repeats=data["frequencies"], axis=0)


@pytest.mark.parametrize("name", [*SOME, "poisson"])
def test_residuals_and_profiles(name):
    fit, data, rows, repeat = refit_cases(name, 3)
    kinds = {"cox": ["martingale", "deviance", "score", "schoenfeld"], "multinomial": ["response"]}
    for kind in kinds.get(name, ["deviance", "pearson", "working", "response", "partial"]):
        found = repeat(fit.residuals(**data, kind=kind))
        assert_allclose(found, fit.residuals(**rows, kind=kind), atol=1e-9)
    assert_allclose(fit.profile_conf_int(**data), fit.profile_conf_int(**rows), atol=1e-5)
    del data["frequencies"]
    with pytest.raises(lbcore.InputError, match="frequencies"):
        fit.profile_conf_int(**data)


@pytest.mark.parametrize("seed", range(4))
def test_checks_of_a_cox_fit(seed):
    fit, data, rows, _ = refit_cases("cox", seed)
    assert_allclose(fit.concordance(**data), fit.concordance(**rows))
    for transform in ("km", "rank", "log"):
        tests = (fit.test_proportional_hazards(**d, transform=transform) for d in (data, rows))
        assert_allclose(*(test.statistics for test in tests))
    axes = [fit.plot_schoenfeld(**d, name="x1", ax=Figure().subplots()) for d in (data, rows)]
    assert_allclose(*(ax.lines[1].get_xydata() for ax in axes), atol=1e-9)
    fits = fit, ALL["cox"].fit(rows)
    bands = (each.predict_survival_interval(np.eye(3), [2, 9], strata=1) for each in fits)
    assert_allclose(*bands, atol=1e-5)


def test_a_bad_frequency_costs_a_batch_only_its_problem():
    data = problem("logistic", 0)
    stack = np.stack([data["frequencies"], data["frequencies"] + 0.5])
    with pytest.warns(UserWarning, match="whole number"):
        batch = by_name(lbcore.fit_many, "logistic", data, frequencies=stack, missing="drop")
    assert batch.status.tolist() == ["converged", "invalid"]


@pytest.mark.parametrize(
    ("value", "message"),
    [
        (0.5, "whole number"),
        (1e13, "at most"),
        (-1, "negative"),
        (np.nan, "row 1"),
        (np.inf, "inf"),
    ],
)
def test_bad_frequencies(value, message):
    with pytest.raises(lbcore.InputError, match=f"frequencies.*{message}"):
        lbcore.fit_poisson([0, 1, 2], [1, 2, 2], frequencies=[1, value, 1])


def test_what_cannot_be_exact_is_refused():
    frame = pd.DataFrame({"x": np.arange(20.0), "y": np.arange(20) % 3})
    with pytest.raises(lbcore.InputError, match="a fold's label"):
        lbcore.fit_path("poisson", "y ~ x", frame, frequencies=np.full(20, 2), cv=3)
    with pytest.raises(lbcore.InputError, match="one set of knots"):
        lbcore.fit_many("poisson", "y ~ scale(x)", frame, frequencies=np.ones((2, 20)))
    with pytest.raises(lbcore.InputError, match="takes at most"):
        lbcore.fit_cox([0, 1], [1, 2], [1, 1], frequencies=[3e9, 1])
