"""Rows of a merged or shuffled frame are paired rightly, or refused; never paired wrongly."""

import dask
import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from support.partitions import cluster

import lbcore

N_ROWS = 600
COLUMNS = ["x", "u"]


@pytest.fixture(params=["synchronous", "threads"])
def scheduler(request):
    with dask.config.set(scheduler=request.param):
        yield


@pytest.fixture
def table(rng):
    x, u, z = rng.normal(size=(3, N_ROWS))
    return pd.DataFrame(
        {"id": rng.permutation(N_ROWS), "x": x, "u": u, "z": z, "g": rng.integers(0, 3, N_ROWS)}
        | {"y": rng.logistic(size=N_ROWS) < 2 * x + z, "time": rng.exponential(np.exp(-x))}
    )


def merged(table, **options):
    left, right = table.drop(columns="u"), table[["id", "u"]].sort_values("u", ignore_index=True)
    return dd.from_pandas(left, 4).merge(dd.from_pandas(right, 3), on="id", **options)


def at_random(table):
    return dd.from_pandas(table, 3).map_partitions(lambda rows: rows.sample(frac=1))


def single(take):
    return lbcore.fit_logistic(take(COLUMNS), take("y")).params


def cox(take):
    return lbcore.fit_cox(take(COLUMNS), take("time"), take("y"), strata=take("g")).params


def many(take):
    return lbcore.fit_many("poisson", take(COLUMNS), take("y"), groups=take("g")).params


def screen(take):
    return lbcore.fit_screen("probit", take(["u"]), take("y"), take(["x", "z"])).params


every_route = pytest.mark.parametrize("route", [single, many, screen])


def assert_right(route, table, take):
    assert_allclose(route(take), route(table.__getitem__), atol=1e-4)


def taking(frame, **forms):
    """Columns of the frame, with X or y in another form."""

    def take(key):
        form = forms.get("X" if isinstance(key, list) else key, forms.get("others"))
        return form(frame[key]) if form else frame[key]

    return take


def values(column):
    return column.values


def in_memory(column):
    return column.compute().to_numpy()


FORMS = {
    "frames": {},
    "values": {"others": values},
    "arrays": {"others": lambda column: column.to_dask_array(lengths=True)},
    "frame and values": {"y": values},
    "recut": {"y": lambda column: column.repartition(npartitions=2)},
}


@every_route
@pytest.mark.parametrize("form", FORMS)
def test_columns_of_a_merged_frame(scheduler, route, form, table):
    assert_right(route, table, taking(merged(table), **FORMS[form]))


@pytest.mark.parametrize("form", ["frames", "values"])
def test_cox_on_a_merged_frame(form, table):
    assert_right(cox, table, taking(merged(table), **FORMS[form]))


REORDERINGS = {
    "shuffle": lambda table: dd.from_pandas(table, 3).shuffle("id"),
    "ties": lambda table: dd.from_pandas(table, 3).sort_values("g"),
    "index": lambda table: merged(table).set_index("g", drop=False),
    "distinct": lambda table: dd.from_pandas(table, 3).drop_duplicates("id", split_out=2),
    "filter": lambda table: (frame := merged(table, how="left"))[frame["u"] + frame["x"] < 99],
    "assign": lambda table: (frame := merged(table)).assign(x=frame["x"] + 0 * frame["u"].mean()),
    "broadcast": lambda table: merged(table, how="left", broadcast=True),
}


@pytest.mark.parametrize("route", [single, screen])
@pytest.mark.parametrize("form", ["frames", "values"])
@pytest.mark.parametrize("name", REORDERINGS)
def test_other_reorderings(name, form, route, table):
    assert_right(route, table, taking(REORDERINGS[name](table), **FORMS[form]))


def test_arrays_that_were_optimised_apart(table):
    frame = REORDERINGS["distinct"](table)
    assert_right(single, table, taking(frame, others=lambda c: dask.optimize(c.values)[0]))


@every_route
def test_frames_share_a_random_order(route, table):
    assert_right(route, table, taking(at_random(table), **FORMS["recut"]))


