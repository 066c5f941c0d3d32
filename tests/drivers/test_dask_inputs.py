"""Dask collections as people pass them."""

import dask
import dask.array as da
import dask.dataframe as dd
import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from support.models import MODELS, every_model
from support.partitions import (
    as_pandas,
    assert_same_batch,
    assert_same_fit,
    check,
    cut,
    cut_all,
    from_pieces,
    synchronous,  # noqa: F401
)
from support.process import run_python

import lbcore

LOGISTIC, PROBIT, MULTINOMIAL, POISSON, COX = MODELS.values()


@pytest.fixture
def table(rng):
    return pd.DataFrame(
        {
            "age": rng.normal(50, 10, 200),
            "town": np.r_[rng.choice(["Ulm", "Pisa"], 100), rng.choice(["Ayr", "Pisa"], 100)],
            "size": pd.Categorical(rng.choice(["S", "M", "L"], 200), ["XS", "S", "M", "L"]),
            "visits": rng.poisson(3, 200),
        }
    )


@every_model
def test_levels_agree_across_partitions(model, table, rng):
    data = as_pandas(model.data(rng)) | {"X": table}
    fit = check(model, data, (1, 0, 99, 100))
    assert fit.names[-6:] == ("age", "town[Pisa]", "town[Ulm]", "size[M]", "size[L]", "visits")


def test_first_factor_stands_in_for_the_intercept(table, rng):
    data = {"X": table, "y": pd.Series(rng.choice(["no", "yes"], 200))}
    fit = check(LOGISTIC, data, (100, 100), intercept=False, positive="no")
    assert "town[Ayr]" in fit.names
    assert fit.classes == ("yes", "no")


def test_categories_found_by_each_partition_are_sorted(table, rng):
    y = pd.Series(np.r_[rng.choice(["b", "c"], 100), rng.choice(["a", "b", "c"], 100)])
    X = cut(table, (100, 100)).astype({"town": "category"})
    pooled = lbcore.fit_multinomial(X, cut(y, (100, 100)).astype("category"), l2=1, tol=1e-16)
    assert_same_fit(pooled, lbcore.fit_multinomial(table, y, l2=1, tol=1e-16))


def test_text_is_judged_on_all_partitions(table, rng):
    y = pd.Series(rng.integers(0, 2, 200))
    codes = [*map(str, range(3)), *"abcdefghijkl"]
    table["town"] = [*codes[:3], *codes[3:], *rng.choice(codes, 185)]
    check(LOGISTIC, {"X": table, "y": y}, (3, 12, 185), l2=1)
    table["town"] = [f"id{row}" for row in range(200)]
    with pytest.raises(lbcore.InputError, match="'town' has 200 different values in 200 rows"):
        lbcore.fit_logistic(cut(table, [10] * 20), y)


def test_incomplete_rows_are_dropped_everywhere(table, rng):
    y = pd.Series(rng.poisson(2, 200), dtype=float)
    table.loc[:9, "town"] = None  # a whole partition
    table.loc[50, ["age", "town"]] = np.nan, "Oslo"
    y[199] = np.nan
    fit = check(POISSON, {"X": table, "y": y}, (10, 90, 100), missing="drop")
    assert (fit.n_obs, fit.n_dropped) == (188, 12)


@pytest.mark.parametrize(
    "arrange",
    [
        lambda X, y: (da.from_array(X, (64, 2)), da.from_array(y, 90)),
        lambda X, y: (cut(X, (50, 150)), y.tolist()),
        lambda X, y: (cut(X, (50, 150)), cut(y[:, None], (200,))),
        lambda X, y: (cut(X, (50, 0, 150)), cut(pd.Series(y), (0, 20, 90, 90))),
        lambda X, y: (cut(pd.DataFrame(X), (50, 150)), cut(pd.Series(y), (120, 80))),
        lambda X, y: (cut(pd.DataFrame(X), (50, 150)), cut(pd.Series(y), (200,))),
        lambda X, y: (cut(pd.DataFrame(X), (50, 150)), cut(y, (7, 100, 93))),
        lambda X, y: (cut(pd.DataFrame(X), (50, 150)).values, cut(pd.Series(y), (99, 101)).values),
    ],
)
def test_arguments_may_be_cut_differently(arrange, rng):
    X, y = LOGISTIC.data(rng).values()
    pooled = lbcore.fit_logistic(*arrange(X, y), tol=1e-16)
    assert_same_fit(pooled, lbcore.fit_logistic(X, y, tol=1e-16))


