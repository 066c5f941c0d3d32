"""DuckDB relations are read as frames, and paired only if their rows have a fixed order."""

import duckdb
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import lbcore
from lbcore import InputError

N = 300


@pytest.fixture
def frame(rng):
    columns = {"id": np.arange(N), "x": rng.normal(size=N), "g": rng.choice(["b", "a"], N)}
    return pd.DataFrame(columns | {"k": np.arange(N) % 3, "y": rng.poisson(3, N) + 1})


@pytest.fixture
def sql(frame):
    with duckdb.connect() as connection:
        connection.from_df(frame).create("t")
        connection.sql("CREATE VIEW sorted AS FROM t ORDER BY k")
        yield connection.sql


def results(data):
    X = data[["x", "g"]] if isinstance(data, pd.DataFrame) else data.select("x, g")
    y, k = data["y"], data["k"]
    fit = lbcore.fit_poisson(X, y, exposure=y, cluster=k, offset=k)
    cox = lbcore.fit_cox(X, y, np.ones(len(y)), strata=k)
    fits = lbcore.fit_many("poisson", X, y, groups=k)
    return [
        fit.predict(X, exposure=y, offset=0),
        cox.predict_survival(X, [3], strata=k),
        cox.residuals(X, y, np.ones(len(y)), strata=k),
        fits.predict(X, groups=k),
        lbcore.fit_many("poisson", X, y, weights=np.ones((2, len(y)))).params,
        lbcore.fit_screen("poisson", None, y, data["x"]).params,
        lbcore.fit_path("poisson", X, y, cv=k, penalties=3).cv_loss,
    ]


@pytest.mark.parametrize(
    "query",
    [
        "FROM t",
        "FROM t WHERE x > -1 AND g <> 'it''s'",
        "FROM t ORDER BY x DESC",
        "SELECT t.* FROM t JOIN t AS u USING (id) ORDER BY k, id",
    ],
)
def test_a_relation_gives_the_results_of_its_frame(query, sql):
    for found, expected in zip(results(sql(query)), results(sql(query).df()), strict=True):
        assert_allclose(found, expected, atol=1e-12)


@pytest.mark.parametrize(
    "query",
    [
        "SELECT t.* FROM t JOIN t AS u USING (id)",
        "SELECT DISTINCT * FROM t",
        "SELECT id, max(x) x, max(y) y FROM t GROUP BY id",
        "FROM t ORDER BY k",
        "FROM sorted",
        "FROM t ORDER BY random()",
        "FROM t USING SAMPLE 300",
        "SELECT random() x, y FROM t",
    ],
)
def test_rows_in_no_fixed_order_are_not_paired(query, sql, frame):
    X, y = sql(query).select("x"), frame["y"].to_numpy()
    fit = lbcore.fit_poisson(frame[["x"]], y, offset=frame["x"])
    fits = lbcore.fit_many("poisson", frame[["x"]], y, groups=frame["k"])
    for call in (
        lambda: lbcore.fit_poisson(X, sql(query).select("y")),
        lambda: lbcore.fit_poisson(X, y),
        lambda: lbcore.fit_poisson({"x": X, "k": frame["k"]}, y),
        lambda: lbcore.fit_poisson(frame["k"], y, offset=X),
        lambda: lbcore.fit_many("poisson", X, [y, y]),
        lambda: lbcore.fit_many("poisson", np.ones((2, N, 1)), [y, y], offset=X),
        lambda: lbcore.fit_screen("poisson", None, y, X),
        lambda: fit.predict(X, offset=y),
        lambda: fits.predict(X, groups=0),
    ):
        with pytest.raises(InputError, match=r"DuckDB relation .* unique key"):
            call()
    assert len(fit.predict(X, offset=0)) == N  # alone, it is paired with nothing


def test_a_connection_that_gives_up_order(sql):
    sql("SET preserve_insertion_order = false")
    with pytest.raises(InputError, match="DuckDB relation"):
        lbcore.fit_poisson(sql("SELECT x FROM t"), sql("SELECT y FROM t"))


def test_types_that_arrow_lacks(sql):
    top = 2**128 - 1
    rows = sql(
        f"SELECT x::DECIMAL(9, 4) x, y, g::ENUM('b', 'a') g, k, {top}::UHUGEINT - k::UHUGEINT u, "
        f"{2**100}::HUGEINT + k h FROM t"
    )
    X, y = rows.select("x"), rows.select("y")
    assert lbcore.fit_logistic(X, rows.select("g")).classes == ("b", "a")
    assert lbcore.fit_many("poisson", X, y, groups=rows.select("u")).keys[-1] == top
    assert lbcore.fit_many("poisson", X, y, groups=rows.select("h")).keys[1] == 2**100 + 1
    assert lbcore.fit_cox(X, y, np.ones(N), strata=rows.select("g, k")).strata[0] == ("b", 0)
