"""Each fit of a batch is the single fit, in all three shapes."""

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from support import synthetic
from support.batches import (
    assert_columns_match_fits,
    assert_equals_single,
    extras,
    many,
    quietly,
    shuffled_table,
    stack,
)
from support.models import MODELS, binary_models, every_model, take
from support.served import assert_identical

import lbcore
from lbcore._drivers.batch.collecting import concatenate

plain_and_rich = pytest.mark.parametrize("rich", [False, True], ids=["plain", "rich"])


def problem(model, rng, n_rows, rich=False, X=None):
    data = model.data(rng, n_rows) if X is None else {"X": X, **model.outcome(rng, X)}
    return data | extras(model, rng, n_rows) if rich else data


def assert_each_equals_single(model, fits, problems, **options):
    assert len(fits) == len(problems)
    for fit, data in zip(fits, problems, strict=True):
        assert_equals_single(fit, quietly(model.fit, data, **options))
    assert_columns_match_fits(fits)


@every_model
@plain_and_rich
def test_stacked_problems(model, rich, rng):
    problems = [problem(model, rng, 150, rich) for _ in range(5)]
    fits = many(model, stack(problems))
    assert fits.keys == (0, 1, 2, 3, 4)
    assert_each_equals_single(model, fits, problems)


@every_model
@plain_and_rich
def test_groups_of_unequal_sizes_in_any_order(model, rich, rng):
    problems = [problem(model, rng, n_rows, rich) for n_rows in (700, 90, 257, 256)]
    table, codes = shuffled_table(rng, problems)
    fits = many(model, table, groups=np.array(["d", "b", "c", "a"])[codes])
    assert fits.keys == ("a", "b", "c", "d")
    assert_each_equals_single(model, fits, [problems[i] for i in (3, 1, 2, 0)])


@every_model
@plain_and_rich
@pytest.mark.parametrize("n_columns", [3, 14])
def test_one_table_with_many_responses(model, rich, n_columns, rng):
    X = synthetic.columns(rng, 700, n_columns, raw=True)
    problems = [problem(model, rng, len(X), rich, X) for _ in range(14)]
    assert_each_equals_single(model, many(model, stack(problems), X=X), problems)


@every_model
@pytest.mark.parametrize("n_columns", [3, 14])
def test_one_table_with_many_weights(model, n_columns, rng):
    data = model.data(rng, 600, n_columns)
    weights = np.vstack([rng.poisson(1, (3, 600)), rng.exponential(1, (3, 600))])[[3, 0, 4, 5, 1]]
    fits = many(model, data, weights=weights, l2=0.5)
    assert_each_equals_single(model, fits, [data | {"weights": w} for w in weights], l2=0.5)


@every_model
@pytest.mark.filterwarnings("ignore::lbcore.ConvergenceWarning")
def test_options_mean_what_they_do_in_a_single_fit(model, rng):
    problems = [problem(model, rng, 150) for _ in range(3)]
    start = model.fit(problems[0]).params
    own = {
        "multinomial": {"reference": 2},
        "cox": {"ties": "breslow"},
        "poisson": {"method": "calb"},
    }
    for options in (
        {"l2": [1, 0, 20]},
        {"cov": None},
        {"cov": "robust"},
        {"cov": "expected"},
        {"method": "newton", "tol": 1e-12},
        {"start": start, "max_iter": 0},
        {"intercept": False} if model.has_intercept else {"method": "lb"},
        own.get(model.name, {"positive": 0, "method": "lb"}),
    ):
        fits = many(model, stack(problems), **options)
        assert_each_equals_single(model, fits, problems, **options)


@pytest.mark.parametrize("name", ["logistic", "cox"])
@pytest.mark.parametrize("shares_table", [False, True])
def test_firth(name, shares_table, rng):
    model, X = MODELS[name], rng.normal(size=(150, 12)) if shares_table else None
    problems = [problem(model, rng, 150, X=X) for _ in range(5)]
    problems[1]["event" if name == "cox" else "y"] = 1.0 * (problems[1]["X"][:, 0] > 0)
    fits = many(model, stack(problems), firth=True, **{"X": X} if shares_table else {})
    assert_each_equals_single(model, fits, problems, firth=True)


@every_model
@pytest.mark.parametrize("n_columns", [8, 300])
def test_l1(model, n_columns, rng):
    X = rng.normal(size=(120, n_columns))
    problems = [problem(model, rng, 120, rich=True, X=X) for _ in range(4)]
    for data in problems:
        del data["cluster"]
    options = {"l1": [0] + [9] * (n_columns - 1), "l2": 0.1}
    table, groups = shuffled_table(rng, problems)
    singles = [model.fit(data, **options) for data in problems]
    for data in (table | {"groups": groups}, stack(problems) | {"X": X}):
        fits = many(model, data, **options)
        assert (fits.se, fits.params[..., -7:].all()) == (None, False)
        for fit, single in zip(fits, singles, strict=True):
            assert_equals_single(fit, single)