def test_columns_of_parquet_files(table, rng, tmp_path):
    table["y"] = rng.integers(0, 2, 200)
    cut(table, [50] * 4).to_parquet(tmp_path)
    columns = ["age", "town"]
    stored = dd.read_parquet(tmp_path)
    whole = lbcore.fit_logistic(table[columns], table["y"], tol=1e-16)
    for y in stored["y"], dd.read_parquet(tmp_path, columns=["y"])["y"]:
        assert_same_fit(lbcore.fit_logistic(stored[columns], y, tol=1e-16), whole)
    weights = stored["visits"].where(stored["age"] != table["age"][130], -1)
    with pytest.raises(lbcore.InputError, match="row 30 of partition 2"):
        lbcore.fit_logistic(stored[columns], stored["y"], weights=weights)
    stored, table = stored[stored["age"] > 45], table[table["age"] > 45]
    pooled = lbcore.fit_logistic(stored[columns], stored["y"], tol=1e-16)
    assert_same_fit(pooled, lbcore.fit_logistic(table[columns], table["y"], tol=1e-16))


@pytest.mark.parametrize(
    ("model", "name", "value", "message"),
    [
        (LOGISTIC, "X", np.nan, "X has a missing value .* row 3 of partition 1, column 'x0'"),
        (COX, "X", np.inf, "X has an infinite value .* row 3 of partition 1, column 'x0'"),
        (LOGISTIC, "weights", -1, "weights is -1.0 in row 3 of partition 1"),
        (LOGISTIC, "y", 2, "y has 3 distinct values"),
        (MULTINOMIAL, "y", 0.5, "y is 0.5 in row 3 of partition 1"),
        (POISSON, "y", -2, "y is -2.0 in row 3 of partition 1"),
        (COX, "time", np.nan, "time has a missing value .* row 3 of partition 1"),
        (COX, "event", 2, "event must be boolean or 0/1"),
    ],
)
def test_bad_entry_is_located(model, name, value, message, rng):
    data = model.data(rng) | {"weights": np.ones(200)}
    data[name] = data[name].astype(float)
    data[name][[103, 190]] = value
    with pytest.raises(lbcore.InputError, match=message):
        model.fit(cut_all(data, (100, 50, 50)))


@pytest.mark.parametrize(
    ("model", "changes", "message"),
    [
        (LOGISTIC, {"y": np.ones(200)}, "y has only one class"),
        (LOGISTIC, {"y": np.ones(200), "trials": np.ones(200)}, "there are no failures"),
        (MULTINOMIAL, {"y": np.tile([1, 0, 2], (200, 1))}, "no counts of class 1"),
        (POISSON, {"y": np.zeros(200)}, "y has no events"),
        (COX, {"event": np.zeros(200)}, "event has no events"),
        (PROBIT, {"weights": np.zeros(200)}, "no rows are left to fit"),
        (PROBIT, {"y": da.ones(199)}, "y has length 199, but X has 200 rows"),
        (PROBIT, {"weights": [1, 2]}, "weights has length 2, but X has 200 rows"),
        (PROBIT, {"weights": 2}, "weights is 2; pass a sequence"),
        (PROBIT, {"y": None}, "y is None"),
        (PROBIT, {"X": np.ones((200, 1))}, "y is a Dask collection, but X is not"),
        (PROBIT, {"X": da.ones((200, 1, 1))}, r"X has shape \(200, 1, 1\)"),
        (PROBIT, {"X": da.ones((0, 2)), "y": da.ones(0)}, "X has no rows"),
        (PROBIT, {"positive": 7}, "positive=7 is not a class"),
        (PROBIT, {"missing": "skip"}, "missing must be one of"),
        (COX, {"ties": "average"}, "ties must be one of"),
        (COX, {"ties": "exact"}, "needs each risk set in memory"),
    ],
)
def test_faults_of_the_whole(model, changes, message, rng):
    with pytest.raises(lbcore.InputError, match=message):
        model.fit(cut_all(model.data(rng), (100, 100)), **changes)