@every_route
@pytest.mark.parametrize("forms", [{"others": values}, {"y": in_memory}], ids=["values", "memory"])
def test_a_random_order_that_is_not_shared_is_refused(route, forms, table):
    with pytest.raises(lbcore.InputError, match=r"persist\(\)"):
        route(taking(at_random(table), **forms))


@every_route
def test_slices_of_one_array_share_its_order(route, table):
    array, names = merged(table).astype(float).values, list(merged(table).columns)

    def take(key):
        return array[:, [*map(names.index, key)] if isinstance(key, list) else names.index(key)]

    assert_right(route, table, take)


@every_route
@pytest.mark.parametrize(
    "form", [in_memory, lambda y: da.from_array(in_memory(y), 250), lambda y: y.persist().values]
)
def test_an_earlier_computation_beside_a_merge(scheduler, route, form, table):
    with pytest.raises(lbcore.InputError, match=r"persist\(\)"):
        route(taking(merged(table), y=form))


@every_route
@pytest.mark.parametrize(
    "settle",
    [
        lambda table: merged(table).persist(),
        lambda table: merged(table).set_index("id"),
        lambda table: merged(table, shuffle_method="tasks"),
    ],
    ids=["persisted", "sorted", "by tasks"],
)
def test_a_settled_order_pairs_with_rows_in_memory(route, settle, table):
    assert_right(route, table, taking(settle(table), y=in_memory))


@every_route
def test_rows_out_of_step_are_named_before_their_symptoms(route, table):
    frame = dd.from_pandas(table, 3).shuffle("id")
    with pytest.raises(lbcore.InputError, match=r"persist\(\)"):
        route(taking(frame, y=lambda y: y.compute()[::-1]))


def test_values_of_different_shuffles_are_refused(table):
    frame = dd.from_pandas(table, 3)
    with pytest.raises(lbcore.InputError, match=r"persist\(\)"):
        lbcore.fit_logistic(frame.shuffle("id")[COLUMNS].values, frame.shuffle("z")["y"].values)


def merged_files(table, folder):
    dd.from_pandas(table.drop(columns="u"), 8).to_parquet(folder)
    right = dd.from_pandas(table[["id", "u"]], 2)
    return dd.read_parquet(folder).merge(right, on="id", broadcast=False)


@pytest.mark.parametrize("route", [single, screen])
def test_merged_parquet_files(route, table, tmp_path):
    frame = merged_files(table, tmp_path)
    assert_right(route, table, frame.__getitem__)
    # Dask joins more files for fewer columns, and so shuffles an array into other partitions.
    with pytest.raises(lbcore.InputError, match=r"persist\(\)"):
        route(taking(frame, y=values))


def test_a_shuffle_costs_no_extra_round(table):
    def count_rounds(frame):
        rounds = []
        with dask.callbacks.Callback(start=rounds.append), dask.config.set(scheduler="sync"):
            single(frame.__getitem__)
        return len(rounds)

    assert count_rounds(merged(table)) == count_rounds(dd.from_pandas(table, 4))


class TestOnACluster:
    """Its shuffle always gives one order, and it remembers tasks by their keys."""

    @pytest.fixture(scope="class", autouse=True)
    @classmethod
    def client(cls):
        with cluster() as client:
            yield client

    @pytest.mark.parametrize(
        ("route", "forms"),
        [
            (single, {}),
            (many, {"others": values}),
            (screen, {"y": values}),
            (many, {"y": in_memory}),
        ],
    )
    def test_a_merged_frame(self, route, forms, table):
        assert_right(route, table, taking(merged(table), **forms))

    def test_two_shuffles_in_a_row(self, table, tmp_path):
        frame = merged_files(table, tmp_path).set_index("id")
        assert_right(screen, table, taking(frame, y=values))

    @pytest.mark.parametrize("route", [single, screen])
    def test_rows_out_of_step_are_refused(self, route, table, tmp_path):
        with pytest.raises(lbcore.InputError, match=r"persist\(\)"):
            route(taking(merged_files(table, tmp_path), y=values))