@binary_models
@pytest.mark.parametrize("shares_table", [False, True])
def test_successes_out_of_trials(model, shares_table, rng):
    X, trials = rng.normal(size=(200, 30)), rng.integers(0, 9, 200)
    problems = [{"X": X, "y": rng.binomial(trials, 0.3), "trials": trials} for _ in range(5)]
    shared = {"X": X} if shares_table else {}
    fits = many(model, stack(problems), trials=trials, **shared)
    assert_each_equals_single(model, fits, problems)


def test_counts_of_classes(rng):
    model, X = MODELS["multinomial"], rng.normal(size=(60, 2))
    problems = [{"X": X, "y": rng.poisson(1, (60, 3))} for _ in range(3)]
    table, groups = shuffled_table(rng, problems)
    for data in (stack(problems), stack(problems) | {"X": X}, table | {"groups": groups}):
        assert_each_equals_single(model, many(model, data), problems)


@every_model
@pytest.mark.parametrize("layout", ["frame", "sparse", "float32"])
def test_kinds_of_table(model, layout, rng):
    data, groups = model.data(rng, 900), rng.integers(0, 3, 900)
    X = data.pop("X")
    if layout == "frame":
        X = pd.DataFrame(X, columns=["a", "b", "c"]).assign(site=rng.choice(list("pqr"), 900))
    else:
        X = sparse.csr_array(X * (X > 0)) if layout == "sparse" else X.astype("f4", order="F")
    problems = [take(data | {"X": X}, groups == g) for g in range(3)]
    assert_each_equals_single(model, many(model, data, X=X, groups=groups), problems)
    weights = np.equal.outer(np.arange(3), groups)
    assert_each_equals_single(
        model,
        many(model, data, X=X, weights=weights),
        [data | {"X": X, "weights": w} for w in weights],
    )


@every_model
@pytest.mark.parametrize("shares_table", [False, True])
def test_results_do_not_depend_on_threads_or_neighbours(model, shares_table, rng):
    X = synthetic.columns(rng, 400, 14) if shares_table else None
    data = stack([problem(model, rng, 400, X=X) for _ in range(30 if shares_table else 40)])
    shared = {"X": X} if shares_table else {}
    fits = many(model, data, threads=1, **shared)
    assert_identical(many(model, data, threads=3, **shared), fits)
    halves = [many(model, take(data, rows), **shared) for rows in (slice(7), slice(7, None))]
    joined = concatenate(halves, fits.keys)
    if shares_table:  # the shared metric takes its size from the first problem
        np.testing.assert_allclose(joined.params, fits.params, atol=1e-5)
    else:
        assert_identical(joined, fits)


@every_model
def test_a_large_problem_among_small_ones(model, rng):
    problems = [problem(model, rng, n_rows) for n_rows in (100, 46_000, 120)]
    table, groups = shuffled_table(rng, problems)
    fits = many(model, table, groups=groups, threads=2)
    assert_each_equals_single(model, fits, problems)
    assert_identical(many(model, table, groups=groups, threads=1), fits)


def test_a_problem_with_one_cluster_is_invalid(rng):
    X, y = MODELS["logistic"].data(rng).values()
    groups = np.arange(200) // 100
    cluster = groups * np.arange(200) // 5
    with pytest.warns(lbcore.ConvergenceWarning):
        fits = lbcore.fit_many("logistic", X, y, groups=groups, cluster=cluster)
    assert fits.status.tolist() == ["invalid", "converged"]
    assert "cluster" in fits.reason[0]
    with pytest.raises(lbcore.InputError, match="cluster"):
        lbcore.fit_screen("logistic", X[:, :2], y, X[:, 2:], cluster=np.zeros(200))


def test_multinomial_counts_are_shared(rng):
    X, weights = rng.normal(size=(50, 2)), rng.integers(0, 3, (4, 50))
    counts = pd.DataFrame(rng.integers(0, 4, (50, 3)), columns=list("abc"))
    for table in (X, np.stack([X] * 4)):
        fits = lbcore.fit_many("multinomial", table, counts, weights=weights)
        for fit, own in zip(fits, weights, strict=True):
            alone = lbcore.fit_multinomial(X, counts, weights=own)
            assert fit.classes == ("a", "b", "c")
            np.testing.assert_allclose(fit.params, alone.params, atol=1e-5)
    with pytest.raises(lbcore.InputError, match=r"Transpose labels.*\(3, 50, 3\)"):
        lbcore.fit_many("multinomial", X, counts, weights=weights[:3])