def test_differing_indexes_are_refused(table, rng):
    y = pd.Series(rng.integers(0, 2, 200))[::-1]
    with pytest.raises(lbcore.InputError, match="different pandas indexes"):
        lbcore.fit_logistic(cut(table, (100, 100)), cut(y, (100, 100)))


def test_column_of_two_types_is_refused(table, rng):
    pieces = [table[:100], table[100:].assign(age="old")]
    with pytest.raises(lbcore.InputError, match="'age' holds numbers in some partitions"):
        lbcore.fit_logistic(from_pieces(pieces), rng.integers(0, 2, 200))


def test_rows_that_change_between_rounds_are_refused(rng):
    X, y = LOGISTIC.data(rng).values()
    zeros = iter(range(100))
    block = dask.delayed(lambda: 1.0 * (np.arange(200) >= next(zeros)))()
    with pytest.raises(lbcore.InputError, match="changed between two passes"):
        lbcore.fit_logistic(cut(X, (200,)), y, weights=da.from_delayed(block, (200,), float))


def test_a_fit_scores_partition_by_partition(table, rng):
    X = cut(table, (100, 100))
    fit = lbcore.fit_logistic(X, rng.integers(0, 2, 200))
    scores = X.map_partitions(fit.predict, meta=np.empty(0)).compute()
    np.testing.assert_array_equal(scores, fit.predict(table))
    with pytest.raises(lbcore.InputError, match=r"X\.map_partitions"):
        fit.predict(X)


def test_dask_is_not_imported_for_other_data():
    program = (
        "import sys, lbcore; lbcore.fit_poisson([1, 2, 4], [1, 0, 3]);"
        "print([name for name in ('dask', 'distributed') if name in sys.modules])"
    )
    assert run_python("-c", program).strip() == "[]"


STRATA_FORMS = {
    "pandas": lambda frame: frame,
    "series": dict,
    "lists": lambda frame: frame.to_dict("list"),
    "polars": pl.from_pandas,
    "pyarrow": pa.table,
    "tuples": lambda frame: list(frame.itertuples(index=False, name=None)),
    "dask": lambda frame: cut(frame, (90, 0, 110)),
    "dask, cut elsewhere": lambda frame: cut(frame, (30, 170)),
}


@pytest.mark.parametrize("form", STRATA_FORMS)
@pytest.mark.parametrize("as_array", [False, True])
def test_strata_in_several_columns(form, as_array, table, rng):
    X = table[["age"]].to_numpy() if as_array else table[["age"]]
    outcome = rng.exponential(size=200), rng.random(200) < 0.8
    strata = STRATA_FORMS[form](table[["town", "size"]])
    held = table[["town", "size"]] if form.startswith("dask") else strata
    spread = cut(X, (90, 0, 110))
    pooled = lbcore.fit_cox(spread, *outcome, strata=strata, tol=1e-16)
    whole = lbcore.fit_cox(X, *outcome, strata=held, tol=1e-16)
    assert_same_fit(pooled, whole)
    assert pooled._strata_columns == whole._strata_columns
    rows = {"y": outcome, "groups": np.arange(200) % 2}
    assert_same_batch(
        lbcore.fit_many("cox", spread, strata=strata, **rows),
        lbcore.fit_many("cox", X, strata=held, **rows),
    )


def test_what_cannot_be_partitioned_is_refused(table):
    X, y = cut(table[["age"]], (100, 100)), table["visits"]
    with duckdb.connect() as connection:
        relation = connection.from_df(table[["visits"]])
        for call in (
            lambda: lbcore.fit_poisson(X, relation),
            lambda: lbcore.fit_cox(X, y, y > 1, strata={"a": relation, "b": y}),
            lambda: lbcore.fit_many("poisson", X, y, groups=relation),
            lambda: lbcore.fit_screen("poisson", X, y, candidates=relation),
        ):
            with pytest.raises(lbcore.InputError, match=r"DuckDB relation.*to_arrow_table"):
                call()
    with pytest.raises(lbcore.InputError, match="one Dask data frame"):
        lbcore.fit_cox(X, y, y > 1, strata={"a": X["age"], "b": y})
